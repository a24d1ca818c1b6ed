"""What the searches ask of received symbols: their range, their costs, and what they settle."""

from numpy.typing import NDArray

from spinal_golden.code.config import MAX_WEIGHT
from spinal_golden.codec.kernels import (
    ERROR_BITS,
    FIXED_EUCLID,
    FLOAT_EUCLID,
    HAMMING,
    HELD,
    HIGH,
    LOW,
    METRIC,
    MOST,
    STEPS,
    TABLE,
    K,
    helper,
)
from spinal_golden.codec.kernels.simd import item, keep_loops


@helper
def in_range(settings: NDArray, samples: NDArray, weights: NDArray, first: int, count: int) -> bool:
    """Check `count` integer symbols, from flat index `first`."""
    low, high, outside = settings[LOW], settings[HIGH], 0
    for at in range(first, first + count):
        sample, weight = item(samples, at), item(weights, at)
        outside |= sample - low | high - sample | weight | MAX_WEIGHT - weight
    return outside >= 0


@helper
def symbol_cost(
    settings: NDArray, table: NDArray, sample: float, weight: float, label: int
) -> float:
    """One symbol's cost under one label, as `fixed_costs` and `float_costs` define it."""
    metric, most = settings[METRIC], settings[MOST]
    if metric == FLOAT_EUCLID:
        distance = sample - item(table, label)
        # The stack search, which has steps, counts in nats.
        cost = weight * (0.5 if settings[STEPS] else 1.0) * (distance * distance)
    elif metric == FIXED_EUCLID:
        error, drop = int(sample - item(table, label)) - 1, MAX_WEIGHT - int(weight)
        size, largest = (error ^ error >> 63) >> (drop >> 1), (1 << settings[ERROR_BITS]) - 1
        odd = 2 * (size if size < largest else largest) + 1
        cost = odd * odd + (8 << (drop & 1)) >> 4 + (drop & 1) if weight else 0
    elif metric == HAMMING:
        cost = weight * item(table, int(sample) ^ label)
    else:
        cost = weight * item(table, int(sample) * table.shape[1] + label)
    return most if most and cost > most else cost


@helper
def heard_enough(
    settings: NDArray,
    layout: NDArray,
    tells: NDArray,
    samples: NDArray,
    weights: NDArray,
    first: int,
    count: int,
) -> bool:
    """Apply `doubt.may_accept` to `count` symbols, from flat index `first`."""
    keep_loops()
    k, held, levels = settings[K], settings[HELD], len(layout)
    doubt, spare, unheard = 0, 0, False
    for level in range(levels):
        free, told, at = item(layout, 3 * level + 2), 0, first + item(layout, 3 * level + 1)
        while at < first + count:
            weight = item(weights, at)
            capped = weight if weight < MAX_WEIGHT else MAX_WEIGHT
            index = item(samples, at) if settings[METRIC] == TABLE else capped
            told += item(tells, int(index)) if weight else 0
            at += levels
        floor = doubt - (k + 1 >> 1) if doubt > held and doubt > k + 1 >> 1 else 0
        doubt = doubt + free - told if doubt + free - told > floor else floor
        spare, unheard = spare + told - free, unheard or (free > 0 and told == 0)
    return (doubt <= held or doubt <= k) and (spare > 0 or not unheard)
