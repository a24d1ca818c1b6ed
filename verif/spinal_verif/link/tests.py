"""The link's tests. Each drives a `Trial`, whose checks run all the while."""

from collections.abc import Callable, Sequence
from copy import deepcopy

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import SNR_BITS, TIMEOUT_BITS
from spinal_rtl.link_ports import COUNTER_BITS
from spinal_verif.link.bins import wraps_soon
from spinal_verif.link.pair import STREAMS, LinkFailure, open_pair
from spinal_verif.link.trial import GOOD_SNR, Trial

Test = Callable[[Trial], None]
LINK_TESTS: dict[str, Test] = {}
# Small, with a spare context, two symbols a beat, and blocks of several lengths.
LINK_CONFIG = Config(
    k=4, nu=16, screen=10, block_bytes=3, max_passes=4, subpasses=4, beam=2, lanes=8, contexts=3
)
_DEAD_SNR = -40
_PAST_THE_WINDOW = 48  # more one-byte blocks than the queues at both ends hold
_LONGEST_SPELL = 2**18  # clocks of silence that a test will sit out
_STARTING_CLOCKS = 3  # from a reset until the receiver takes the air


def _test(function: Test) -> Test:
    LINK_TESTS[function.__name__] = function
    return function


@_test
def link_packets(trial: Trial) -> None:
    """Packets of every kind of length on a perfect modem, which the receiver never holds up."""
    size = trial.config.block_bytes
    trial.start(attempts=32, timeout=trial.protocol.timeout)
    trial.modem.erasures = 0.1
    trial.send(1, size, 3 * size + 1)
    trial.send_blocks(trial.blocks + 2 * trial.config.contexts)
    trial.wait(2)
    trial.settle()
    if trial.pair.refusals > _STARTING_CLOCKS:
        raise LinkFailure(
            f"the air waited: s_axis_air was refused for {trial.pair.refusals} clocks"
        )


