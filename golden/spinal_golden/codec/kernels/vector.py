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
from spinal_golden.codec.kernels.selection import (
    ABSENT,
    INDEX_BITS,
    INDEX_MASK,
    STRIDE,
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
from spinal_golden.codec.kernels.survivors import children, trace_back
from spinal_golden.codec.kernels.symbols import heard_enough, in_range

_LANE_NUMBERS = np.arange(LANES, dtype=np.int32)


@helper
def _row(rows: NDArray, start: int, words: NDArray, parent: int, used: int, c: int) -> Any:
    return load(rows, start + (words[parent] >> used & (1 << c) - 1) * LANES)


@helper
def _add(sums: NDArray, at: int, cost: Any, row_bits: int) -> int:
    store(sums, at, saturating_add(load(sums, at), cost))
    return at + (1 << row_bits)


@kernel(
    int64(
        given(int64), given(int64, 2), given(int64), given(int64), given(int64, 3), given(int64),
        given(int16, 4), given(int16, 2),
        given(int64, 2), given(int64, 2), given(int64), uint8[:, ::1], float64[:, ::1],
    )
)  # fmt: skip
def search(
    settings: NDArray,
    layout: NDArray,
    crc_table: NDArray,
    tells: NDArray,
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
    lane_numbers = load(_LANE_NUMBERS, 0)
    for at in range(0, beam << row_bits, LANES):
        store(sums, at, spread16(0))

    for block in range(len(counts)):
        offset, count = block * samples.shape[1], counts[block]
        if not in_range(settings, samples, weights, offset, count):
            return 1
        whole_passes, rest = count // levels, count % levels
        survivors, least, subtracted, threshold, costs[0], spines[0] = 1, 0, 0, 0, 0, 0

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

            for first in range(0, 1 << row_bits, LANES):
                places = lane_numbers + first
                barred = spread32(0) - (places & (known | -1 << k)) >> 31 & ABSENT
                for parent in range(survivors):
                    at = (parent << row_bits) + first
                    total = lower(saturating_add(load(sums, at), costs[parent] - least), ceiling)
                    store(keys, at, widen(total) << INDEX_BITS | places & INDEX_MASK | barred)
                    store(sums, at, spread16(0))
                    places = places + (1 << row_bits)

            survivors = children(survivors, k, known, beam)
            if beam <= 4:
                keep_four(keys, size, costs, chosen)
            elif beam <= 16:
                keep_sixteen(keys, size, costs, chosen)
            else:
                threshold = keep_many(
                    keys, size, survivors, threshold, ceiling, near, starts, costs, chosen
                )
            least = costs[0]
            subtracted += least
            for rank in range(survivors):
                parent, branch = chosen[rank] >> row_bits, chosen[rank] & (1 << k) - 1
                origins[level, rank] = parent << k | branch
                spines[rank] = item(shared, parent) ^ item(branch_spines, branch)

        for checked in (survivors, 0):
            rank = trace_back(settings, crc_table, origins, checked, data)
            if rank < 0 or heard_enough(settings, layout, tells, samples, weights, offset, count):
                break
        results[block, 0] = subtracted - least + costs[rank if rank > 0 else 0]
        results[block, 1] = rank
        for at in range(payloads.shape[1]):
            payloads[block, at] = data[at]
    return 0
