"""The beam search for the affine hash in fixed point, 16 children at a time.

Siblings' labels are one label XOR constants. So for each pass and label, one row of `rows` has
what the metric needs of all 2^k children: their points for `euclid`, else their labels.
"""

from typing import Any

import numpy as np
from numba import float64, int16, int64, uint8
from numpy.typing import NDArray

from spinal_golden.code.config import MAX_WEIGHT
from spinal_golden.codec.kernels import (
    CEILING,
    ERROR_BITS,
    FIXED_EUCLID,
    HAMMING,
    METRIC,
    MOST,
    PATHS,
    C,
    K,
    given,
    helper,
    kernel,
)
from spinal_golden.codec.kernels.hashing import multiply
from spinal_golden.codec.kernels.networks import lowest_four
from spinal_golden.codec.kernels.selection import (
    ABSENT,
    INDEX_BITS,
    INDEX_MASK,
    STRIDE,
    insert_four,
    keep_four,
    keep_many,
    keep_sixteen,
)
from spinal_golden.codec.kernels.simd import (
    LANES,
    aligned,
    count_ones,
    gather,
    item,
    keep_loops,
    load,
    lower,
    saturating_add,
    spread16,
    spread32,
    store,
    widen,
)
from spinal_golden.codec.kernels.survivors import best_checked, children, trace_back
from spinal_golden.codec.kernels.symbols import heard_enough, in_range

_LANE_NUMBERS = np.arange(LANES, dtype=np.int16)
_SHORT_INDEX_BITS = 6  # four parents of 16 children


@helper
def _row(rows: NDArray, start: int, words: NDArray, parent: int, used: int, c: int) -> Any:
    return load(rows, start + (words[parent] >> used & (1 << c) - 1) * LANES)


@helper
def _add(sums: NDArray, at: int, cost: Any, row_bits: int) -> int:
    store(sums, at, saturating_add(load(sums, at), cost))
    return at + (1 << row_bits)


@helper
def _take_totals(sums: NDArray, at: int, cost: int, ceiling: int) -> Any:
    """Add a parent's cost to a vector of its children's sums, which then start again from 0."""
    totals = lower(saturating_add(load(sums, at), cost), ceiling)
    store(sums, at, spread16(0))
    return totals


@helper
def _make_keys(
    sums: NDArray,
    parents: int,
    row_bits: int,
    barred: int,
    ceiling: int,
    costs: NDArray,
    keys: NDArray,
) -> None:
    """Give every child its key. One whose branch has a bit of the mask `barred` is absent."""
    for first in range(0, 1 << row_bits, LANES):
        places = widen(load(_LANE_NUMBERS, 0)) + first
        absent = spread32(0) - (places & barred) >> 31 & ABSENT
        for parent in range(parents):
            at = (parent << row_bits) + first
            totals = _take_totals(sums, at, costs[parent] - costs[0], ceiling)
            store(keys, at, widen(totals) << INDEX_BITS | places & INDEX_MASK | absent)
            places = places + (1 << row_bits)


@helper
def _keep_four_short(
    sums: NDArray, parents: int, barred: int, ceiling: int, costs: NDArray, chosen: NDArray
) -> None:
    """`_make_keys` and `keep_four` for keys that fit 16 bits, which halves the vectors."""
    places, highest = load(_LANE_NUMBERS, 0), spread16(-1)
    absent, lists = spread16(0) - (places & barred) >> 15, (highest, highest, highest, highest)
    for parent in range(parents):
        totals = _take_totals(sums, parent * LANES, costs[parent] - costs[0], ceiling)
        lists = insert_four(lists, totals << _SHORT_INDEX_BITS | places | absent)
        places = places + LANES
    best = lowest_four(lists)
    for rank in range(4):
        costs[rank] = (best[rank] & 0xFFFF) >> _SHORT_INDEX_BITS
        chosen[rank] = best[rank] & (1 << _SHORT_INDEX_BITS) - 1


