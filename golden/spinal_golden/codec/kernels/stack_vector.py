"""The stack search for the affine hash in fixed point, with all of a step's children at once.

An entry is one 32-bit key: its cost plus `ceiling`, above its origin. The stack is a sorted run of
keys, padded with zeros below and with `ABSENT` above, so that a merge needs no branch.
"""

from typing import Any

import numpy as np
from numba import float64, int16, int64, uint8
from numpy.typing import NDArray

from spinal_golden.code.config import MAX_WEIGHT, STACK_CHILDREN
from spinal_golden.codec.kernels import (
    BIN_SHIFT,
    CEILING,
    ERROR_BITS,
    FIXED_EUCLID,
    METRIC,
    MOST,
    ORIGIN_BITS,
    PATHS,
    STEPS,
    C,
    K,
    given,
    helper,
    kernel,
)
from spinal_golden.codec.kernels.hashing import multiply
from spinal_golden.codec.kernels.networks import ascending
from spinal_golden.codec.kernels.nodes import FIELDS, LEVEL, ORIGIN, SHARED, SYNDROME, spell
from spinal_golden.codec.kernels.selection import ABSENT
from spinal_golden.codec.kernels.simd import (
    LANES,
    aligned,
    gather,
    higher,
    item,
    keep_loops,
    lane_minimum,
    load,
    lower,
    put,
    saturating_add,
    spread16,
    spread32,
    spread_lane,
    store,
    widen,
)
from spinal_golden.codec.kernels.symbols import heard_enough, in_range

_LANE_NUMBERS = np.arange(LANES, dtype=np.int16)


@helper
def _merge(stack: NDArray, old: int, new: int, size: int, kids: Any, less: int, limit: int) -> None:
    """Merge the sorted `kids` with the run at `old`, and write all but the lowest key at `new`.

    The key of rank r is the lowest, over j, of the highest among the first j kids and the first
    r + 1 - j old keys. Each key is lowered by `less`, and dropped if it is then above `limit`.
    """
    for at in range(0, size, LANES):
        keys = load(stack, old + at + 1)
        for kid in range(STACK_CHILDREN):
            keys = lower(keys, higher(load(stack, old + at - kid), spread_lane(kids, kid)))
        keys = lower(keys, limit + less + 1) - less
        store(stack, new + at, keys | spread32(limit) - keys >> 31 & ABSENT)


