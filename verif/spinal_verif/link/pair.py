"""Building and running the harness that holds both link cores."""

import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import check_linkable
from spinal_golden.support.process import child
from spinal_rtl.export import verilog
from spinal_rtl.link_ports import COUNTERS, LINK_CORES, SETTINGS
from spinal_verif.replay.testbench import compiled
from spinal_verif.tools.render import render

# The harness numbers the streams in this order, inputs first.
STREAMS = (
    *("s_axis_data", "s_axis_air", "s_axis_feedback"),
    *("m_axis_data", "m_axis_air", "m_axis_feedback"),
)
ROOM = 2**18  # beats that can wait for one input
_STALL, _RESET, _SET, _RUN, _WRITE = range(3, 8)


class LinkFailure(Exception):
    """The link cores broke a rule. The message reads "cause: detail"."""


class Line(NamedTuple):
    """Something that the harness saw."""

    name: str
    clock: int
    values: list[int]


class Beat(NamedTuple):
    tdata: int
    tuser: int = 0
    tlast: int = 1


def _statistics(source: str) -> str:
    """What comes before a counter's name. Yosys flattens a path into one escaped name."""
    return "\\u_statistics." if "\\u_statistics." in source else "u_statistics."


def build_pair(
    config: Config, sim: str, sources: Mapping[str, str] | None = None, prefix: str = "spinal"
) -> list[str]:
    """The command that runs the harness on the exported cores, or on `sources`, by core."""
    check_linkable(config)
    files = {
        f"{core}.v": sources[core] if sources else verilog(config, core) for core in LINK_CORES
    }
    files["tb.v"] = render(
        __package__,
        "pair.v",
        prefix=prefix,
        cores={core: list(streams(config).values()) for core, streams in LINK_CORES.items()},
        counters=COUNTERS,
        statistics={core: _statistics(files[f"{core}.v"]) for core in LINK_CORES},
        settings=SETTINGS,
        order=STREAMS,
        room=ROOM,
    )
    return compiled(sim, "link_pair", files)


class Pair:
    """A running harness. Commands take effect at the next `run`."""

    def __init__(self, process: subprocess.Popen) -> None:
        assert process.stdin and process.stdout
        self._to, self._from = process.stdin, process.stdout
        self._commands: list[str] = []
        self.clock = 0
        self.bytes_queued = self.bytes_offered = 0
        self.refusals = 0  # clocks in which the receiver kept the air waiting
        self.pending = False  # some input has beats to come
        self.idle = dict.fromkeys(LINK_CORES, False)
        self.counts: dict[str, dict[str, int]] = {}
        self._listen()

    def queue(self, stream: str, beats: Sequence[Beat], due: int = 0) -> None:
        opening = f"{STREAMS.index(stream)} {due:x}"
        self._commands += [f"{opening} {data:x} {user:x} {last}\n" for data, user, last in beats]

    def queue_packet(self, packet: bytes) -> None:
        self.bytes_queued += len(packet)
        self.queue("s_axis_data", [*(Beat(byte, 0, 0) for byte in packet[:-1]), Beat(packet[-1])])

    def stall(self, stream: str, percent: int) -> None:
        self._command(_STALL, STREAMS.index(stream), percent)

    def reset(self, core: str, clocks: int = 1) -> None:
        self._command(_RESET, list(LINK_CORES).index(core), clocks)

    def set(self, attempts: int, timeout: int) -> None:
        self._command(_SET, attempts, timeout)

    def write_counts(self, counts: Mapping[str, Mapping[str, int]]) -> None:
        """Set the counters of ends that are at rest. It takes them two clocks."""
        for core, values in counts.items():
            for name, value in values.items():
                place = list(LINK_CORES).index(core), list(COUNTERS[core]).index(name)
                self._command(_WRITE, *place, value)

    def run(self, least: int, most: int) -> list[Line]:
        """Run for `least` clocks, and on until a burst or a word has come out, or `most`."""
        self._command(_RUN, least, most)
        self._to.write("".join(self._commands))
        self._to.flush()
        self._commands.clear()
        return self._listen()

    def _command(self, kind: int, first: int, second: int, third: int = 0) -> None:
        self._commands.append(f"{kind} {first:x} {second:x} {third:x} 0\n")

    def _listen(self) -> list[Line]:
        lines: list[Line] = []
        for text in self._from:
            name, *words = text.split() or [""]
            if name == "FAIL":
                raise LinkFailure(
                    f"stream rule: {' '.join(words[1:])}, at clock {int(words[0], 16)}"
                )
            try:
                clock, *values = (int(word, 16) for word in words)
            except ValueError:
                raise LinkFailure(f"unknown value: the simulator said {text.strip()!r}") from None
            if name == "pause":
                self._pause(clock, iter(values))
                return lines
            lines.append(Line(name, clock, values))
        raise LinkFailure(f"the simulator crashed: it stopped after clock {self.clock}")

    def _pause(self, clock: int, values: Iterator[int]) -> None:
        self.clock, self.bytes_offered, self.refusals = clock, next(values), next(values)
        self.pending = bool(next(values))
        for core, names in COUNTERS.items():
            self.idle[core] = bool(next(values))
            self.counts[core] = {name: next(values) for name in names}


@contextmanager
def open_pair(command: Sequence[str], seed: int = 1, watch: bool = False) -> Iterator[Pair]:
    """Start a harness, with both cores reset for one clock. `watch` prints what tests need."""
    seed = (seed - 1) % (2**31 - 1) + 1
    flags = [f"+seed={seed}", f"+verilator+seed+{seed}", *["+watch"] * watch]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with child([*command, *flags], text=True, errors="replace", **pipes) as process:
        yield Pair(process)
