"""Both link cores on the bulk harness, which has no Python in its clock loop."""

import subprocess
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import check_linkable
from spinal_golden.support.process import child
from spinal_rtl.link_ports import LINK_CORES, counters_of, flags_of, link_streams
from spinal_verif.model.beats import Beat
from spinal_verif.model.link.board import Seen
from spinal_verif.model.link.modem import Modem
from spinal_verif.model.scoreboard import Failure
from spinal_verif.replay.harness import Design, harness_files
from spinal_verif.replay.session import options
from spinal_verif.replay.taps import TapReader
from spinal_verif.replay.trial import Counts, Pause, Trial
from spinal_verif.tools.build import plain_program
from spinal_verif.tools.render import render

# The harness numbers the streams in this order, inputs first.
STREAMS = (
    *("s_axis_data", "s_axis_air", "s_axis_feedback"),
    *("m_axis_data", "m_axis_air", "m_axis_feedback"),
)
ROOM = 2**18  # beats that can wait for one input
_STALL, _RESET, _SET, _RUN, _PRESET = range(3, 8)
_QUIET_CLOCKS = 4096  # the longest run of the simulator between two looks


def build_pair(config: Config, sim: str, design: Design | None = None) -> list[str]:
    """The command that runs the harness on the exported cores, or on `design`."""
    check_linkable(config)
    design = design or Design.exported(config, list(LINK_CORES))
    driver = render(
        __package__,
        "pair.v",
        cores={core: list(streams(config).values()) for core, streams in LINK_CORES.items()},
        counters={core: counters_of(config, core) for core in LINK_CORES},
        flags={core: flags_of(config, core) for core in LINK_CORES},
        bits=max(64, *(max(one.payload.values()) for one in link_streams(config).values())),
        insides=design.insides(config),
        order=STREAMS,
        room=ROOM,
    )
    return plain_program(sim, "link_pair", {"tb.v": driver, **harness_files(config, design)})


class Pair:
    """A running harness, as a trial's `Pins`. Commands take effect at the next `run`."""

    def __init__(self, config: Config, process: subprocess.Popen) -> None:
        assert process.stdin and process.stdout
        self._taps = TapReader(config)
        self._counters = {core: counters_of(config, core) for core in LINK_CORES}
        self._to, self._from = process.stdin, process.stdout
        self._commands: list[str] = []
        self._bytes_queued = self._bytes_offered = self.clock = self.refusals = 0
        self._is_calm = False
        self.counts: Counts = {}
        self._listen()

    @property
    def at_rest(self) -> bool:
        return self._is_calm and not self._commands

    @property
    def bytes_waiting(self) -> int:
        return self._bytes_queued - self._bytes_offered

    def queue(self, beats: Sequence[Beat], due: int = 0) -> None:
        stream, last = STREAMS.index(beats[0].stream), len(beats) - 1
        self._bytes_queued += 0 if stream else len(beats)
        self._commands += [
            f"{stream} {due:x} {beat.tdata:x} {beat.tuser:x} {at == last:d}\n"
            for at, beat in enumerate(beats)
        ]

    def stall(self, stream: str, percent: int) -> None:
        self._command(_STALL, STREAMS.index(stream), percent)

    def reset(self, core: str, clocks: int) -> None:
        self._command(_RESET, list(LINK_CORES).index(core), clocks)

    def set(self, attempts: int, timeout: int) -> None:
        self._command(_SET, attempts, timeout)

    def preset(self, value: int) -> None:
        self._command(_PRESET, value, 0)

    def run(self, least: int, most: int = _QUIET_CLOCKS) -> list[Seen]:
        """Run for `least` clocks, and on until a burst or a word has come out, or `most`."""
        self._command(_RUN, min(least, most), most)
        self._to.write("".join(self._commands))
        self._to.flush()
        self._commands.clear()
        return self._listen()

    def _command(self, kind: int, first: int, second: int) -> None:
        self._commands.append(f"{kind} {first:x} {second:x} 0 0\n")

    def _listen(self) -> list[Seen]:
        seen: list[Seen] = []
        for text in self._from:
            name, *words = text.split() or [""]
            if name == "FAIL":
                raise Failure("stream rule", f"{' '.join(words[1:])}, at clock {int(words[0], 16)}")
            if name.endswith("_taps"):
                seen += self._taps.read(name.removesuffix("_taps"), int(words[0], 16), words[1])
                continue
            try:
                clock, *values = (int(word, 16) for word in words)
            except ValueError:
                raise Failure("unknown value", f"the simulator said {text.strip()!r}") from None
            if name == "pause":
                self._pause(clock, iter(values))
                return seen
            seen.append(Seen(name, clock, values))
        raise Failure("the simulator crashed", f"it stopped after clock {self.clock}")

    def _pause(self, clock: int, values: Iterator[int]) -> None:
        self.clock, self._bytes_offered, self.refusals = clock, next(values), next(values)
        self._is_calm = not next(values)
        for core, names in self._counters.items():
            self._is_calm &= bool(next(values))
            self.counts[core] = {name: next(values) for name in names}


@contextmanager
def open_pair(
    config: Config, command: Sequence[str], seed: int = 1, watch: bool = False
) -> Iterator[Pair]:
    """Start a harness, with both cores reset for one clock. `watch` prints what a trial needs."""
    flags = [*options(seed, stalls=True), *["+watch"] * watch]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with child([*command, *flags], text=True, errors="replace", **pipes) as process:
        yield Pair(config, process)


def carry(pair: Pair, modem: Modem) -> list[Seen]:
    """With no scoreboard: run until something that the cores say may be due, and carry it."""
    seen = pair.run(modem.conditions.delay)
    for one in seen:
        if one.name in ("m_axis_air", "m_axis_feedback"):
            modem.clock = one.clock
            getattr(modem, f"on_{one.name}")(*one.values)
    return seen


def _pass_time(pair: Pair, trial: Trial, pause: Pause) -> None:
    end = pair.clock + pause if isinstance(pause, int) else None
    is_over: Callable[[], bool] = pause if callable(pause) else lambda: pair.clock == end
    while not is_over():
        for seen in pair.run(trial.modem.conditions.delay, end - pair.clock if end else 128):
            trial.see(seen)


def play_link(config: Config, command: Sequence[str], script: Iterable[Any], seed: int) -> Trial:
    """Play a sequence on cores whose insides are tapped. A broken rule raises `Failure`."""
    with open_pair(config, command, seed, watch=True) as pair:
        trial = Trial(config, pair, seed, insides=True)
        pair.reset("sender", 1)  # as the scoreboards take the sender's inputs at a reset
        for pauses in trial.play(script), trial.finish():
            for pause in pauses:
                _pass_time(pair, trial, pause)
    return trial
