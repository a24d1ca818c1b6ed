"""The reference codec: the paper's encoder, and the answer of each reference search."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.codec.beam_search import beam_levels
from spinal_golden.codec.stack_search import stack_steps
from spinal_golden.codec.tree import Arith, Tree, spine_hash

__all__ = ["Arith", "Attempt", "decode", "encode", "spine_hash"]


@dataclass(frozen=True)
class Attempt:
    """The answer of one attempt: the path that it accepted, or else its best guess."""

    payload: bytes
    crc_holds: bool
    cost: float  # the whole path's; an integer in fixed point
    rank: int  # the answer's place among the survivors, from 0; always 0 in the stack search
    steps: int = 0  # that the stack search took; always 0 in the beam search


def encode(config: Config, payload: bytes, passes: int) -> NDArray[np.int64]:
    """The labels of a block's first `passes` passes, in transmit order."""
    shape, code = frame(config, len(payload)), spine_hash(config)
    spines, spine = np.zeros(shape.levels, np.uint64), np.zeros((), np.uint64)
    for level, group in enumerate(shape.groups(payload)):
        spines[level] = spine = code.next_spines(spine, group)
    return code.labels(spines[shape.order], passes).T.ravel()


def decode(
    config: Config, length: int, samples: ArrayLike, weights: ArrayLike, arith: Arith = "fixed"
) -> Attempt:
    """Search the tree for a `length`-byte block, given its first symbols in transmit order.

    Fixed point takes the output of `quantise`, and floating point takes its input.
    """
    tree = Tree(config, length, samples, weights, arith)
    if config.search == "stack":
        [step] = deque(stack_steps(tree), maxlen=1)
        groups = step.path.groups + (0,) * (tree.shape.levels - len(step.path.groups))
        return Attempt(tree.shape.payload(groups)[0], step.accepted, step.spent, 0, step.number + 1)
    [last] = deque(beam_levels(tree), maxlen=1)
    rank = next((rank for rank, path in enumerate(last.paths) if tree.accepts(path)), 0)
    path, cost = last.paths[rank], last.subtracted + last.costs[rank].item()
    return Attempt(tree.shape.payload(path)[0], tree.accepts(path), cost, rank)
