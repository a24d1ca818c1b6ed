"""The corners inside a search, which the ports do not show: the reference search tells of them."""

from collections.abc import Iterator
from functools import lru_cache

from spinal_golden.code.config import Config
from spinal_golden.code.doubt import may_accept
from spinal_golden.code.frame import frame
from spinal_golden.codec.stack_search import Step, stack_steps
from spinal_golden.codec.tree import Tree
from spinal_verif.model.cores import Search
from spinal_verif.model.doubt import (
    crc_holds_in_vain,
    cuts_at_limit,
    doubt_by_level,
    doubt_limit,
    told_by_level,
)
from spinal_verif.model.limits import LIMITS, limit_decides
from spinal_verif.model.received import Received
from spinal_verif.stimulus.decoder_stack import stack_corners

STACK_EVENTS = (
    *("full", "empty", "effort_spent", "went_back", "siblings_tied", "cousins_tied"),
    *("crc_failed", "accepted_after_crc_failed", "negative_cost", "positive_cost"),
    *("saturated_cost", "saturated_credit", "dropped"),
)


def _step_events(tree: Tree, step: Step) -> dict[str, object]:
    level, whole = len(step.path.groups), len(step.path.groups) == tree.shape.levels
    tied = len(step.stack) > 1 and step.stack[0].cost == step.stack[1].cost
    return {
        "full": step.overflowed,
        "went_back": step.path.step < step.number - 1,
        "siblings_tied": tied and step.stack[0].step == step.stack[1].step,
        "cousins_tied": tied and step.stack[0].step != step.stack[1].step,
        "crc_failed": whole and not tree.shape.payload(step.path.groups)[1],
        "saturated_cost": tree.ceiling in step.raw,
        "saturated_credit": not whole and tree.credit(level) == tree.ceiling,
        "dropped": step.dropped,
    }


def stack_events(config: Config, heard: Received) -> set[str]:
    """Name what happens in one attempt of the stack search. A limit counts only if it decides."""
    tree, seen = heard.tree(config), set[str]()
    for step in stack_steps(tree):
        seen |= {name for name, happened in _step_events(tree, step).items() if happened}
    ending = {
        "empty": not step.accepted and not step.stack,
        "effort_spent": not step.accepted and step.stack,
        "accepted_after_crc_failed": step.accepted and "crc_failed" in seen,
        "negative_cost": step.spent < 0,
        "positive_cost": step.spent > 0,
    }
    seen |= {name for name, happened in ending.items() if happened}
    return {name for name in seen if name not in LIMITS or limit_decides(config, heard, name)}


@lru_cache(maxsize=16)
def reachable_stack_events(config: Config) -> list[str]:
    """The events of the directed blocks. Wide costs, say, may never saturate, and so drop none."""
    seen = set().union(*(stack_events(config, block) for block in stack_corners(config)))
    return [name for name in STACK_EVENTS if name in seen]


def doubt_events(config: Config, search: Search, look_inside: bool) -> Iterator[str]:
    """Name what the doubt rule did in one attempt. `look_inside` runs the slow reference."""
    heard, told = search.heard, told_by_level(config, search.heard)
    doubts, (at, over) = doubt_by_level(config, heard.length, told), cuts_at_limit(config)
    free = frame(config, heard.length).free
    unheard, spare = not told[free > 0].all(), told.sum() - free.sum()
    if search.attempt.crc_holds:
        if doubts[-1] in (0, at.doubt):
            yield "at_limit" if doubts[-1] else "none"
        if not told[: 8 * heard.length // config.k].all():
            yield "level_pinned_down"
        if max(doubts) > doubt_limit(config):
            yield "overflow_made_up"
        if unheard and spare <= config.c:
            yield "few_bits_to_spare"
    elif not may_accept(config, free.tolist(), told.tolist()):
        yield "refused"
        if len(heard) == 1:
            yield "one_symbol"
        if look_inside and crc_holds_in_vain(config, heard):
            yield "crc_held_in_vain"
            if doubts[-1] <= doubt_limit(config):
                yield "no_bits_to_spare"
            elif doubts[-1] == over.doubt and (spare > 0 or not unheard):
                yield "just_over_limit"