@_test
def link_stalls(trial: Trial) -> None:
    """Gaps and back-pressure on every stream, from none to nearly all of the time."""
    trial.start()
    for turn in range(4):
        for stream in STREAMS:
            trial.pair.stall(stream, trial.rng.choice((0, 30, 90)) if turn else 70)
        trial.send_blocks(trial.blocks // 4 + 1)
        trial.wait(2)
        trial.until(lambda: trial.pair.bytes_offered == trial.pair.bytes_queued, "the input")


@_test
def link_blocked(trial: Trial) -> None:
    """Each output is blocked for long: the data until the window is full, then the others."""
    pair, window = trial.pair, trial.protocol.window
    trial.start(attempts=20, timeout=0)
    pair.stall("m_axis_data", 100)
    trial.send_blocks(window + 40 // trial.config.block_bytes + 8)
    trial.reach("stall.effect", "window_full")
    trial.reach("visit.does", "ask_base")
    pair.stall("m_axis_feedback", 100)
    trial.reach("stall.effect", "word_lost")
    for stream in "m_axis_feedback", "m_axis_data":
        pair.stall(stream, 0)
    pair.stall("m_axis_air", 100)
    trial.send_blocks(trial.config.contexts + 24)
    trial.wait(trial.protocol.timeout + 64 * window)


@_test
def link_losses(trial: Trial) -> None:
    """Control words are lost, delayed and repeated, with a time-out below the round trip."""
    modem, timeout = trial.modem, trial.protocol.timeout
    trial.start(attempts=trial.rng.choice((32, 48)), timeout=timeout // 8)
    modem.loss, modem.repeats, modem.erasures = 0.25, 0.2, 0.1
    modem.delay, modem.jitter = timeout // 8, timeout // 4
    trial.send_blocks(2 * trial.blocks + 2 * trial.config.contexts)
    trial.wait(2)
    trial.settle()


@_test
def link_late_words(trial: Trial) -> None:
    """Feedback words overtake each other and come twice, while block numbers wrap."""
    trial.start(attempts=24)
    trial.until(lambda: trial.sender.model.session, "a session")
    trial.modem.overtaking = trial.modem.repeats = 0.2
    wrap = 2**trial.protocol.number_bits + trial.protocol.window
    trial.send_blocks(wrap if wraps_soon(trial.config) and trial.blocks >= 16 else trial.blocks)
    trial.wait(2)
    trial.settle()


@_test
def link_channel(trial: Trial) -> None:
    """The channel falls by 20 dB, dies, and comes back at its best."""
    contexts = trial.config.contexts
    trial.start(attempts=trial.rng.choice((32, 40, 50)))
    trial.send_blocks(trial.blocks + 4 * contexts + 32)
    for snr in GOOD_SNR, GOOD_SNR - 20:
        trial.set_snr(snr)
        more = trial.blocks // 2 + contexts
        trial.until_more(lambda: trial.receiver.model.attempts, more, "attempts")
    trial.set_snr(_DEAD_SNR)
    for _ in range(trial.blocks // 4 + contexts):
        trial.reach("burst.is", "restart")
    trial.set_snr(GOOD_SNR + 20 if trial.config.metric == "euclid" else GOOD_SNR)


@_test
def link_scales(trial: Trial) -> None:
    """Every SNR comes in every slot, with values from the whole range."""
    trial.start()
    if trial.config.metric == "euclid":
        trial.modem.garbled = min(2**SNR_BITS, 16 * trial.blocks)
    while trial.modem.garbled:
        trial.send(trial.config.block_bytes)
        trial.wait(2)
        trial.settle()


@_test
def link_flood(trial: Trial) -> None:
    """Bursts and words come dozens of times each, until the queues at both inputs are full."""
    modem = trial.modem
    trial.start(timeout=trial.protocol.timeout)
    trial.until(lambda: trial.sender.model.session, "a session")
    # Short bursts fill the receiver's queue of headers first, and longer ones its queue of beats.
    for erasures in [0] * (1 + trial.blocks // 8) + [0.8] * (trial.blocks // 4):
        modem.repeats, modem.erasures = 0.97, erasures
        trial.send_blocks(2)
        trial.until_more(lambda: modem.headers, 12 if erasures else 1, "headers")
        trial.until_more(lambda: modem.words, 2, "words")
        modem.repeats = modem.erasures = 0
        trial.settle()
    trial.samples["stall.effect", "air_refused"] += trial.pair.refusals > _STARTING_CLOCKS


@_test
def link_burst_rule(trial: Trial) -> None:
    """A block takes every step at each setting, and the aim goes through its whole range."""
    size, pacer_steps = trial.config.block_bytes, len(trial.protocol.first_bursts)
    trial.start()
    trial.settle()
    for eighths in trial.rng.sample(range(32), min(32, 2 * trial.blocks)):
        trial.restart(8 * eighths + trial.rng.randrange(8), trial.protocol.timeout)
        _through_silence(trial, "burst.is", "restart")
    if trial.blocks >= 16 and pacer_steps > 1:
        # At this setting, no decoded block lowers the aim by a whole step.
        trial.restart(100, trial.protocol.timeout)
        _through_silence(trial, "aim.does", "reach_top")
        trial.send(size * (pacer_steps * 5 // 4 + 16))


@_test
def link_counters(trial: Trial) -> None:
    """The counters go on from values that no run reaches, carry into high bits, and wrap."""
    pair, top = trial.pair, 2**COUNTER_BITS
    trial.start()
    trial.settle()
    for turn in range(1 + trial.blocks):
        # Ones below a drawn bit send a carry up to it.
        ones = top - 1 >> (trial.rng.randrange(COUNTER_BITS) if turn else 0)
        start, true = trial.rng.randrange(top) | ones, deepcopy(pair.counts)
        pair.write_counts({core: dict.fromkeys(counts, start) for core, counts in true.items()})
        trial.wait(4)
        trial.send(1)
        trial.wait(2)
        trial.settle()
        for core, counts in true.items():
            for name in counts:
                counts[name] += (pair.counts[core][name] - start) % top
        trial.check_counts(true)
        pair.write_counts(true)
        trial.wait(4)


@_test
def link_short_packets(trial: Trial) -> None:
    """One-byte packets fill part of the window, then all of it, and at last are dropped."""
    pair, window = trial.pair, trial.protocol.window
    trial.start()
    # A count can be wrong by as much on its way down as on its way up, unless it turns early.
    for count in window // 2 + 1, window - 1:
        pair.stall("m_axis_data", 100)
        trial.send(*[1] * count)
        trial.until_more(lambda: trial.receiver.model.blocks, count, "blocks")
        pair.stall("m_axis_data", 0)
        trial.settle()
    for resets in False, True:
        pair.stall("m_axis_data", 100)
        trial.send(*[1] * (window + _PAST_THE_WINDOW))
        trial.reach("stall.effect", "window_full")
        trial.reach("visit.does", "ask_base")
        if resets:
            pair.reset("receiver")
            trial.reach("feedback.is", "welcome")
        pair.stall("m_axis_data", 0)
        trial.settle()


def _through_silence(trial: Trial, point: str, name: str) -> None:
    """Send a block on a dead channel until a bin is hit, and then let it arrive."""
    trial.set_snr(_DEAD_SNR)
    trial.send(trial.config.block_bytes)
    trial.reach(point, name)
    trial.set_snr(GOOD_SNR)
    trial.settle()


def _reset_midway(trial: Trial, core: str) -> None:
    """Reset one end at a drawn clock, and let the link recover before the next reset."""
    pair, rng, size = trial.pair, trial.rng, trial.config.block_bytes
    pair.stall("m_axis_data", rng.choice((0, 95)))
    trial.modem.delay = rng.choice((0, 200))
    trial.send(1, size, (trial.protocol.window + 8) * size if rng.random() < 0.5 else 3 * size, 2)
    trial.until_more(lambda: trial.receiver.model.blocks, rng.randint(1, 4), "blocks", stride=16)
    trial.wait(rng.randrange(100))
    pair.reset(core, rng.choice((1, 1, 5)))
    trial.send(size, 1)
    trial.reach("feedback.is", "welcome")
    trial.settle()


def _resets(trial: Trial, core: str) -> None:
    trial.start()
    trial.modem.repeats = 0.3
    for _ in range(2 + trial.blocks // 6):
        _reset_midway(trial, core)
    trial.pair.reset(core)
    trial.wait(trial.rng.randint(1, 60))
    trial.send(1)
    trial.reach("feedback.is", "welcome")


@_test
def link_sender_reset(trial: Trial) -> None:
    """The sender is reset alone, at any clock."""
    _resets(trial, "sender")


@_test
def link_receiver_reset(trial: Trial) -> None:
    """The receiver is reset alone, at any clock."""
    _resets(trial, "receiver")


def _sit_out_one_spell(trial: Trial) -> None:
    """The scoreboard times a spell exactly only from the second on, so bound the first here."""
    spell, before = trial.sender.spell, trial.samples["visit.does", "end_silence"]
    trial.wait(spell + 256)
    if trial.samples["visit.does", "end_silence"] == before:
        raise LinkFailure(f"late time-out: a spell of {spell} clocks has not ended")


@_test
def link_timeouts(trial: Trial) -> None:
    """Each bit of `timeout` counts. The longest spells are not sat out, but must not end early."""
    longest = _LONGEST_SPELL if trial.blocks >= 16 else 0
    trial.start()
    trial.settle()
    for bit in trial.rng.sample(range(TIMEOUT_BITS), min(TIMEOUT_BITS, 2 * trial.blocks)):
        trial.restart(32, 1 << bit)
        if trial.sender.spell < 256 * trial.blocks:
            for _ in range(2):
                trial.reach("visit.does", "end_silence")
        elif trial.sender.spell < longest:
            _sit_out_one_spell(trial)
        else:
            trial.wait(256)
    trial.restart(32, trial.protocol.timeout)


def run_test(config: Config, command: Sequence[str], name: str, seed: int, blocks: int) -> Trial:
    """Run one test in a simulator of its own. A broken rule raises `LinkFailure`."""
    with open_pair(command, seed, watch=True) as pair:
        trial = Trial(config, pair, seed, blocks, name)
        LINK_TESTS[name](trial)
        trial.finish()
    return trial
