"""Keeping a hopeful SNR from spoiling a block that has symbols to spare.

Costs grow with the weight, and a level's sum of them has a ceiling. At a weight that is too high,
every pass brings the right path nearer to that ceiling, where it ties with all the others. But a
block never needs more weight than the lowest SNR at which its passes decode: if the channel is
worse it fails anyway, and if it is better a gloomy weight will do.
"""

import math

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config

_SHARE_OF_CAPACITY = 0.8  # about the most that a decoder reaches
_HEADROOM = math.sqrt(2)  # the least that is left over the lowest SNR that decodes
_DEEPEST = 40  # the most steps of weight to take off


def least_snr_db(config: Config, passes: float) -> float:
    """Roughly the lowest SNR at which so many passes decode."""
    return 10 * math.log10(4 ** (config.k / max(1, passes) / _SHARE_OF_CAPACITY) - 1)


def _lowest_useful(config: Config) -> float:
    """The SNR below which costs round to nothing, or the weight to an erasure's."""
    rounding = 2.0 ** (7 - 2 * config.error_bits)
    first_weight = 2.0 ** (2 * (config.sample_bits - config.error_bits) - 15)
    return max(rounding, first_weight)


def tempered(config: Config, length: int, snrs: NDArray, present: NDArray) -> NDArray[np.float64]:
    """Halve each block's linear SNRs for as long as they promise far more than it needs.

    A block is a row of `present`. `snrs` has that shape, or is one number for all symbols.
    """
    counts = present if snrs.ndim else present.sum(axis=1, keepdims=True)
    needed = config.levels(length) * config.k / _SHARE_OF_CAPACITY
    mean = (counts * snrs).sum(axis=1, keepdims=True) / present.sum(axis=1, keepdims=True).clip(1)
    low, high = np.zeros(mean.shape), np.full(mean.shape, float(_DEEPEST))
    while (high - low > 1).any():
        steps = (low + high) // 2
        bits = counts * np.minimum(np.log2(1 + snrs / 2**steps / _HEADROOM) / 2, config.c)
        spare = bits.sum(axis=1, keepdims=True) >= needed
        spare &= mean / 2**steps >= _lowest_useful(config)
        low, high = np.where(spare, steps, low), np.where(spare, high, steps)
    return present * (snrs / 2**low)
