"""Comparing the RTL's stack search with the reference, step by step."""

from collections.abc import Iterator

from spinal_golden.code.config import STACK_CHILDREN
from spinal_golden.codec.stack_search import Step, stack_steps
from spinal_rtl.decoder.doubt import DEEPER_LATENCY, SURE_LATENCY
from spinal_rtl.decoder.lanes import lane_stages
from spinal_rtl.decoder.stack.core import stack_loop
from spinal_rtl.decoder.stack.fano import fano_latency
from spinal_rtl.decoder.stack.nodes import PARENT_LATENCY, nodes_latency
from spinal_rtl.decoder.stack.verdict import VERDICT_LATENCY
from spinal_verif.diagnosis.finding import Finding
from spinal_verif.diagnosis.turns import Difference, Path, Search, compare, first_of


def _entry(cost: int, step: int, group: int) -> str:
    return f"cost {cost}, step {step}, group {group}"


def _rtl_stack(search: Search, clock: int) -> list[str]:
    """The living entries as they leave the merge. A key is a cost, an inverted step and a group."""
    log, sizes, entries = search.log, search.sizes, []
    for wire in (f"stacks.merged{rank}" for rank in range(search.config.stack)):
        if log.has(wire) and not log.top_bit(wire, clock):
            key = log.value(wire, clock)
            rest, group = divmod(key or 0, 2**search.config.k)
            cost, age = divmod(rest, 2**sizes.node_width)
            entry = _entry(cost - sizes.cost_offset, 2**sizes.node_width - 1 - age, group)
            entries.append("X" if key is None else entry)
    return entries


def _path(search: Search, step: Step, issued: int) -> Iterator[Difference]:
    """The scheduler names the path, and the nodes look up its level, spine value and CRC."""
    log, sizes, path = search.log, search.sizes, step.path
    level, start = len(path.groups), issued + nodes_latency(sizes)
    yield from compare(log, "scheduler.job_node", issued, step.number)
    spent = int(step.spent - path.cost) % 2**sizes.total_width
    yield from compare(log, "scheduler.job_spent", issued, spent)
    if step.number:
        yield from compare(log, "scheduler.path_node", issued, path.step)
        yield from compare(log, "scheduler.path_group", issued, path.groups[-1])
    yield from compare(log, "nodes.expansion_distance", start, max(0, search.levels - 1 - level))
    for fold in range(sizes.folds):
        clock, parent = (
            start + fold * search.batches + PARENT_LATENCY,
            Path(path.groups, path.spine, 0),
        )
        yield from compare(log, "nodes.parent_alive", clock, int(level < search.levels))
        yield from search.parent("nodes.parent", clock, parent, fold * sizes.branches)


def _expansion(search: Search, step: Step, start: int, is_deeper: bool) -> Iterator[Difference]:
    """From the expansion's first clock: the children of a path, or the verdict on a whole one."""
    log, sizes, tree, level = search.log, search.sizes, search.tree, len(step.path.groups)
    last, scoring = start + search.turn_clocks - 1, lane_stages(sizes, PARENT_LATENCY).latency
    yield from compare(log, "frontier.deeper", last + DEEPER_LATENCY, int(is_deeper))
    if level == search.levels:
        yield from compare(log, "doubt.sure", last + SURE_LATENCY, int(tree.heard_enough), False)
    yield from compare(log, "verdict.found", last + VERDICT_LATENCY, int(step.accepted))
    children = []
    if level < search.levels:
        children = search.children(level, [Path(step.path.groups, step.path.spine, 0)])
        yield from search.symbols(start, level)
    yield from search.lanes(start, scoring, children)
    count = min(STACK_CHILDREN, sizes.ranks)
    yield from search.selection(
        last + scoring + search.selecting, sorted(children)[:count], count, False
    )
    if children:
        bias = int(tree.toll(level) - tree.credit(level)) + sizes.cost_offset
        yield from compare(log, "fano.bias", last + fano_latency(sizes), bias, False)


def _popped(search: Search, step: Step, clock: int, same: bool) -> Iterator[Difference]:
    log = search.log
    yield from compare(log, "stacks.returned", clock, 1)
    if not same and clock < len(log):
        yield Difference("stacks", "the stack holds other entries than the lowest", clock)
    ends = step.accepted or not step.stack or step.number == search.config.max_steps - 1
    yield from compare(log, "stacks.popped_ends", clock, int(ends))
    yield from compare(log, "stacks.popped_found", clock, int(step.accepted))
    if not ends:
        lowest = step.stack[0]
        cost = int(lowest.cost) + search.sizes.cost_offset
        yield from compare(log, "stacks.popped_cost", clock, cost)
        yield from compare(log, "stacks.popped_path_node", clock, lowest.step)
        yield from compare(log, "stacks.popped_path_group", clock, lowest.groups[-1])


def stack_finding(search: Search) -> Finding | None:
    """The first step that differs; None if the search is right."""
    log, sizes, deepest = search.log, search.sizes, -1
    for step in stack_steps(search.tree):
        found, level, rtl = list(search.job(step.number)), len(step.path.groups), []
        golden = [_entry(int(one.cost), one.step, one.groups[-1]) for one in step.stack]
        if step.number < len(search.issued):
            issued = search.issued[step.number]
            end = issued + search.turn_clocks - 1 + stack_loop(sizes).after("stacks")
            rtl = _rtl_stack(search, end)
            found += _path(search, step, issued)
            is_deeper = deepest < level < search.levels
            found += _expansion(search, step, issued + nodes_latency(sizes), is_deeper)
            found += _popped(search, step, end, rtl == golden or not log.has("stacks.merged0"))
        if finding := first_of(log, found, level=level, step=step.number, rtl=rtl, golden=golden):
            return finding
        deepest = max(deepest, level)
    return first_of(
        log, list(search.job(step.number + 1, final=True)), level=level, step=step.number
    )
