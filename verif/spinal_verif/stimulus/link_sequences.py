"""The link's sequences. Most packets are short: they go through the protocol in fewer clocks."""

from spinal_golden.protocol.constants import (
    CAUTION,
    ERASED,
    FRUGAL,
    LONG_STREAK,
    ONE_ATTEMPT,
    SNR_BITS,
    TIMEOUT_BITS,
    Protocol,
)
from spinal_rtl.link_ports import COUNTER_BITS
from spinal_verif.model.link.modem import GOOD_SNR, Conditions
from spinal_verif.stimulus.blocks import usual_channels
from spinal_verif.stimulus.kit import Kit
from spinal_verif.stimulus.link_kit import (
    ATTEMPTS,
    DEAD,
    DECEIVING,
    FULL_EFFORT,
    blocking,
    drawn_packets,
    of_lengths,
    processes,
    settings,
    short,
    short_timeout,
    through_silence,
)
from spinal_verif.stimulus.registry import sequence
from spinal_verif.stimulus.steps import (
    AirNeverWaited,
    Drain,
    LinkSteps,
    Preset,
    Reset,
    Settings,
    Stalls,
    Until,
    Wait,
)

_PAST_THE_WINDOW = 48  # more one-byte blocks than the queues at both ends hold
_LONGEST_SPELL = 2**17  # clocks of silence that a test will sit out, with one context
_MOST_WRAPPED = 256  # a run that takes more blocks than this to wrap their numbers is too slow
_EVENT_CLOCKS = 20
_FEW_SUBPASSES = 64  # with no more, a step is above one subpass only near the last pass


