"""What both searches share: one attempt's turns in a log, and the checks of a turn's modules.

A turn is a level of the beam search, or a step of the stack search. Every wire between two modules
is checked in each clock in which it counts.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

from spinal_golden.code.constants import constants
from spinal_golden.codec.tree import Tree
from spinal_rtl import matrices
from spinal_rtl.decoder.selection import selection_latency
from spinal_rtl.decoder.store import store_latency
from spinal_verif.diagnosis.attempt import Attempt
from spinal_verif.diagnosis.compare import Difference, compare, compare_all, pulses
from spinal_verif.diagnosis.finding import shown

# The flags that hand something on, and that must be low in every other clock.
_STROBES = (
    "lanes.scored",
    "selection.done",
    "stacks.returned",
    "verdict.judged",
    "scheduler.ended",
)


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


class Search:
    """One attempt as the RTL made it, beside the tree that it had to search."""

    def __init__(self, attempt: Attempt) -> None:
        assert attempt.start is not None
        self.attempt, self.heard, log = attempt, attempt.block.received, attempt.log
        self.config, self.sizes, self.log = attempt.config, attempt.sizes, log
        self.levels, self.batches = attempt.job.get("top", -1) + 1, attempt.job["last_batch"] + 1
        self.turn_clocks = self.sizes.folds * self.batches
        self.issued = [attempt.start + 1] + [  # the first clock of each turn
            clock
            for clock in log.high("scheduler.step_valid", attempt.start + 2)
            if clock < attempt.end
            and log.value("scheduler.step_first", clock)
            and (attempt.alone or log.value("scheduler.job_attempt_context", clock) == attempt.tid)
        ]
        self.selecting = selection_latency(self.sizes.lanes, self.sizes.folds, self.sizes.ranks)
        self._crc = cache(self._crc_register)

    @cached_property
    def tree(self) -> Tree:
        assert self.heard is not None
        return self.heard.tree(self.config)

    def _crc_register(self, groups: tuple[int, ...]) -> int:
        if not groups:
            return constants(self.config).crc.start
        return matrices.crc_step(self.config, self._crc(groups[:-1]), groups[-1])

    def never_issued(self) -> Difference:
        return Difference(None, "this turn is not in the log", len(self.log))

    def _pulses(self, turn: int, name: str, high: Collection[int]) -> Iterator[Difference]:
        """Among other attempts, a flag may also be high for them."""
        start, end, *_ = *self.issued[turn:], len(self.log)
        return pulses(self.log, name, high, range(start, end if self.attempt.alone else start))

    def strobes(self, turn: int, high: Mapping[str, Collection[int]]) -> Iterator[Difference]:
        """The flags that are high in a turn, by name. It has a report only if it has an ending."""
        for name in _STROBES + ("traceback.traced",) * ("scheduler.ended" not in high):
            yield from self._pulses(turn, name, high.get(name, ()))

    def job(
        self, turn: int, module: str, record: str, start: int, fields: dict[str, int]
    ) -> Iterator[Difference]:
        """A turn counts through its clocks, and meanwhile holds its attempt and its `fields`."""
        job = {f"attempt_{name}": value for name, value in self.attempt.job.items()} | fields
        batches = job["attempt_last_batch"] + 1
        clocks = range(start, start + self.sizes.folds * batches)
        yield from self._pulses(turn, f"{module}.step_valid", clocks)
        for clock in clocks:
            fold, batch = divmod(clock - start, batches)
            step = {"first": clock == start, "last": clock == clocks[-1], "root": not turn}
            step |= {"first_batch": not batch, "last_batch": batch == batches - 1}
            yield from compare_all(
                self.log, f"{module}.step", clock, {**step, "fold": fold, "batch": batch}
            )
            yield from compare_all(self.log, f"{module}.{record}", clock, job)

    def symbols(self, start: int, level: int) -> Iterator[Difference]:
        """The store: a level's symbols, and erasures for those that have not come."""
        assert self.heard is not None
        batch = self.config.batch
        own = self.heard[self.tree.shape.order.tolist().index(level) :: self.levels]
        for clock, slot in product(range(self.turn_clocks), range(batch)):
            number = clock % self.batches * batch + slot
            symbol = {"weight": int(own.weights[number]) if number < len(own) else 0}
            if symbol["weight"]:
                symbol["sample"] = int(own.samples[number]) % 2**self.config.sample_width
            at = start + clock + store_latency(self.sizes)
            for one in compare_all(self.log, f"store.symbols{slot}", at, symbol):
                yield one._replace(what=f"{one.what}, for pass {number}")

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

    def scored(self, start: int, latency: int) -> range:
        """The clocks in which the lanes give the keys of each fold."""
        return range(
            start + latency + self.batches - 1, start + latency + self.turn_clocks, self.batches
        )

    def lanes(self, clocks: range, children: Sequence[Key]) -> Iterator[Difference]:
        """The lanes: a cost for each living child, and a dead flag for the others."""
        log, sizes = self.log, self.sizes
        costs = {key.parent << self.config.k | key.group: key.cost for key in children}
        for fold, clock in enumerate(clocks):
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
                    yield Difference("lanes", what, clock)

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

    def selection(self, clock: int, golden: Sequence[Key], count: int) -> Iterator[Difference]:
        """The selection: the lowest `count` keys, in order."""
        kept = self.selected("selection.best", clock, count)
        if clock < len(self.log) and kept != list(map(str, golden)):
            yield Difference("selection", "other keys are kept than the lowest", clock)
