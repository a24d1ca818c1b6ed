"""What both searches share: one attempt's turns in a log, and the checks of a turn's modules.

A turn is a level of the beam search, or a step of the stack search. Its modules are checked in the
order in which data flows, so the first that differs had the right inputs.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from spinal_golden.code.config import Config
from spinal_golden.code.constants import constants
from spinal_rtl import matrices
from spinal_rtl.decoder.selection import selection_latency
from spinal_rtl.decoder.store import store_latency
from spinal_rtl.sizes import Sizes
from spinal_verif.diagnosis.finding import Finding, differs, shown
from spinal_verif.diagnosis.probes import Log
from spinal_verif.model.received import Received


class Difference(NamedTuple):
    """A wire that is wrong. One that is not `lasting` matters only if it changes the survivors."""

    suspect: str
    what: str
    clock: int
    lasting: bool = True


class Path(NamedTuple):
    """A parent in the golden search."""

    groups: tuple[int, ...]
    spine: int
    cost: int


class Key(NamedTuple):
    """A living child, in the order in which the selection ranks it."""

    cost: int
    parent: int
    group: int

    def __str__(self) -> str:
        return f"cost {self.cost}, parent {self.parent}, group {self.group}"


def compare(
    log: Log, name: str, clock: int, golden: int, lasting: bool = True, form: str = ""
) -> Iterator[Difference]:
    """Check one wire in one clock, unless the design has no such wire or the log ends before."""
    if log.has(name) and clock < len(log) and (seen := log.value(name, clock)) != golden:
        suspect, _, wire = name.partition(".")
        yield Difference(suspect, differs(wire, seen, golden, form), clock, lasting)


def first_of(log: Log, found: Sequence[Difference], **more: object) -> Finding | None:
    """Blame the first of a turn's differences, if any of them lasts."""
    if not any(one.lasting for one in found):
        return None
    return Finding(found[0].suspect, found[0].what, log.time(found[0].clock), **more)  # type: ignore[arg-type]


def issue_clocks(log: Log, tid: int, symbols: int) -> list[int]:
    """The first clock of each turn of a context's latest attempt on `symbols` symbols."""
    attempts: list[list[int]] = []
    for clock in log.high("scheduler.step_valid"):
        first, root = (log.value(f"scheduler.step_{flag}", clock) for flag in ("first", "root"))
        if first and log.value("scheduler.job_attempt_context", clock) == tid:
            attempts += [[]] if root else []
            for turns in attempts[-1:]:
                turns.append(clock)
    # Attempts after a delivery have the same count, and make no search.
    fitting = [
        turns
        for turns in attempts
        if log.value("scheduler.job_attempt_symbols", turns[0]) == symbols and len(turns) > 1
    ]
    return (fitting or attempts or [[]])[-1]


