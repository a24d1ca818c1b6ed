"""Comparing the RTL's beam search with the reference, level by level."""

from collections.abc import Iterator, Sequence

from spinal_golden.codec.beam_search import beam_levels
from spinal_rtl.decoder.beam.survivors import survivors_latency
from spinal_rtl.decoder.doubt import SURE_LATENCY
from spinal_rtl.decoder.lanes import lane_stages
from spinal_verif.diagnosis.finding import Finding
from spinal_verif.diagnosis.turns import Difference, Key, Path, Search, compare, first_of


def _parents(
    search: Search, start: int, batches: int, paths: Sequence[Path]
) -> Iterator[Difference]:
    sizes, log = search.sizes, search.log
    for fold in range(sizes.folds):
        clock = start + fold * batches + survivors_latency(sizes)
        rank_fold, branch_fold = divmod(fold, sizes.branch_folds)
        for slot in range(sizes.slots):
            name, rank = f"survivors.parents{slot}", rank_fold * sizes.slots + slot
            whole = len(paths[0].groups) == search.levels
            yield from compare(log, f"{name}_alive", clock, int(rank < len(paths)), whole)
            if rank < len(paths):
                yield from compare(log, f"{name}_cost", clock, paths[rank].cost, whole)
                yield from search.parent(name, clock, paths[rank], branch_fold * sizes.branches)


def _handed_on(search: Search, turn: int, kept: Sequence[Key], spent: int) -> Iterator[Difference]:
    """The scheduler: a turn starts from what the one before has left."""
    log, start = search.log, search.issued[turn]
    if turn and search.selected("scheduler.beam", start, search.config.beam) != list(
        map(str, kept)
    ):
        yield Difference("scheduler", "the survivors of the level before have changed", start)
    yield from compare(log, "scheduler.job_spent", start, spent)
    if turn < search.levels:
        yield from compare(log, "scheduler.job_distance", start, search.levels - 1 - turn)


def _verdict(search: Search, start: int, paths: Sequence[Path]) -> Iterator[Difference]:
    log, tree = search.log, search.tree
    if not search.config.crc:
        return
    yield from compare(log, "doubt.sure", start + SURE_LATENCY, int(tree.heard_enough), False)
    rank = next((rank for rank, path in enumerate(paths) if tree.accepts(path.groups)), None)
    # The verdicts of other contexts may be on their way, and come in the order of their jobs.
    after = start + search.sizes.folds + survivors_latency(search.sizes)
    clock = next(log.high("verdict.judged", after + 2), None)
    if clock is None:
        yield Difference("verdict", "no verdict is given", after)
        return
    answer = {"found": rank is not None, "rank": rank or 0, "cost": paths[rank or 0].cost}
    for field, value in answer.items():
        yield from compare(log, f"verdict.answer_{field}", clock, int(value))


def beam_finding(search: Search) -> Finding | None:
    """The first level that differs, or the verdict after the last; None if the search is right."""
    log, beam = search.log, search.config.beam
    scoring = lane_stages(search.sizes, survivors_latency(search.sizes)).latency
    paths, kept, spent, subtracted = [Path((), 0, 0)], list[Key](), 0, 0
    for level, golden in enumerate(beam_levels(search.tree)):
        found, children, rtl = list(search.job(level)), search.children(level, paths), []
        best = sorted(children)[:beam]
        if level < len(search.issued):
            start = search.issued[level]
            end = start + search.turn_clocks - 1 + scoring + search.selecting
            found += _handed_on(search, level, kept, spent)
            found += search.symbols(start, level)
            found += _parents(search, start, search.batches, paths)
            found += search.lanes(start, scoring, children)
            found += search.selection(end, best, beam)
            rtl = search.selected("selection.best", end, beam)
        if finding := first_of(log, found, level=level, rtl=rtl, golden=list(map(str, best))):
            return finding
        rows = zip(
            golden.paths.tolist(), golden.spines.tolist(), golden.costs.tolist(), strict=True
        )
        paths = [Path(tuple(groups), spine, cost) for groups, spine, cost in rows]
        kept, spent, subtracted = best, subtracted, int(golden.subtracted)
    found = list(search.job(search.levels, final=True))
    if search.levels < len(search.issued):
        start = search.issued[search.levels]
        found += _handed_on(search, search.levels, kept, spent)
        found += _parents(search, start, 1, paths)
    last = list(map(str, kept))
    finding = first_of(log, found, level=search.levels - 1, rtl=rtl, golden=last)
    return finding or first_of(log, list(_verdict(search, start, paths)))
