"""Checking a log's wires against what they should carry."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from spinal_verif.diagnosis.finding import Finding, differs
from spinal_verif.diagnosis.probes import Log


class Difference(NamedTuple):
    """A wrong output of a module. Something that never comes is no module's: any may hold it up."""

    module: str | None
    what: str
    clock: int


def compare(log: Log, name: str, clock: int, golden: int, form: str = "") -> Iterator[Difference]:
    """Check one wire in one clock, unless the design has no such wire or the log ends before."""
    if log.has(name) and clock < len(log) and (seen := log.value(name, clock)) != golden:
        module, _, wire = name.partition(".")
        yield Difference(module, differs(wire, seen, int(golden), form), clock)


def compare_all(log: Log, stem: str, clock: int, fields: Mapping[str, int]) -> Iterator[Difference]:
    """Check the fields of a record."""
    for field, value in fields.items():
        yield from compare(log, f"{stem}_{field}", clock, value)


def pulses(log: Log, name: str, high: Collection[int], span: range) -> Iterator[Difference]:
    """Check that a flag is 1 in the clocks `high`, and 0 in all others of `span`."""
    for clock in sorted({*high, *span}):
        yield from compare(log, name, clock, clock in high)


def earliest(log: Log, found: Iterable[Difference], **more: Any) -> Finding | None:
    """No wrong output comes before the wrong input that caused it, so the earliest has none."""
    if first := min(found, key=lambda one: one.clock, default=None):
        return Finding(first.module, first.what, log.time(first.clock), **more)
    return None
