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
# In floating point a credit's logarithm is rounded to one part in this, so that the last digits of
# a library's `exp` do not break ties.
FLOAT_GRID = 2**20


def _rounded(value: float) -> int:
    """Round half up, with a margin so that no machine's last digit decides a tie."""
    return math.floor(value + 0.5 + 1e-9)


def _log_mean_ratio(costs: NDArray, one_nat: float) -> NDArray[np.float64]:
    """For each row of costs, ln of the labels' mean likelihood over that of the likeliest."""
    return np.log(np.exp((costs.min(axis=1, keepdims=True) - costs) / one_nat).mean(axis=1))


@lru_cache(maxsize=64)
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
        exact = costs.min(axis=1) - nat(config) * _log_mean_ratio(costs, nat(config))
        rows.append(tuple(map(_rounded, exact.reshape(bins, -1).mean(axis=1))))
    return tuple(rows)


def bin_shift(config: Config) -> int:
    """The low bits of a sample's magnitude that its credit ignores."""
    return config.sample_bits - 1 - BIN_BITS if config.metric == "euclid" else 0


def fixed_credits(config: Config, samples: NDArray, weights: NDArray) -> NDArray[np.int64]:
    """Look up the credit of each symbol."""
    bins = np.maximum(samples, ~samples) >> bin_shift(config)
    return np.array(credit_table(config))[weights, bins]


def float_credits(costs: NDArray) -> NDArray[np.float64]:
    """The credit of each symbol, from its row of costs in nats."""
    return costs.min(axis=1) - np.rint(_log_mean_ratio(costs, 1) * FLOAT_GRID) / FLOAT_GRID
