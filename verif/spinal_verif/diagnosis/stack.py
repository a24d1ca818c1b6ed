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
from spinal_verif.diagnosis.compare import Difference, compare, compare_all, earliest
from spinal_verif.diagnosis.finding import Finding
from spinal_verif.diagnosis.turns import Path, Search

_ENDING_CLOCKS = 2  # from a final job's first step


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


def _job(search: Search, turn: int, own: dict[str, int], **later: int) -> Iterator[Difference]:
    """The scheduler issues a job, and the nodes pass it on with the `later` fields."""
    issued, own = search.issued[turn], own | {"node": turn % 2**search.sizes.node_width}
    yield from search.job(turn, "scheduler", "job", issued, own)
    yield from search.job(
        turn, "nodes", "expansion", issued + nodes_latency(search.sizes), own | later
    )


def _path(search: Search, step: Step, issued: int) -> Iterator[Difference]:
    """The scheduler names the path, and the nodes look up its level, spine value and CRC."""
    log, sizes, path = search.log, search.sizes, step.path
    level, spent = len(path.groups), int(step.spent - path.cost) % 2**sizes.total_width
    distance = max(0, search.levels - 1 - level)
    yield from _job(search, step.number, {"final": False, "spent": spent}, distance=distance)
    for clock in range(search.turn_clocks):
        if step.number:
            link = {"node": path.step, "group": path.groups[-1]}
            yield from compare_all(log, "scheduler.path", issued + clock, link)
        at, first = (
            issued + clock + nodes_latency(sizes) + PARENT_LATENCY,
            clock // search.batches * sizes.branches,
        )
        yield from compare_all(log, "nodes.parent", at, {"alive": level < search.levels, "cost": 0})
        yield from search.parent("nodes.parent", at, Path(path.groups, path.spine, 0), first)


def _expansion(
    search: Search, step: Step, start: int, end: int, is_deeper: bool
) -> Iterator[Difference]:
    """From the expansion's first clock: the children of a path, or the verdict on a whole one."""
    log, sizes, tree, level = search.log, search.sizes, search.tree, len(step.path.groups)
    last, scoring = start + search.turn_clocks - 1, lane_stages(sizes, PARENT_LATENCY).latency
    yield from compare(log, "frontier.deeper", last + DEEPER_LATENCY, int(is_deeper))
    if level == search.levels:
        yield from compare(log, "doubt.sure", last + SURE_LATENCY, tree.heard_enough)
    yield from compare(log, "verdict.found", last + VERDICT_LATENCY, int(step.accepted))
    children = []
    if level < search.levels:
        children = search.children(level, [Path(step.path.groups, step.path.spine, 0)])
        yield from search.symbols(start, level)
    scored, count = search.scored(start, scoring), min(STACK_CHILDREN, sizes.ranks)
    selected = scored[-1] + search.selecting
    yield from search.lanes(scored, children)
    yield from search.selection(selected, sorted(children)[:count], count)
    high = {"lanes.scored": scored, "selection.done": [selected], "stacks.returned": [end]}
    yield from search.strobes(step.number, high)
    if children:
        bias = int(tree.toll(level) - tree.credit(level)) + sizes.cost_offset
        yield from compare(log, "fano.bias", last + fano_latency(sizes), bias)


def _popped(search: Search, step: Step, clock: int, same: bool) -> Iterator[Difference]:
    log = search.log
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


def _ending(search: Search, turn: int) -> Iterator[Difference]:
    """The final job ends the attempt, and the traceback makes the report."""
    attempt, ended = search.attempt, search.issued[turn] + _ENDING_CLOCKS
    yield from _job(search, turn, {"final": True})
    yield from search.strobes(turn, {"scheduler.ended": [ended]})
    yield from compare_all(
        search.log, "scheduler.ending_report", ended, attempt.job | attempt.status
    )
    answer = {"found": True, "last_node": turn - 1} if attempt.payload else {"found": 0}
    yield from compare_all(search.log, "scheduler.ending", ended, answer)
    yield from attempt.traceback(ended)


def stack_finding(search: Search) -> Finding | None:
    """The first step that differs, or what does after the last; None if the attempt is right."""
    log, sizes, deepest, turns = search.log, search.sizes, -1, 0
    for step in stack_steps(search.tree) if search.levels else ():
        level, turns = len(step.path.groups), step.number + 1
        if step.number == len(search.issued):
            return earliest(log, [search.never_issued()], level=level, step=step.number)
        issued, is_deeper = search.issued[step.number], deepest < level < search.levels
        end = issued + search.turn_clocks - 1 + stack_loop(sizes).after("stacks")
        golden = [_entry(int(one.cost), one.step, one.groups[-1]) for one in step.stack]
        rtl = _rtl_stack(search, end)
        found = [
            *_path(search, step, issued),
            *_expansion(search, step, issued + nodes_latency(sizes), end, is_deeper),
            *_popped(search, step, end, rtl == golden or not log.has("stacks.merged0")),
        ]
        if finding := earliest(log, found, level=level, step=step.number, rtl=rtl, golden=golden):
            return finding
        deepest = max(deepest, level)
    return earliest(
        log, _ending(search, turns) if turns < len(search.issued) else [search.never_issued()]
    )
