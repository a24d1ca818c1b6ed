"""What the link's sequences share: packets, settings and channels."""

from collections.abc import Iterator

from spinal_golden.protocol.constants import Protocol
from spinal_verif.model.link.modem import GOOD_SNR, Conditions
from spinal_verif.stimulus.kit import Kit
from spinal_verif.stimulus.steps import Drain, LinkSteps, Packet, Settings, Stalls, Until

DEAD = Conditions(snr_db=-40)
DECEIVING = Conditions(snr_db=-40, snr_error_db=GOOD_SNR + 40)
ATTEMPTS = (0, 20, 24, 32, 32, 47, 64, 100, 255)
FULL_EFFORT = 16


def processes(kit: Kit) -> int:
    return Protocol(kit.config).processes


def drawn_packets(kit: Kit, count: int) -> Iterator[Packet]:
    """Packets of up to two groups and a byte, whose lengths come from the knob `length`."""
    for _ in range(count):
        yield Packet(kit.payload(kit.draw("length", 2 * Protocol(kit.config).group_bytes + 1)))


def of_lengths(kit: Kit, *lengths: int) -> Iterator[Packet]:
    return (Packet(kit.payload(length)) for length in lengths)


def short(kit: Kit, count: int) -> Iterator[Packet]:
    """Packets of a byte or two, and now and then one of two blocks."""
    for _ in range(count):
        is_long = kit.rng.random() < 0.1
        yield Packet(kit.payload(kit.config.block_bytes + 1 if is_long else kit.short()))


def short_timeout(kit: Kit) -> int:
    """A time-out that suits short blocks."""
    config = kit.config
    return Protocol(config).timeout * config.levels(1) // config.levels(config.block_bytes)


def settings(kit: Kit, attempts: int | None = None) -> Settings:
    """Draw the sender's inputs."""
    attempts = kit.rng.choice(ATTEMPTS) if attempts is None else attempts
    return Settings(attempts, kit.rng.randint(short_timeout(kit) // 4, short_timeout(kit)))


def blocking(*streams: str) -> Stalls:
    outputs = "m_axis_data", "m_axis_air", "m_axis_feedback"
    return Stalls({name: 100 * (name in streams) for name in outputs})


def through_silence(kit: Kit, until: Until, *lengths: int, silence: Conditions = DEAD) -> LinkSteps:
    """Send a byte, or these packets, on a dead channel for a while, and then let them arrive."""
    yield silence
    yield from of_lengths(kit, *lengths or [1])
    yield until
    yield Conditions()
    yield Drain()
