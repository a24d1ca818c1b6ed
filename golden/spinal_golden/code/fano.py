"""The terms of Fano's metric, with which the stack search compares paths of different lengths.

A path pays a toll for each bit that it guesses, and earns a credit for each symbol that it meets.
So the right path's cost tends to fall as it grows, and a wrong path's to rise.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import MAX_WEIGHT, Config
from spinal_golden.code.costs import fixed_costs, nat

# `euclid` keeps one credit for each of 2^4 ranges of a sample's magnitude.
BIN_BITS = 4


def _rounded(value: float) -> int:
    """Round half up, with a margin so that no machine's last digit decides a tie."""
    return math.floor(value + 0.5 + 1e-9)


def exact_credits(costs: NDArray, one_nat: float) -> NDArray[np.float64]:
    """For each row of costs, minus the logarithm of the likelihood averaged over the labels."""
    least = costs.min(axis=1)
    return least - one_nat * np.log(np.exp((least[:, None] - costs) / one_nat).mean(axis=1))


def tolls(config: Config) -> tuple[int, ...]:
    """The toll of a level with 0, 1, ... k free bits. Empty for the beam search."""
    if config.search != "stack":
        return ()
    return tuple(_rounded(nat(config) * math.log(2) * free) for free in range(config.k + 1))


@lru_cache(maxsize=64)
def credit_table(config: Config) -> tuple[tuple[int, ...], ...]:
    """The credit of a symbol, by weight (outer) and bin (inner). Empty for the beam search."""
    if config.search != "stack":
        return ()
    samples = np.arange(2**config.sample_width // (2 if config.metric == "euclid" else 1))
    bins = 2**BIN_BITS if config.metric == "euclid" else len(samples)
    rows = []
    for weight in range(MAX_WEIGHT + 1):
        costs = fixed_costs(config, samples, np.full_like(samples, weight))
        means = exact_credits(costs, nat(config)).reshape(bins, -1).mean(axis=1)
        rows.append(tuple(map(_rounded, means)))
    return tuple(rows)


def fixed_credits(config: Config, samples: NDArray, weights: NDArray) -> NDArray[np.int64]:
    """Look up the credit of each symbol."""
    bins = samples
    if config.metric == "euclid":
        bins = np.maximum(samples, ~samples) >> (config.sample_bits - 1 - BIN_BITS)
    return np.array(credit_table(config))[weights, bins]
