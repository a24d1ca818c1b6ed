"""Sequences in which the modem does its worst, and the link must recover by itself."""

from spinal_golden.protocol.constants import STUCK_LAPS, Protocol
from spinal_verif.model.link.modem import Conditions
from spinal_verif.stimulus.kit import Kit
from spinal_verif.stimulus.link_kit import (
    DECEIVING,
    blocking,
    drawn_packets,
    of_lengths,
    processes,
    settings,
    short,
    short_timeout,
)
from spinal_verif.stimulus.registry import sequence
from spinal_verif.stimulus.steps import Drain, LinkSteps, Packet, Reset, Settings, Until, Wait


@sequence("link")
def rhythms(kit: Kit) -> LinkSteps:
    """Every second header is lost, with its burst, and other rhythms of losses each way."""
    rhythms = [("x.", "."), (".x", "."), ("xx.", "."), (".", "x."), ("x.", "x.."), ("x..", ".x")]
    yield Settings(32, short_timeout(kit) // 8)
    for headers, words in rhythms[: 1 + kit.blocks // 4]:
        yield Conditions(header_rhythm=headers, word_rhythm=words, erasures=0.3)
        for count in 1, min(processes(kit) + 1, kit.blocks // 2):
            yield from short(kit, count)
            yield Drain()


@sequence("link")
def hopeful(kit: Kit) -> LinkSteps:
    """The receiver is told an SNR that is 20 dB too high, and lowers its weights round by round."""
    yield settings(kit, 20)
    yield Conditions(snr_db=10, snr_error_db=20 * (kit.config.metric == "euclid"))
    yield from short(kit, 1 + kit.blocks // 16)
    yield Until("attempt", 4 * kit.blocks)


@sequence("link")
def false_acks(kit: Kit) -> LinkSteps:
    """A "more" arrives as "decoded": the session ends, and every packet that is lost is counted."""
    yield Settings(32, short_timeout(kit) // 8)
    # With few packets the sender's poll for the base shows it, and with more a reused process.
    for count in [1, processes(kit) + 2][: kit.blocks // 2]:
        yield from of_lengths(kit, 1)
        yield Drain()
        yield Conditions(snr_db=DECEIVING.snr_db, snr_error_db=DECEIVING.snr_error_db, false_acks=1)
        yield from short(kit, 1)
        yield Until("word")
        yield Until("attempt")
        yield Wait(short_timeout(kit))
        yield Conditions()
        yield from short(kit, count - 1)
        yield Drain()


@sequence("link")
def wrong_words(kit: Kit) -> LinkSteps:
    """Headers and words arrive with any one field changed. Once that stops, packets come again."""
    protocol = Protocol(kit.config)
    yield Settings(kit.rng.choice((20, 32)), short_timeout(kit) // 8)
    for _ in range(kit.blocks):
        yield Conditions(wrong=0.3, erasures=kit.rng.choice((0, 0.4)))
        yield from drawn_packets(kit, 1) if kit.rng.random() < 0.3 else ()
        yield from short(kit, 4)
        yield Until("wrong_word", 4)
    yield Conditions()
    # What a wrong word has left behind shows within a window, and may cost one more session.
    yield from of_lengths(kit, *[1] * (protocol.window + 2))
    yield Until("taken")
    yield Until("idle")
    yield Packet(kit.payload(16))
    yield Until("last_packet")
    yield Until("idle")
    yield Wait(200)
    yield Reset()


@sequence("link")
def outage(kit: Kit) -> LinkSteps:
    """No word comes for long, and then no delivery: with groups, `up` and `progress` fall."""
    protocol = Protocol(kit.config)
    lap = protocol.spell(0) * protocol.processes * 3 // 2
    laps = STUCK_LAPS + 2 if protocol.has_groups and kit.is_thorough else 2
    yield Settings(20, 0)
    yield Until("session")
    yield Conditions(word_rhythm="x")
    yield blocking("m_axis_data")
    yield from of_lengths(kit, 1)
    yield Wait(laps // 4 * lap)
    yield Conditions()
    yield Wait(laps * lap)
    yield blocking()
    yield Drain()
    yield from of_lengths(kit, 1)
