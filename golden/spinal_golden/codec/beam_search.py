"""The paper's M-algorithm, written to be read: keep the best few paths of each level."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinal_golden.codec.tree import Tree


class Level(NamedTuple):
    """The beam after one level. Survivors are in the order of their rank."""

    totals: NDArray  # the cost of every child, by its parent's rank and then its group
    kept: NDArray[np.int64]  # each survivor's index in `totals`
    spines: NDArray[np.uint64]
    costs: NDArray  # less the first survivor's
    paths: NDArray[np.uint8]  # a row of groups for each survivor
    subtracted: float  # the first survivor's whole cost


def beam_levels(tree: Tree) -> Iterator[Level]:
    """Search the tree, and yield the beam after each level."""
    spines, costs = np.zeros(1, np.uint64), np.zeros(1, np.int64)
    paths, subtracted = np.zeros((1, 0), np.uint8), 0
    for level in range(tree.shape.levels):
        # Expand: children come in order of their parent's rank, then of their branch.
        allowed = tree.groups(level)
        parents = np.repeat(np.arange(len(spines)), len(allowed))
        branches = np.tile(allowed, len(spines))
        children = tree.hash.next_spines(spines[parents], branches)

        # Score: add the cost of every symbol that this level has received.
        totals = tree.score(level, children, costs[parents])

        # Keep the best: a stable sort leaves ties in the order above.
        kept = np.argsort(totals, kind="stable")[: tree.config.beam]
        spines, costs = children[kept], totals[kept] - totals[kept[0]]
        paths = np.column_stack([paths[parents[kept]], branches[kept]])
        subtracted += totals[kept[0]].item()
        yield Level(totals, kept, spines, costs, paths, subtracted)
