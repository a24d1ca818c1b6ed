"""The reference codec: the paper's encoder and M-algorithm, written to be read."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinal_golden.code.affine import AffineHash, affine_hash
from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.code.lookup3 import Lookup3Hash
from spinal_golden.codec.metric import fixed_costs, float_costs

Arith = Literal["fixed", "float"]


@dataclass(frozen=True)
class Attempt:
    """The answer of one attempt: the best survivor whose CRC holds, or else the best of all."""

    payload: bytes
    crc_holds: bool
    cost: float  # the whole path's; an integer in fixed point
    rank: int  # the answer's place among the survivors, from 0


def spine_hash(config: Config) -> AffineHash | Lookup3Hash:
    """Give the hash that a configuration names."""
    return affine_hash(config) if config.hash == "affine" else Lookup3Hash(config.c)


def encode(config: Config, payload: bytes, passes: int) -> NDArray[np.int64]:
    """Give the labels of a block's first `passes` passes, in transmit order."""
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
    shape, code = frame(config, length), spine_hash(config)
    score = fixed_costs if arith == "fixed" else float_costs
    symbol_costs = score(config, np.asarray(samples), np.asarray(weights))
    ceiling = 2**config.path_width - 1 if arith == "fixed" else np.inf

    spines, costs = np.zeros(1, np.uint64), np.zeros(1, symbol_costs.dtype)
    paths, subtracted = np.zeros((1, 0), np.uint8), 0
    for known, place in zip(shape.known, np.argsort(shape.order), strict=True):
        # Expand: children come in order of their parent's rank, then of their branch.
        allowed = np.flatnonzero(np.arange(2**config.k) & known == 0).astype(np.uint8)
        parents = np.repeat(np.arange(len(spines)), len(allowed))
        branches = np.tile(allowed, len(spines))
        children = code.next_spines(spines[parents], branches)

        # Score: add the cost of every symbol that this level has received.
        totals, received = costs[parents], symbol_costs[place :: shape.levels]
        for by_label, labels in zip(received, code.labels(children, len(received)).T, strict=True):
            totals = np.minimum(totals + by_label[labels], ceiling)

        # Keep the best: a stable sort leaves ties in the order above.
        kept = np.argsort(totals, kind="stable")[: config.beam]
        spines, costs = children[kept], totals[kept] - totals[kept[0]]
        paths = np.column_stack([paths[parents[kept]], branches[kept]])
        subtracted += totals[kept[0]]

    rank = next((rank for rank, path in enumerate(paths) if shape.payload(path)[1]), 0)
    return Attempt(*shape.payload(paths[rank]), (subtracted + costs[rank]).item(), rank)
