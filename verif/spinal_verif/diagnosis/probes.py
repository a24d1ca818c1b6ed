"""Watching the wires between a core's modules.

The harness holds the statements that log them, asleep until a replay sets `<core>_probing`. So a
replay needs no build of its own.
"""

import re
import sys
from bisect import bisect
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from spinal_rtl.ports import Stream
from spinal_verif.model.beats import Beat

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_MODULE = re.compile(r"^module (\w+) \((.*?)\);(.*?)^endmodule", re.DOTALL | re.MULTILINE)
_OUTPUT = re.compile(r"\boutput\s+(?:wire|reg)\s+(?:\[(\d+):0\]\s*)?(\w+)")
_STACK_ENTRY = re.compile(r"^\s*(?:wire|reg)\s+\[(\d+):0\]\s*(merged\d+);", re.MULTILINE)
INSTANCE = re.compile(r"^\s*(\w+) (u_\w+) \((.*?)\);", re.DOTALL | re.MULTILINE)
_PIN = re.compile(r"\.(\w+)\((.*)\)")
RESET_NS = 30  # a log of a whole test has begun by then
_WIDEST = 8192  # Verilator prints no wider value


class Probe(NamedTuple):
    """An output of a module that stands directly under the core, or an entry of the stack."""

    instance: str
    module: str
    port: str
    width: int
    wiring: tuple[tuple[str, str], ...] = ()  # each pin of the instance, and what drives it

    @property
    def name(self) -> str:
        return f"{self.instance.removeprefix('u_')}.{self.port}"


def read_modules(source: str, top: str) -> dict[str, tuple[str, str]]:
    """The ports and the body of each module, by its name. A flat design is not worth reading."""
    if not re.search(rf"^module {top}_\w+ \(", source, re.MULTILINE):
        return {}
    return {name: (ports, body) for name, ports, body in _MODULE.findall(_COMMENT.sub("", source))}


def find_probes(source: str, top: str) -> list[Probe]:
    """List the probes of an exported core. A netlist, or any other flat design, has none."""
    modules = read_modules(source, top)
    instances = INSTANCE.findall(modules.get(top, ("", ""))[1])
    probes, drivers = [], dict[str, str]()
    for module, instance, pins in instances:
        outputs = {name for _, name in _OUTPUT.findall(modules.get(module, ("", ""))[0])}
        own = (pin for pin in _PIN.findall(pins) if pin[0] in outputs and "_axis_" not in pin[1])
        drivers |= {wire: f"{instance}.{name}" for name, wire in own}
    for module, instance, pins in instances:
        header, body = modules.get(module, ("", ""))
        wiring = tuple((name, drivers.get(wire, wire)) for name, wire in _PIN.findall(pins))
        for high, name in _OUTPUT.findall(header) + _STACK_ENTRY.findall(body):
            if (width := int(high or 0) + 1) <= _WIDEST:
                probes.append(Probe(instance, module, name, width, wiring))
    return probes


@dataclass(frozen=True)
class Log:
    """What a replay logged just before each rising edge: a column of bit strings for each name."""

    names: Sequence[str]
    times: Sequence[int]  # of the edges, in ns from the start of the test
    rows: Sequence[Sequence[str]]

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.names)}

    @cached_property
    def _first_input(self) -> int:
        """Until then, a log that begins with a reset shows whatever the registers began with."""
        offers = [at for name, at in self._columns.items() if re.match(r"ports\.s_.*valid", name)]
        if not (offers and self.rows and self.times[0] <= RESET_NS):
            return 0
        is_offered = (any(row[at] == "1" for at in offers) for row in self.rows[1:])
        return next((clock for clock, offered in enumerate(is_offered, 1) if offered), 1)

    def has(self, name: str) -> bool:
        return name in self._columns

    def value(self, name: str, clock: int) -> int | None:
        """A wire's value, or None if it has an unknown bit or the log has ended by then."""
        column = self._columns[name]
        if clock >= len(self.rows) or self.rows[clock][column].strip("01"):
            return None
        return int(self.rows[clock][column], 2)

    def top_bit(self, name: str, clock: int) -> bool:
        """Whether a wire's highest bit is 1, whatever the others are. That marks a key as dead."""
        return clock >= len(self.rows) or self.rows[clock][self._columns[name]][0] == "1"

    def high(self, name: str, start: int = 0) -> Iterator[int]:
        """The clocks from `start` on in which a flag is 1."""
        column, start = self._columns[name], max(start, self._first_input)
        return (at for at in range(start, len(self.rows)) if self.rows[at][column] == "1")

    def transfers(self, stream: Stream) -> dict[int, Beat]:
        """The beats that pass a port, by clock."""
        port = f"ports.{stream.name}"
        return {
            clock: Beat(
                stream.name,
                **{one: self.value(f"{port}_{one}", clock) or 0 for one in stream.payload},
            )
            for clock in self.high(f"{port}_tvalid")
            if self.value(f"{port}_tready", clock)
        }

    def time(self, clock: int) -> int:
        return self.times[min(clock, len(self.times) - 1)]

    def around(self, time_ns: int, before: int, after: int) -> "Log":
        """The part from `before` clocks before a time to `after` clocks after it."""
        clock = bisect(self.times, time_ns)
        part = slice(max(0, clock - before), clock + after)
        return Log(self.names, self.times[part], self.rows[part])


def read_log(path: Path, names: Iterable[str], start_ns: int, end_ns: int) -> Log:
    """Read the lines of one test from a file that the harness wrote."""
    names, times, rows = list(names), [], []
    with path.open(encoding="ascii", errors="replace") as file:
        for line in file:
            time, _, rest = line.partition(" ")
            if rest and start_ns < int(time) <= end_ns and len(row := rest.split()) == len(names):
                times.append(int(time) - start_ns)
                rows.append(tuple(map(sys.intern, row)))  # most values recur, clock after clock
    return Log(names, times, rows)