class Search:
    """One attempt as the RTL made it, beside the tree that it had to search."""

    def __init__(self, config: Config, log: Log, tid: int, heard: Received) -> None:
        self.config, self.log, self.tid, self.heard = config, log, tid, heard
        self.sizes, self.tree = Sizes(config), heard.tree(config)
        self.levels = self.tree.shape.levels
        self.batches = max(1, -(-len(heard) // (self.levels * config.batch)))
        self.turn_clocks = self.sizes.folds * self.batches
        self.issued = issue_clocks(log, tid, len(heard))
        self.selecting = selection_latency(self.sizes.lanes, self.sizes.folds, self.sizes.ranks)
        self._crc = cache(self._crc_register)

    def _crc_register(self, groups: tuple[int, ...]) -> int:
        if not groups:
            return constants(self.config).crc.start
        return matrices.crc_step(self.config, self._crc(groups[:-1]), groups[-1])

    def job(self, turn: int, final: bool = False) -> Iterator[Difference]:
        """The scheduler: a turn comes, knows its block, and counts through its clocks."""
        log = self.log
        if turn >= len(self.issued):
            asked = turn or any(log.high("intake.start_valid"))
            last = self.issued[-1] if turn else len(log)
            yield Difference("scheduler" if asked else "intake", "this turn is never issued", last)
            return
        start = self.issued[turn]
        block = {"length": self.heard.length, "top": self.levels - 1, "symbols": len(self.heard)}
        for field, value in block.items():
            for one in compare(log, f"scheduler.job_attempt_{field}", start, value):
                yield one if turn else one._replace(suspect="intake")
        yield from compare(log, "scheduler.job_final", start, int(final))
        for clock in () if final else range(self.turn_clocks):
            fold, batch = divmod(clock, self.batches)
            flags = {"valid": 1, "fold": fold, "batch": batch, "first_batch": not batch}
            flags |= {"last_batch": batch == self.batches - 1, "root": not turn}
            for field, value in flags.items():
                yield from compare(log, f"scheduler.step_{field}", start + clock, int(value))

    def symbols(self, start: int, level: int) -> Iterator[Difference]:
        """The store: a level's symbols, and erasures for those that have not come."""
        heard, batch = self.heard, self.config.batch
        own = heard[int(self.tree.shape.order.tolist().index(level)) :: self.levels]
        for clock in range(self.turn_clocks):
            for slot in range(batch):
                at, number = (
                    start + clock + store_latency(self.sizes),
                    clock % self.batches * batch + slot,
                )
                weight = int(own.weights[number]) if number < len(own) else 0
                found = list(compare(self.log, f"store.symbols{slot}_weight", at, weight, False))
                if weight:
                    sample = int(own.samples[number]) % 2**self.config.sample_width
                    found += compare(self.log, f"store.symbols{slot}_sample", at, sample, False)
                for one in found:
                    what = f"{one.what}, for pass {number}"
                    yield one._replace(what=what, suspect=self._keeper_at_fault())

    def _keeper_at_fault(self) -> str:
        """Wrong symbols are the intake's fault if they were wrong on their way to the store."""
        log, heard, passed_on = self.log, self.heard, []
        for clock in log.high("intake.arrival_valid"):
            if log.value("intake.arrival_context", clock) == self.tid:
                count = min(log.value("intake.arrival_count", clock) or 0, self.sizes.beat)
                passed_on += [
                    tuple(
                        log.value(f"intake.arrival_symbols{slot}_{field}", clock)
                        for field in heard.fields
                    )
                    for slot in range(count)
                ]
        sent = zip(
            (heard.samples % 2**self.config.sample_width).tolist(),
            heard.weights.tolist(),
            strict=True,
        )
        whole = len(passed_on) == len(heard)
        return "intake" if whole and passed_on != list(sent) else "store"

    def parent(self, name: str, clock: int, path: Path, first_group: int) -> Iterator[Difference]:
        """What a path's children share: the first one's spine value, and the CRC's register."""
        if len(path.groups) < self.levels:
            spine = int(self.tree.hash.next_spines(path.spine, first_group))
            yield from compare(self.log, f"{name}_state_spine", clock, spine, form="#x")
        if self.config.crc:
            crc = self._crc((*path.groups, 0))
            yield from compare(self.log, f"{name}_state_crc", clock, crc, form="#x")

    def children(self, level: int, parents: Sequence[Path]) -> list[Key]:
        """The golden children of a turn."""
        groups, keys = self.tree.groups(level), []
        for rank, path in enumerate(parents):
            costs = self.tree.score(
                level, self.tree.hash.next_spines(path.spine, groups), path.cost
            )
            keys += [
                Key(cost, rank, group)
                for cost, group in zip(costs.tolist(), groups.tolist(), strict=True)
            ]
        return keys

    def lanes(self, start: int, latency: int, children: Sequence[Key]) -> Iterator[Difference]:
        """The lanes: a cost for each living child, and a dead flag for the others."""
        log, sizes = self.log, self.sizes
        costs = {key.parent << self.config.k | key.group: key.cost for key in children}
        for fold in range(sizes.folds):
            clock = start + (fold + 1) * self.batches - 1 + latency
            yield from compare(log, "lanes.scored", clock, 1)
            for lane in range(sizes.lanes if clock < len(log) else 0):
                index = fold * sizes.lanes + lane
                rtl = (
                    "dead"
                    if log.top_bit(f"lanes.keys{lane}", clock)
                    else shown(log.value(f"lanes.keys{lane}", clock))
                )
                if rtl != (golden := str(costs.get(index, "dead"))):
                    parent, group = divmod(index, 2**self.config.k)
                    child = f"group {group} of parent {parent}"
                    what = f"lane {lane} scores {child} as {rtl}, golden {golden}"
                    yield Difference("lanes", what, clock, lasting=False)

    def selected(self, name: str, clock: int, count: int) -> list[str]:
        """The living keys among the first `count` of a list of wires, in words."""
        found = []
        for wire in (f"{name}{rank}" for rank in range(count)):
            if not self.log.top_bit(wire, clock):
                key = self.log.value(wire, clock)
                cost, index = divmod(key or 0, 2**self.sizes.index_width)
                found.append(
                    "X" if key is None else str(Key(cost, *divmod(index, 2**self.config.k)))
                )
        return found

    def selection(
        self, clock: int, golden: Sequence[Key], count: int, lasting: bool = True
    ) -> Iterator[Difference]:
        """The selection: the lowest `count` keys, in order."""
        yield from compare(self.log, "selection.done", clock, 1)
        if clock < len(self.log) and self.selected("selection.best", clock, count) != list(
            map(str, golden)
        ):
            yield Difference("selection", "other keys are kept than the lowest", clock, lasting)
