"""Exact selection from packed keys, without sorting them all.

A key is a child's cost above `INDEX_BITS` bits of its index in the array of keys. That index rises
with the parent's rank and then the branch, so it breaks ties as the reference decoder does.
"""

from typing import Any

from numpy.typing import NDArray

from spinal_golden.codec.kernels import helper
from spinal_golden.codec.kernels.networks import lowest_four, lowest_sixteen
from spinal_golden.codec.kernels.simd import (
    LANES,
    higher,
    item,
    keep_loops,
    lane_sum,
    load,
    lower,
    signs,
    spread32,
    store,
    trailing_zeros,
)

INDEX_BITS = 12  # enough for 16 parents at k = 8; `keep_many` ignores these bits
INDEX_MASK = 2**INDEX_BITS - 1
ABSENT = 2**31 - 1  # the key of a lane that holds no child
STRIDE = 4 * LANES  # `keep_many` reads this many keys at a time


@helper
def insert_four(lists: Any, new: Any) -> Any:
    """Put each lane of `new` into that lane's ascending list, which four vectors hold."""
    first, second, third, fourth = lists
    return (
        lower(first, new),
        lower(second, higher(first, new)),
        lower(third, higher(second, new)),
        lower(fourth, higher(third, new)),
    )


@helper
def keep_four(keys: NDArray, size: int, costs: NDArray, chosen: NDArray) -> None:
    """Write the cost and the index of the four lowest keys, in order, with no branch to predict."""
    keep_loops()
    absent = spread32(ABSENT)
    lists = absent, absent, absent, absent
    for at in range(0, size, LANES):
        lists = insert_four(lists, load(keys, at))
    best = lowest_four(lists)
    for rank in range(4):
        costs[rank], chosen[rank] = best[rank] >> INDEX_BITS, best[rank] & INDEX_MASK


@helper
def keep_sixteen(keys: NDArray, size: int, costs: NDArray, chosen: NDArray) -> None:
    """As `keep_four`, for the 16 lowest keys."""
    keep_loops()
    best = spread32(ABSENT)
    for at in range(0, size, LANES):
        best = lowest_sixteen(best, load(keys, at))
    store(costs, 0, best >> INDEX_BITS)
    store(chosen, 0, best & INDEX_MASK)


@helper
def keep_many(
    keys: NDArray,
    size: int,
    kept: int,
    guess: int,
    ceiling: int,
    near: NDArray,
    starts: NDArray,
    costs: NDArray,
    chosen: NDArray,
) -> int:
    """Write the cost and the index of the `kept` lowest keys, in order.

    Finds a threshold, trying `guess` first, that lets few more than `kept` through, sorts those by
    counting, and gives the threshold. `near` and `starts` are scratch space.
    """
    keep_loops()
    for at in range(size, size + STRIDE, LANES):
        store(keys, at, spread32(ABSENT))
    low, threshold, leap = 0, ceiling, (guess >> 3) + 1
    while low < threshold:
        counts, bound = spread32(0), guess + 1 << INDEX_BITS
        for at in range(0, size, 2 * LANES):
            counts = (
                counts - (load(keys, at) - bound >> 31) - (load(keys, at + LANES) - bound >> 31)
            )
        count = lane_sum(counts)
        # Leaps double until they overshoot; from then on this is a bisection.
        if count < kept:
            low, guess = guess + 1, guess + leap
        else:
            threshold, guess = guess, guess - leap
            if count <= kept + (kept >> 1) + LANES:
                break
        leap += leap
        if not low <= guess < threshold:
            guess = low + threshold >> 1

    found, least, bound = 0, threshold, threshold + 1 << INDEX_BITS
    for start in range(0, size, STRIDE):
        hits = 0
        for lane in range(0, STRIDE, LANES):
            hits |= signs(load(keys, start + lane) - bound) << lane
        while hits:
            near[found] = at = start + trailing_zeros(hits)
            cost = item(keys, at) >> INDEX_BITS
            found, least, hits = found + 1, cost if cost < least else least, hits & hits - 1

    for at in range(least, threshold + 1, LANES):
        store(starts, at, spread32(0))
    for at in range(found):
        starts[item(keys, near[at]) >> INDEX_BITS] += 1
    rank = 0
    for cost in range(least, threshold + 1):
        starts[cost], rank = rank, rank + starts[cost]
    for at in range(found):
        cost = item(keys, near[at]) >> INDEX_BITS
        rank = starts[cost]
        starts[cost], rank = rank + 1, rank if rank < kept else kept
        costs[rank], chosen[rank] = cost, near[at]
    return threshold
