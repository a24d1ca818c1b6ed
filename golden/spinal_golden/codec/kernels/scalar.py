"""The beam search for any hash and arithmetic, a child at a time, with the beam in a heap.

Costs are doubles, which hold those of fixed point exactly.
"""

import numpy as np
from numba import float64, int32, int64, uint8
from numpy.typing import NDArray

from spinal_golden.codec.kernels import (
    CEILING,
    LOOKUP3,
    PATHS,
    C,
    K,
    given,
    helper,
    kernel,
)
from spinal_golden.codec.kernels.hashing import affine_labels, lookup3, lookup3_labels, multiply
from spinal_golden.codec.kernels.simd import keep_loops
from spinal_golden.codec.kernels.survivors import best_checked, children, trace_back
from spinal_golden.codec.kernels.symbols import heard_enough, symbol_cost


@helper
def _sink(costs: NDArray, origins: NDArray, size: int, cost: float, origin: int) -> None:
    """Replace the top of a heap, which is its worst child, and let the new one sink."""
    at = 0
    while 2 * at + 1 < size:
        low = 2 * at + 1
        if low + 1 < size:
            low += (costs[low + 1] > costs[low]) | (
                (costs[low + 1] == costs[low]) & (origins[low + 1] > origins[low])
            )
        if cost > costs[low] or (cost == costs[low] and origin > origins[low]):
            break
        costs[at], origins[at], at = costs[low], origins[low], low
    costs[at], origins[at] = cost, origin


@kernel(
    int64(
        given(int64), given(int64, 2), given(int64), given(int64, 2), given(int64, 3),
        given(int64), given(int32, 2), given(float64, 2),
        given(float64, 2), given(float64, 2), given(int64), uint8[:, ::1], float64[:, ::1],
    )
)  # fmt: skip
def search(
    settings: NDArray,
    layout: NDArray,
    tells: NDArray,
    syndromes: NDArray,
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
    """Decode a row of `samples` into each row of `payloads`, and (cost, rank) of `results`.

    A row whose count is negative is left as it is.
    """
    keep_loops()
    k, c, beam, levels = settings[K], settings[C], settings[PATHS], len(layout)
    ceiling = settings[CEILING] if settings[CEILING] else np.inf
    most_passes = samples.shape[1] // levels + 1
    rows, labels = np.empty((most_passes, 1 << c), np.float64), np.empty(most_passes, np.int64)
    costs, totals = np.empty(beam, np.float64), np.empty(beam, np.float64)
    spines, shared = np.empty(beam, np.int64), np.empty(beam, np.int64)
    origins, data = np.empty((levels, beam), np.int32), np.empty(levels + 2, np.uint8)

    for block in range(len(counts)):
        offset, count = block * samples.shape[1], counts[block]
        if count < 0:
            continue
        survivors, subtracted, costs[0], spines[0] = 1, 0.0, 0.0, 0
        for level in range(levels):
            known, place, heap = layout[level, 0], layout[level, 1], origins[level]
            passes = (count - place + levels - 1) // levels
            for index in range(passes):
                at = place + index * levels
                sample, weight = samples[block, at], weights[block, at]
                for label in range(1 << c):
                    rows[index, label] = symbol_cost(settings, table, sample, weight, label)

            kept = children(survivors, k, known, beam)
            for at in range(kept):
                totals[at], heap[at] = np.inf, 0
            for parent in range(survivors):
                # No symbol costs less than nothing, and parents come best first.
                if costs[parent] >= totals[0]:
                    break
                if settings[LOOKUP3]:
                    shared[parent] = spines[parent]
                else:
                    shared[parent] = multiply(products, np.int64(0), spines[parent])
                    affine_labels(products, shared[parent], c, passes, labels)
                for branch in range(1 << k):
                    if branch & known:
                        continue
                    total = costs[parent]
                    if settings[LOOKUP3]:
                        lookup3_labels(lookup3(shared[parent], branch), c, passes, labels)
                    for index in range(passes):
                        total += rows[index, labels[index] ^ branch_labels[branch, index]]
                    total = total if total < ceiling else ceiling
                    if total < totals[0]:
                        _sink(totals, heap, kept, total, parent << k | branch)

            for last in range(kept - 1, 0, -1):
                total, origin = totals[last], np.int64(heap[last])
                totals[last], heap[last] = totals[0], heap[0]
                _sink(totals, heap, last, total, origin)
            survivors, subtracted = kept, subtracted + totals[0]
            for rank in range(kept):
                spine, branch = shared[heap[rank] >> k], heap[rank] & (1 << k) - 1
                costs[rank] = totals[rank] - totals[0]
                if settings[LOOKUP3]:
                    spines[rank] = lookup3(spine, branch)
                else:
                    spines[rank] = spine ^ branch_spines[branch]

        rank = best_checked(settings, syndromes, origins, survivors)
        if rank >= 0 and not heard_enough(settings, layout, tells, samples, weights, offset, count):
            rank = -1
        trace_back(settings, origins, rank if rank > 0 else 0, data)
        results[block, 0], results[block, 1] = subtracted + costs[rank if rank > 0 else 0], rank
        for at in range(payloads.shape[1]):
            payloads[block, at] = data[at]
    return 0