@kernel(
    int64(
        given(int64), given(int64, 2), given(int64), given(int64, 2), given(float64),
        given(int64, 2), given(int64, 3), given(int64), given(int16, 4), given(int16, 2),
        given(int64, 2), given(int64, 2), given(int64), uint8[:, ::1], float64[:, ::1],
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
    rows: NDArray,
    table: NDArray,
    samples: NDArray,
    weights: NDArray,
    counts: NDArray,
    payloads: NDArray,
    results: NDArray,
) -> int:
    """As `stack_scalar.search`, but return 1 at once if a sample or a weight is out of range."""
    keep_loops()
    k, c, levels, last = settings[K], settings[C], len(layout), settings[STEPS] - 1
    euclid, most, ceiling = settings[METRIC] == FIXED_EUCLID, settings[MOST], settings[CEILING]
    largest, origin_bits = (1 << settings[ERROR_BITS]) - 1, settings[ORIGIN_BITS]
    room, limit = settings[PATHS] - 1, (2 * ceiling + 1 << origin_bits) - 1
    half = (room + 4 * LANES) & -LANES  # the stack moves between two halves of its array
    stack = aligned(np.empty(2 * half + LANES, np.int32))
    nodes, groups = np.empty(FIELDS * (last + 1), np.int64), np.empty(levels, np.int64)
    terms = np.empty(levels, np.int64)
    symbols = np.empty(4 * (samples.shape[1] + levels), np.int16)
    lanes = load(_LANE_NUMBERS, 0)

    for block in range(len(counts)):
        first, count = block * samples.shape[1], counts[block]
        if count < 0:
            continue
        if not in_range(settings, samples, weights, first, count):
            return 1

        # Sort the symbols by level. Erasures fill the last pass up, so that all levels loop alike.
        passes = (count + levels - 1) // levels
        for level in range(levels):
            credit = 0
            for index in range(passes):
                at, to = item(layout, 3 * level + 1) + index * levels, 4 * (level * passes + index)
                sample = item(samples, first + at) if at < count else 0
                weight = item(weights, first + at) if at < count else 0
                bin_ = (sample ^ sample >> 63) >> settings[BIN_SHIFT]
                credit += item(credits, weight * credits.shape[1] + bin_)
                put(symbols, to, sample - 1 if euclid else sample)
                # A shift that leaves nothing of the error erases the symbol.
                shift = MAX_WEIGHT - weight >> 1 if weight else 15
                put(symbols, to + 1, shift if euclid else weight)
                put(symbols, to + 2, 2 << (~weight & 1))
                put(symbols, to + 3, 2 + (~weight & 1))
            toll = int(item(tolls, item(layout, 3 * level + 2)))
            put(terms, level, ceiling + toll - (credit if credit < ceiling else ceiling))

        for at in range(0, 2 * half, LANES):
            store(stack, at, spread32(0 if at in (0, half) else ABSENT))
        old, new, size, accepted = LANES, half + LANES, 0, False
        step = level = spine = spent = origin = 0
        syndrome = item(syndromes, levels << k)
        while True:
            node, shared = last - step, multiply(products, np.int64(0), spine)
            put(nodes, FIELDS * node + SHARED, shared)
            put(nodes, FIELDS * node + SYNDROME, syndrome)
            put(nodes, FIELDS * node + LEVEL, level)
            put(nodes, FIELDS * node + ORIGIN, origin)
            best, kids = np.int64(item(stack, old)), spread32(ABSENT)
            if level < levels:
                sums, matrix, word, left = spread16(0), 0, 0, 0
                for index in range(passes):
                    if left < c:
                        matrix += 1
                        word, left = multiply(products, matrix, shared), 64
                    row = load(rows, ((index << c) + (word & (1 << c) - 1)) * LANES)
                    word, left, at = word >> c, left - c, 4 * (level * passes + index)
                    if euclid:
                        error = spread16(item(symbols, at)) - row
                        steps = lower((error ^ error >> 15) >> item(symbols, at + 1), largest)
                        cost = steps * (steps + 1) + item(symbols, at + 2) >> item(symbols, at + 3)
                    else:
                        cost = gather(table, item(symbols, at) << c, row) * item(symbols, at + 1)
                    sums = saturating_add(sums, lower(cost, most))

                # Barred groups sort last. The next path is found without waiting for the sort.
                barred = spread16(0) - (lanes & (item(layout, 3 * level) | -1 << k)) >> 15
                short = lower(sums, ceiling) << 4 | lanes | barred
                base, least = (item(terms, level) << origin_bits) + (node << k), lane_minimum(short)
                kid = base + (least >> 4 << origin_bits) + (least & 15)
                best = kid if kid < best else best
                wide, allowed = widen(ascending(short)), 1 << item(layout, 3 * level + 2)
                kids = (wide >> 4 << origin_bits) + (wide & 15) + base
                kids = kids | spread32(allowed - 1) - widen(lanes) >> 31 & ABSENT
            elif not syndrome:
                accepted = heard_enough(settings, layout, tells, samples, weights, first, count)
            if accepted or best == ABSENT or step == last:
                break

            rise = (best >> origin_bits) - ceiling
            size = size + STACK_CHILDREN if size + STACK_CHILDREN < room else room
            _merge(stack, old, new, size, kids, rise << origin_bits, limit)
            store(stack, new + room, spread32(ABSENT))
            old, new, spent, step = new, old, spent + rise, step + 1
            origin = best & (1 << origin_bits) - 1
            parent, group = FIELDS * (origin >> k), origin & (1 << k) - 1
            level = item(nodes, parent + LEVEL)
            spine = item(nodes, parent + SHARED) ^ item(branch_spines, group)
            syndrome = item(nodes, parent + SYNDROME) ^ item(syndromes, (level << k) + group)
            level += 1

        spell(settings, nodes, step, groups, payloads[block])
        results[block, 0], results[block, 1], results[block, 2] = spent, accepted - 1, step + 1
    return 0
