"""Comparing the RTL's beam search with the reference, level by level."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from spinal_golden.codec.beam_search import beam_levels
from spinal_rtl.decoder.beam.survivors import survivors_latency
from spinal_rtl.decoder.doubt import SURE_LATENCY
from spinal_rtl.decoder.lanes import lane_stages
from spinal_verif.diagnosis.compare import Difference, compare, compare_all, earliest
from spinal_verif.diagnosis.finding import Finding
from spinal_verif.diagnosis.turns import Key, Path, Search

_VERDICT_CLOCKS = 3  # from a final job's last parents


def _parents(
    search: Search, start: int, batches: int, paths: Sequence[Path]
) -> Iterator[Difference]:
    sizes, log = search.sizes, search.log
    for step, slot in product(range(sizes.folds * batches), range(sizes.slots)):
        clock, name = start + step + survivors_latency(sizes), f"survivors.parents{slot}"
        rank_fold, branch_fold = divmod(step // batches, sizes.branch_folds)
        rank = rank_fold * sizes.slots + slot
        yield from compare(log, f"{name}_alive", clock, rank < len(paths))
        if rank < len(paths):
            yield from compare(log, f"{name}_cost", clock, paths[rank].cost)
            yield from search.parent(name, clock, paths[rank], branch_fold * sizes.branches)


def _job(search: Search, turn: int, kept: Sequence[Key], spent: int) -> Iterator[Difference]:
    """The scheduler: a turn starts from what the one before has left."""
    start, final = search.issued[turn], turn == search.levels
    own = {"attempt_last_batch": 0} if final else {}
    own |= (
        {"distance": (search.levels - 1 - turn) % 2**search.sizes.level_width}
        if search.levels
        else {}
    )
    yield from search.job(turn, "scheduler", "job", start, {"final": final, "spent": spent, **own})
    last = start + (search.sizes.folds if final else search.turn_clocks)
    for clock in range(start, min(last, len(search.log))) if turn else ():
        if search.selected("scheduler.beam", clock, search.config.beam) != list(map(str, kept)):
            yield Difference("scheduler", "the survivors of the level before have changed", clock)


def _ending(search: Search, paths: Sequence[Path], spent: int) -> Iterator[Difference]:
    """The final job's ending and its verdict, and the report that is made of both."""
    log, attempt, start = search.log, search.attempt, search.issued[search.levels]
    judged = start + search.sizes.folds - 1 + survivors_latency(search.sizes) + _VERDICT_CLOCKS
    high = {"scheduler.ended": [start + 1], "verdict.judged": [judged]}
    yield from search.strobes(search.levels, high)
    yield from compare_all(log, "scheduler.ending", start + 1, attempt.job | {"cost": spent})
    rank = None
    yield from _parents(search, start, 1, paths)
    if search.heard is not None and search.config.crc:
        tree = search.tree
        for clock in range(start, start + search.sizes.folds):
            yield from compare(log, "doubt.sure", clock + SURE_LATENCY, tree.heard_enough)
        rank = next((rank for rank, path in enumerate(paths) if tree.accepts(path.groups)), None)
    answer = {"found": rank is not None, "rank": rank or 0, "cost": paths[rank or 0].cost}
    yield from compare_all(log, "verdict.answer", judged, answer)
    yield from attempt.traceback(start)


def beam_finding(search: Search) -> Finding | None:
    """The first level that differs, or what does after the last; None if the attempt is right."""
    log, beam = search.log, search.config.beam
    scoring = lane_stages(search.sizes, survivors_latency(search.sizes)).latency
    paths, kept, spent, subtracted = [Path((), 0, 0)], list[Key](), 0, 0
    for level, golden in enumerate(beam_levels(search.tree) if search.levels else ()):
        if level == len(search.issued):
            return earliest(log, [search.never_issued()], level=level)
        children, start = search.children(level, paths), search.issued[level]
        best, scored = sorted(children)[:beam], search.scored(start, scoring)
        end = scored[-1] + search.selecting
        found = [
            *_job(search, level, kept, spent),
            *search.strobes(level, {"lanes.scored": scored, "selection.done": [end]}),
            *search.symbols(start, level),
            *_parents(search, start, search.batches, paths),
            *search.lanes(scored, children),
            *search.selection(end, best, beam),
        ]
        rtl = search.selected("selection.best", end, beam)
        if finding := earliest(log, found, level=level, rtl=rtl, golden=list(map(str, best))):
            return finding
        rows = zip(
            golden.paths.tolist(), golden.spines.tolist(), golden.costs.tolist(), strict=True
        )
        paths = [Path(tuple(groups), spine, cost) for groups, spine, cost in rows]
        kept, spent, subtracted = best, subtracted, int(golden.subtracted)
    if search.levels == len(search.issued):
        return earliest(log, [search.never_issued()])
    found = [*_job(search, search.levels, kept, spent), *_ending(search, paths, subtracted)]
    finding = earliest(log, found)
    if finding and search.levels and finding.suspect in ("scheduler", "survivors"):
        return replace(finding, level=search.levels - 1)
    return finding
