"""Zigangirov's and Jelinek's stack search, written to be read: always extend the best path."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spinal_golden.code.config import STACK_CHILDREN
from spinal_golden.codec.tree import Tree


class Entry(NamedTuple):
    """A path on the stack."""

    cost: float  # less that of the path which the search is working on
    step: int  # the step that made it
    groups: tuple[int, ...]
    spine: int


class Step(NamedTuple):
    """What one step did."""

    number: int
    path: Entry  # the path that it worked on, as that left the stack
    spent: float  # that path's whole cost
    dropped: int  # entries that were then left above the ceiling
    accepted: bool  # the path is whole, and is the answer
    raw: list[float]  # for each child that was kept, the cost of its symbols alone
    children: list[Entry]
    stack: list[Entry]  # with those children, lowest first
    overflowed: int  # entries for which the stack had no room


def stack_steps(tree: Tree) -> Iterator[Step]:
    """Search the tree, and yield each step. The last one holds the attempt's answer."""
    path, stack = Entry(0, 0, (), 0), list[Entry]()
    spent, dropped = path.cost, 0
    for step in range(tree.config.max_steps):
        level, raw, children = len(path.groups), [], []
        accepted = level == tree.shape.levels and tree.accepts(path.groups)

        # Extend the path by its best few children. A stable sort leaves ties to the lower group.
        if level < tree.shape.levels:
            groups = tree.groups(level)
            spines = tree.hash.next_spines(path.spine, groups)
            costs, credit, toll = tree.score(level, spines), tree.credit(level), tree.toll(level)
            for child in np.argsort(costs, kind="stable")[:STACK_CHILDREN]:
                raw.append(costs[child].item())
                longer = (*path.groups, int(groups[child]))
                children.append(Entry(raw[-1] - credit + toll, step, longer, int(spines[child])))

        # Keep the lowest entries. A tie goes to the newer entry, and then to the lower group.
        merged = sorted(stack + children, key=lambda one: (one.cost, -one.step, one.groups[-1]))
        stack = merged[: tree.config.stack]
        overflowed = len(merged) - len(stack)
        yield Step(step, path, spent, dropped, accepted, raw, children, stack, overflowed)
        if accepted or not stack:
            return

        # Take the lowest entry off, and measure the others from it.
        path, *others = stack
        spent += path.cost
        others = [Entry(one.cost - path.cost, *one[1:]) for one in others]
        stack = [one for one in others if one.cost <= tree.ceiling]
        dropped = len(others) - len(stack)