@sequence("link")
def random(kit: Kit) -> LinkSteps:
    """Packets, channels, stalls and the control words' fate, all from the constraints."""
    given = kit.constraints.knob("stimulus", "channel").values
    channels = list(given or usual_channels(kit.config))
    yield Settings(kit.constraints.attempts, Protocol(kit.config).timeout // 2)
    for channel in channels * max(1, 2 // len(channels)):
        chances = {name: kit.draw(name) / 100 for name in ("loss", "repeats")}
        yield Conditions(channel=channel, delay=kit.draw("delay"), untidy=True, **chances)
        yield kit.stalls()
        yield from drawn_packets(kit, kit.blocks // 4 + 1)
        yield Drain()


@sequence("link")
def packets(kit: Kit) -> LinkSteps:
    """Packets of every kind of length on a perfect modem, which the receiver never holds up."""
    size = kit.config.block_bytes
    yield Conditions(erasures=0.1)
    yield from of_lengths(kit, 1, size, 3 * Protocol(kit.config).group_bytes + 1)
    # Short bursts would bunch up behind a group's, and so come faster than the sender makes them.
    yield from [Drain()] if Protocol(kit.config).has_groups else []
    yield from short(kit, kit.blocks // 2 + 2 * processes(kit))
    yield Drain()
    yield AirNeverWaited()


@sequence("link")
def stalls(kit: Kit) -> LinkSteps:
    """Gaps and back-pressure on every stream, from none to nearly all of the time."""
    yield settings(kit)
    for turn in range(4):
        yield Stalls({name: kit.rng.choice((0, 30, 90)) if turn else 70 for name in kit.streams})
        yield from short(kit, kit.blocks // 4 + 1)
        yield Until("taken")


@sequence("link")
def blocked(kit: Kit) -> LinkSteps:
    """Each output is blocked for long, until every queue before it is full of words that differ."""
    config, window = kit.config, Protocol(kit.config).window
    # A long block comes at full speed, so that most is on its way when a queue says stop.
    for output in "m_axis_air", "m_axis_data":
        yield blocking(output)
        yield from of_lengths(kit, config.block_bytes)
        yield Wait(4 * config.block_bytes + 1000) if output == "m_axis_air" else Until("ask_base")
        yield blocking()
        yield Drain()
    yield Settings(20, 0)
    yield blocking("m_axis_data")
    yield from of_lengths(kit, *[1] * (window + _PAST_THE_WINDOW))
    yield Until("window_full")
    yield Until("ask_base")
    yield blocking()
    yield Drain()
    yield blocking("m_axis_air")
    yield from short(kit, processes(kit) + 24)
    yield Wait(64 * window + 2000)
    yield blocking("m_axis_feedback")
    yield Until("header", 6 * processes(kit) + 24)


@sequence("link")
def losses(kit: Kit) -> LinkSteps:
    """Control words are lost, delayed and repeated, with a time-out below the round trip."""
    timeout = short_timeout(kit)
    yield Settings(kit.rng.choice((32, 48)), timeout // 8)
    yield Conditions(loss=0.25, repeats=0.2, erasures=0.1, delay=timeout // 8, jitter=timeout // 4)
    yield from short(kit, 2 * kit.blocks + processes(kit))
    yield Drain()


@sequence("link")
def late_words(kit: Kit) -> LinkSteps:
    """Feedback words overtake each other and come twice, while block numbers wrap."""
    protocol = Protocol(kit.config)
    yield settings(kit, 24)
    yield Until("session")
    yield Conditions(overtaking=0.2, repeats=0.2)
    wraps = 2**protocol.number_bits <= _MOST_WRAPPED and kit.blocks >= FULL_EFFORT
    yield from short(kit, 2**protocol.number_bits + protocol.window if wraps else 2 * kit.blocks)
    yield Drain()


@sequence("link")
def numbers(kit: Kit) -> LinkSteps:
    """Block numbers go through every value and wrap, also where that takes thousands of blocks."""
    protocol = Protocol(kit.config)
    yield settings(kit, 17)
    count = 2**protocol.number_bits + 8 if kit.blocks >= FULL_EFFORT else kit.blocks
    yield from of_lengths(kit, *[1] * count)


@sequence("link")
def channel(kit: Kit) -> LinkSteps:
    """The channel falls by 20 dB, dies for more than eight rounds, and comes back at its best."""
    more = kit.blocks // 4 + 1
    yield settings(kit, kit.rng.choice((32, 40, 50)))
    for snr_db in GOOD_SNR, GOOD_SNR - 20:
        yield Conditions(snr_db=snr_db)
        yield from short(kit, 2 * more)
        yield Until("attempt", more)
    # With very few passes, no block may ever decode on that channel.
    yield Until("attempt", 16 * more)
    yield Conditions()
    yield Drain()
    # Each round scrambles the payload in its own way, and each must be undone.
    for rounds in range(1, 10) if kit.blocks >= FULL_EFFORT else [1]:
        yield from through_silence(kit, Until("restart", rounds))
    yield Conditions(snr_db=GOOD_SNR + 20)
    yield from short(kit, more)


@sequence("link")
def scales(kit: Kit) -> LinkSteps:
    """Every SNR comes in every slot, with values from the whole range."""
    beats = min(2**SNR_BITS, 16 * kit.blocks)
    yield settings(kit, 32)
    # With groups, each welcome tells what a symbol is worth at the SNR of the poll before it.
    for halves in kit.sweep(range(ERASED, -ERASED)) if Protocol(kit.config).has_groups else ():
        yield Conditions(snr_error_db=halves / 2 - GOOD_SNR)
        yield Reset(core="sender")
        yield Until("session")
    yield Conditions(garbled=beats, untidy=True)
    # No block can decode before its last garbled beat, unless it has more than one burst.
    for _ in range(1 + beats // kit.config.levels(kit.config.block_bytes)):
        yield from of_lengths(kit, kit.config.block_bytes)
        yield Drain()
    if kit.is_thorough:  # each round lowers the weights by its own amount
        garbage = Conditions(garbled=2**20)
        yield from through_silence(kit, Until("restart", len(CAUTION)), silence=garbage)


@sequence("link")
def flood(kit: Kit) -> LinkSteps:
    """Bursts and words come dozens of times each, until the queues at both inputs are full."""
    # The receiver takes headers first, so under a flood of polls no attempt would ever end.
    yield Settings(kit.rng.choice(ATTEMPTS), 2 * Protocol(kit.config).timeout)
    yield Until("session")
    # Short bursts fill the receiver's queue of headers first, and longer ones its queue of beats.
    for erasures in [0.0] * (1 + kit.blocks // 12) + [0.8] * (kit.blocks // 12):
        yield Conditions(repeats=0.97, erasures=erasures)
        yield from short(kit, 2)
        yield Until("header", 12 if erasures else 1)
        yield Until("word", 2)
        yield Conditions()
        yield Drain()
    # Behind one that is late, polls and answers that differ come back to back.
    yield Settings(32, 0)
    yield Until("session")
    yield Conditions(jitter=64 * _PAST_THE_WINDOW)
    yield from short(kit, processes(kit) + 2)
    yield Until("header", 12 * kit.blocks)


@sequence("link")
def burst_rule(kit: Kit) -> LinkSteps:
    """A block takes every step of the burst rule, at each setting of `attempts`."""
    has_groups = Protocol(kit.config).has_groups  # their blocks are tried only if the SNR is good
    is_brief = kit.is_thorough and kit.config.max_passes * kit.config.subpasses <= _FEW_SUBPASSES
    for eighths in kit.rng.sample(range(32), min(32, 2 * kit.blocks)):
        yield settings(kit, 8 * eighths + kit.rng.randrange(8))
        # The steps change once a block is overdue. Some blocks go on to their last pass.
        until = Until("restart") if is_brief or not eighths % 6 else Until("attempt", eighths + 4)
        if kit.config.search == "stack" and eighths not in (0, 6):  # its failures take long
            until = Until("attempt", 3)
        yield from through_silence(kit, until, silence=DECEIVING if has_groups else DEAD)


@sequence("link")
def lengths(kit: Kit) -> LinkSteps:
    """The aim goes to its top, where a block of every length is sent whole, and down again."""
    size, protocol = kit.config.block_bytes, Protocol(kit.config)
    probe = max(range(1, size + 1), key=protocol.subpasses)  # the shortest with every subpass
    probes = [probe] * min(12, processes(kit))
    if kit.blocks < FULL_EFFORT:
        yield from of_lengths(kit, *range(1, size + 1, 1 + size // kit.blocks))
        return
    if protocol.has_groups:  # a dead channel alone gives whole blocks
        yield from through_silence(kit, Until("restart", size), *range(1, size + 1))
        return
    # At this setting, a block that decodes lowers the aim by a 256th of a step.
    yield settings(kit, 17)
    yield from through_silence(kit, Until("whole_block", 2 * len(probes) + 1), *probes)
    yield from of_lengths(kit, *kit.rng.sample(range(1, size + 1), size))
    yield Drain()
    # At this one, none lowers it by a whole step, so each size of first burst is used.
    yield settings(kit, 100)
    yield from through_silence(kit, Until("whole_block", 2 * len(probes) + 1), *probes)
    yield from of_lengths(kit, *[1] * (len(protocol.burst_sizes) * 5 // 4 + 16))
    yield Drain()
    # Between these two, the streak of successes that makes the aim leap down changes its length.
    for attempts in (FRUGAL - 1, FRUGAL) if kit.is_thorough else ():
        yield settings(kit, attempts)
        yield from through_silence(kit, Until("whole_block", 2 * len(probes) + 1), *probes)
        yield from of_lengths(kit, *[1] * (4 * LONG_STREAK // (attempts - ONE_ATTEMPT) + 16))
        yield Drain()
    # At the highest, the aim falls through its lowest values to 0.
    yield settings(kit, 255)
    yield Conditions(snr_db=GOOD_SNR + 20)
    yield from of_lengths(kit, *[1] * (protocol.starting_aim // 100 + 16))


@sequence("link")
def counters(kit: Kit) -> LinkSteps:
    """The counters go on from values that no run reaches, carry into every bit, and wrap."""
    yield settings(kit, 32)
    for bit in range(COUNTER_BITS, 0, -1)[: 1 + kit.blocks]:
        yield Drain()
        yield Preset(kit.rng.getrandbits(COUNTER_BITS) >> bit + 1 << bit + 1 | 2**bit - 1)
        if bit % 8:
            yield from of_lengths(kit, 1)
            continue
        # The rarer counts move too.
        yield from through_silence(kit, Until("restart"))
        yield Reset(core="receiver" if bit % 16 else "sender")
        yield from of_lengths(kit, 1)


@sequence("link")
def short_packets(kit: Kit) -> LinkSteps:
    """One-byte packets fill part of the window, then all of it, and are dropped."""
    window = Protocol(kit.config).window
    yield settings(kit, 20)
    # A count can be wrong by as much on its way down as on its way up, unless it turns early.
    for count in window // 2 + 1, window - 1:
        yield blocking("m_axis_data")
        yield from of_lengths(kit, *[1] * count)
        yield Until("block", count)
        yield blocking()
        yield Drain()
    yield blocking("m_axis_data")
    yield from of_lengths(kit, *[1] * (window + _PAST_THE_WINDOW))
    yield Until("window_full")
    yield Until("ask_base")
    yield Reset(core="receiver")
    yield Until("session")


def _within_packet(kit: Kit, core: str) -> LinkSteps:
    """A reset while both ends are within a packet. The beat that cuts it may have to wait."""
    size = Protocol(kit.config).group_bytes
    yield Stalls({"s_axis_data": 95})
    yield from of_lengths(kit, 2 * size + 128)
    yield Until("attempt")
    yield Stalls({"s_axis_data": 100})
    yield Until("idle")
    yield Stalls({"m_axis_data": 100})
    yield Reset(core=core)
    yield Stalls({"s_axis_data": 95})
    yield Wait(4 * Protocol(kit.config).window + 400 + 20 * size)


def _with_word_under_way(kit: Kit, core: str) -> LinkSteps:
    yield Conditions(repeats=0.3, delay=200)
    yield from short(kit, 4)
    yield Until("word", kit.rng.randint(1, 3))
    yield Reset(kit.rng.randrange(100), kit.rng.choice((1, 5)), core=core)


def _with_air_queued(kit: Kit, core: str) -> LinkSteps:
    """Bursts and polls bunch up, so the receiver has more of them queued when its session ends."""
    yield Conditions(repeats=0.8, jitter=2000)
    yield Stalls({"m_axis_data": kit.rng.choice((0, 95))})
    yield from short(kit, processes(kit) + 3)
    yield Until("header", kit.rng.randint(1, processes(kit) + 1))
    yield Reset(kit.rng.randrange(20), core=core)
    yield Conditions()


def _behind_a_burst(kit: Kit, core: str) -> LinkSteps:
    """The poll that ends a session comes hard behind a long burst, which the decoder is taking."""
    yield Conditions(delay=1000)
    yield from of_lengths(kit, *[kit.config.block_bytes] * 2)
    yield Until("header", min(2, processes(kit)))
    yield Conditions()
    yield Reset(core=core)


def _resets(kit: Kit, core: str) -> LinkSteps:
    """Reset one end in each of those ways, more often than there are sessions, and at rest."""
    ways = _within_packet, _with_word_under_way, _with_air_queued, _behind_a_burst
    yield settings(kit)
    for turn in range(4 + kit.blocks // 6):
        yield Drain()
        yield Conditions()
        yield from ways[turn % 4](kit, core)
        yield Stalls({"m_axis_data": 0, "s_axis_data": 0})
        yield from of_lengths(kit, kit.short(), 1)
    # At each clock of an event: a burst's way to the decoder, or a word's to the next burst.
    yield Conditions()
    yield Settings(17, short_timeout(kit) // 8)
    for after in range(_EVENT_CLOCKS if kit.blocks >= FULL_EFFORT else 0):
        for _ in range(2):
            yield Drain()
            yield from of_lengths(kit, 1)
        yield Until("header" if core == "receiver" else "word")
        yield Reset(after, core=core)
    yield Drain()
    yield Reset(core=core)
    yield Wait(kit.rng.randint(1, 60))


@sequence("link")
def sender_reset(kit: Kit) -> LinkSteps:
    """The sender is reset alone, at any clock."""
    return _resets(kit, "sender")


@sequence("link")
def receiver_reset(kit: Kit) -> LinkSteps:
    """The receiver is reset alone, at any clock."""
    return _resets(kit, "receiver")


@sequence("link")
def timeouts(kit: Kit) -> LinkSteps:
    """Each bit of `timeout` counts. The longest spells are not sat out, but must not end early."""
    longest = _LONGEST_SPELL // processes(kit) if kit.blocks >= FULL_EFFORT else 256
    for bit in kit.rng.sample(range(TIMEOUT_BITS), min(TIMEOUT_BITS, 2 * kit.blocks)):
        yield Settings(32, 1 << bit)
        spell = Protocol(kit.config).spell(1 << bit)
        yield Wait(2 * spell + 600 if spell < longest else 600)
    yield settings(kit)
