"""The stack search for any hash, size and arithmetic, a child at a time.

Costs are doubles, which hold those of fixed point exactly. The stack is sorted, lowest first.
"""

import math

import numpy as np
from numba import float64, int32, int64, uint8
from numpy.typing import NDArray

from spinal_golden.code.config import STACK_CHILDREN
from spinal_golden.code.fano import FLOAT_GRID
from spinal_golden.codec.kernels import (
    BIN_SHIFT,
    CEILING,
    LOOKUP3,
    PATHS,
    STEPS,
    C,
    K,
    given,
    helper,
    kernel,
)
from spinal_golden.codec.kernels.hashing import affine_labels, lookup3, lookup3_labels, multiply
from spinal_golden.codec.kernels.nodes import FIELDS, LEVEL, ORIGIN, SHARED, SYNDROME, spell
from spinal_golden.codec.kernels.simd import item, keep_loops, put
from spinal_golden.codec.kernels.symbols import heard_enough, symbol_cost


@helper
def _credit(
    settings: NDArray, credits: NDArray, table: NDArray, sample: float, weight: float, row: NDArray
) -> float:
    """One symbol's credit, as `fano` defines it. `row` is scratch space, a place a label."""
    if settings[CEILING]:
        bin_ = (int(sample) ^ int(sample) >> 63) >> settings[BIN_SHIFT]
        return float(item(credits, int(weight) * credits.shape[1] + bin_))
    least, total = np.inf, 0.0
    for label in range(len(row)):
        row[label] = cost = symbol_cost(settings, table, sample, weight, label)
        least = cost if cost < least else least
    for label in range(len(row)):
        total += math.exp(least - row[label])
    return least - np.rint(math.log(total / len(row)) * FLOAT_GRID) / FLOAT_GRID


@helper
def _insert(costs: NDArray, origins: NDArray, size: int, cost: float, origin: int) -> int:
    """Put an entry into a sorted list, and return the list's size. Its last place is a spare."""
    at = size
    while at and (
        cost < item(costs, at - 1)
        or (cost == item(costs, at - 1) and origin < item(origins, at - 1))
    ):
        put(costs, at, item(costs, at - 1))
        put(origins, at, item(origins, at - 1))
        at -= 1
    put(costs, at, cost)
    put(origins, at, origin)
    return size + 1 if size + 1 < len(costs) else size


@kernel(
    int64(
        given(int64), given(int64, 2), given(int64), given(int64, 2), given(float64),
        given(int64, 2), given(int64, 3), given(int64), given(int32, 2), given(float64, 2),
        given(float64, 2), given(float64, 2), given(int64), uint8[:, ::1], float64[:, ::1],
    )
)  # fmt: skip
def search(
    settings: NDArray,
    layout: NDArray,
    tells: NDArray,
    syndromes: NDArray,
    tolls: NDArray,
    credits: NDArray,
    products: NDArray,
    branch_spines: NDArray,
    branch_labels: NDArray,
    table: NDArray,
    samples: NDArray,
    weights: NDArray,
    counts: NDArray,
    payloads: NDArray,
    results: NDArray,
) -> int:
    """Decode a row of `samples` into each row of `payloads`, and of `results`.

    A result is the cost, then 0 if a path was accepted and -1 if not, then the steps.
    """
    keep_loops()
    k, c, levels, last = settings[K], settings[C], len(layout), settings[STEPS] - 1
    ceiling, places = settings[CEILING] if settings[CEILING] else np.inf, settings[PATHS] + 1
    costs, origins = np.empty(places, np.float64), np.empty(places, np.int64)
    raws, kids = np.empty(STACK_CHILDREN + 1, np.float64), np.empty(STACK_CHILDREN + 1, np.int64)
    nodes, groups = np.empty(FIELDS * (last + 1), np.int64), np.empty(levels, np.int64)
    earned, row = np.empty(levels, np.float64), np.empty(1 << c, np.float64)
    labels = np.empty(samples.shape[1] // levels + 1, np.int64)

    for block in range(len(counts)):
        first, count = block * samples.shape[1], counts[block]
        if count < 0:
            continue
        for level in range(levels):
            credit = 0.0
            for at in range(first + layout[level, 1], first + count, levels):
                sample, weight = item(samples, at), item(weights, at)
                credit += _credit(settings, credits, table, sample, weight, row)
            earned[level] = credit if credit < ceiling else ceiling

        step = level = spine = origin = size = 0
        syndrome, spent, accepted = syndromes[levels, 0], 0.0, False
        while True:
            node = last - step
            shared = spine if settings[LOOKUP3] else multiply(products, np.int64(0), spine)
            put(nodes, FIELDS * node + SHARED, shared)
            put(nodes, FIELDS * node + SYNDROME, syndrome)
            put(nodes, FIELDS * node + LEVEL, level)
            put(nodes, FIELDS * node + ORIGIN, origin)
            if level < levels:
                known, place, kept = layout[level, 0], layout[level, 1], np.int64(0)
                passes = (count - place + levels - 1) // levels
                if not settings[LOOKUP3]:
                    affine_labels(products, shared, c, passes, labels)
                for group in range(1 << k):
                    if group & known:
                        continue
                    if settings[LOOKUP3]:
                        lookup3_labels(lookup3(shared, group), c, passes, labels)
                    raw = 0.0
                    for index in range(passes):
                        at = first + place + index * levels
                        sample, weight = item(samples, at), item(weights, at)
                        label = labels[index] ^ branch_labels[group, index]
                        raw += symbol_cost(settings, table, sample, weight, label)
                    kept = _insert(raws, kids, kept, raw if raw < ceiling else ceiling, group)
                for kid in range(kept):
                    cost = raws[kid] - earned[level] + tolls[layout[level, 2]]
                    size = _insert(costs, origins, size, cost, node << k | kids[kid])
            elif not syndrome:
                accepted = heard_enough(settings, layout, tells, samples, weights, first, count)
            if accepted or not size or step == last:
                break

            rise, origin, others, size = costs[0], origins[0], size, 0
            for at in range(1, others):
                # Rounding can make two doubles equal here, so each entry finds its place anew.
                if item(costs, at) - rise <= ceiling:
                    size = _insert(costs, origins, size, item(costs, at) - rise, item(origins, at))
            spent, step = spent + rise, step + 1
            parent, group = FIELDS * (origin >> k), origin & (1 << k) - 1
            level, shared = item(nodes, parent + LEVEL), item(nodes, parent + SHARED)
            spine = lookup3(shared, group) if settings[LOOKUP3] else shared ^ branch_spines[group]
            syndrome = item(nodes, parent + SYNDROME) ^ syndromes[level, group]
            level += 1

        spell(settings, nodes, step, groups, payloads[block])
        results[block, 0], results[block, 1], results[block, 2] = spent, accepted - 1, step + 1
    return 0