@kernel(
    int64(
        given(int64), given(int64, 2), given(int64), given(int64, 2), given(int64, 3),
        given(int64), given(int16, 4), given(int16, 2),
        given(int64, 2), given(int64, 2), given(int64), uint8[:, ::1], float64[:, ::1],
    )
)  # fmt: skip
def search(
    settings: NDArray,
    layout: NDArray,
    tells: NDArray,
    syndromes: NDArray,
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
    """As `scalar.search`, but return 1 at once if a sample or a weight is out of range."""
    keep_loops()
    k, c, beam, levels = settings[K], settings[C], settings[PATHS], len(layout)
    metric, most, ceiling = settings[METRIC], settings[MOST], settings[CEILING]
    largest = (1 << settings[ERROR_BITS]) - 1
    row_bits = k if k > 4 else 4  # a row is padded to a whole vector
    words, sums = np.empty(beam, np.int64), aligned(np.empty((beam << row_bits) + 32, np.int16))
    spines, shared = np.empty(beam, np.int64), np.empty(beam, np.int64)
    costs = aligned(np.empty(beam + 2 * LANES, np.int32))
    chosen = aligned(np.empty(beam + 2 * LANES, np.int32))
    keys = aligned(np.empty((beam << row_bits) + STRIDE + LANES, np.int32))
    near, starts = np.empty(beam << k, np.int32), np.empty(ceiling + 1 + LANES, np.int32)
    origins, data = np.empty((levels, beam), np.int32), np.empty(levels + 2, np.uint8)
    short_keys = beam <= 4 and k <= 4 and ceiling < 1 << 16 - _SHORT_INDEX_BITS
    for at in range(0, beam << row_bits, LANES):
        store(sums, at, spread16(0))

    for block in range(len(counts)):
        offset, count = block * samples.shape[1], counts[block]
        if count < 0:
            continue
        if not in_range(settings, samples, weights, offset, count):
            return 1
        whole_passes, rest = count // levels, count % levels
        survivors, subtracted, threshold, costs[0], spines[0] = 1, 0, 0, 0, 0

        for level in range(levels):
            known, place = layout[level, 0], layout[level, 1]
            size, matrix, used = survivors << row_bits, 0, 64
            for parent in range(survivors):
                shared[parent] = multiply(products, np.int64(0), spines[parent])

            for index in range(whole_passes + (place < rest)):
                if used + c > 64:
                    matrix, used = matrix + 1, 0
                    for parent in range(survivors):
                        words[parent] = multiply(products, matrix, shared[parent])
                at = offset + place + index * levels
                sample, weight = item(samples, at), item(weights, at)
                for first in range(0, 1 << row_bits, LANES):
                    # Each metric has a loop of its own, to keep the choice out of the hottest one.
                    start, at = (index << row_bits) + first << c, first
                    if metric == FIXED_EUCLID:
                        # A shift that leaves nothing of the error erases the symbol.
                        halve, shift = ~weight & 1, MAX_WEIGHT - weight >> 1 if weight else 15
                        for parent in range(survivors):
                            error = spread16(sample - 1) - _row(rows, start, words, parent, used, c)
                            steps = lower((error ^ error >> 15) >> shift, largest)
                            # This is ((2 steps + 1)^2 + (8 << halve)) >> (4 + halve).
                            cost = steps * (steps + 1) + (2 << halve) >> 2 + halve
                            at = _add(sums, at, lower(cost, most), row_bits)
                    elif metric == HAMMING:
                        for parent in range(survivors):
                            cost = count_ones(_row(rows, start, words, parent, used, c) ^ sample)
                            at = _add(sums, at, lower(cost * weight, most), row_bits)
                    else:
                        for parent in range(survivors):
                            labels = _row(rows, start, words, parent, used, c)
                            cost = gather(table, sample << c, labels)
                            at = _add(sums, at, lower(cost * weight, most), row_bits)
                used += c

            parents, survivors = survivors, children(survivors, k, known, beam)
            barred = known | -1 << k
            if short_keys:
                _keep_four_short(sums, parents, barred, ceiling, costs, chosen)
            else:
                _make_keys(sums, parents, row_bits, barred, ceiling, costs, keys)
                if beam <= 4:
                    keep_four(keys, size, costs, chosen)
                elif beam <= 16:
                    keep_sixteen(keys, size, costs, chosen)
                else:
                    threshold = keep_many(
                        keys, size, survivors, threshold, ceiling, near, starts, costs, chosen
                    )
            subtracted += costs[0]
            for rank in range(survivors):
                parent, branch = chosen[rank] >> row_bits, chosen[rank] & (1 << k) - 1
                origins[level, rank] = parent << k | branch
                spines[rank] = item(shared, parent) ^ item(branch_spines, branch)

        rank = best_checked(settings, syndromes, origins, survivors)
        if rank >= 0 and not heard_enough(settings, layout, tells, samples, weights, offset, count):
            rank = -1
        trace_back(settings, origins, rank if rank > 0 else 0, data)
        results[block, 0] = subtracted - costs[0] + costs[rank if rank > 0 else 0]
        results[block, 1] = rank
        for at in range(payloads.shape[1]):
            payloads[block, at] = data[at]
    return 0
