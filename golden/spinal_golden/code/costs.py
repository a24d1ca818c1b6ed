"""The integer cost of a received symbol under each label, and the tables that it reads."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import MAX_WEIGHT, Config
from spinal_golden.code.constellation import POINT_RMS, sent_points


def sample_rms(config: Config) -> int:
    """The signal's RMS in sample units: 7/32 of full scale, which leaves room for noise."""
    return 7 << (config.sample_bits - 6)


@lru_cache(maxsize=64)
def decoder_points(config: Config) -> tuple[int, ...]:
    """Each label's point in sample units. An entry P stands for the value P + 1/2."""
    scale = sample_rms(config)
    return tuple(
        point * scale // POINT_RMS if point > 0 else ~(-point * scale // POINT_RMS)
        for point in sent_points(config).tolist()
    )


@lru_cache(maxsize=64)
def cost_table(config: Config) -> tuple[tuple[int, ...], ...]:
    """The cost of each sent label (inner) for each received value (outer) of `table`.

    A cost is the log-likelihood ratio against the likeliest label, at 16 nats to full scale.
    Samples past the last column of `transitions` cost nothing.
    """
    if config.metric != "table":
        return ()
    most, per_nat = 2**config.cost_width - 1, nat(config)
    rows = [
        tuple(
            min(most, round(per_nat * (math.log(max(column)) - math.log(p)))) if p else most
            for p in column
        )
        for column in zip(*config.transitions, strict=True)
    ]
    return (*rows, *[(0,) * 2**config.c] * (2**config.sample_width - len(rows)))


def nat(config: Config) -> float:
    """The integer cost of one nat of log-likelihood, for `euclid` and `table`."""
    if config.metric == "table":
        return 2.0 ** (config.cost_width - 4)
    return 49 * 2.0 ** (2 * config.error_bits - 12)


def distances(config: Config, samples: NDArray) -> NDArray[np.int64]:
    """The Hamming distance from each received label (rows) to each label (columns)."""
    differing = samples.astype(np.int64)[:, None] ^ np.arange(2**config.c)
    return np.bitwise_count(differing).astype(np.int64)


def fixed_costs(config: Config, samples: NDArray, weights: NDArray) -> NDArray[np.int64]:
    """The RTL's cost for each symbol (rows) under each label (columns)."""
    weight = weights[:, None]
    if config.metric == "euclid":
        shift, halve = divmod(MAX_WEIGHT - weight, 2)
        error = samples[:, None] + ~np.array(decoder_points(config))  # the true error less 1/2
        size = np.minimum(np.maximum(error, ~error) >> shift, 2**config.error_bits - 1)
        costs = (((2 * size + 1) ** 2 + (8 << halve)) >> (4 + halve)) * (weight > 0)
    elif config.metric == "hamming":
        costs = weight * distances(config, samples)
    else:
        costs = weight * np.array(cost_table(config))[samples]
    return np.minimum(costs, 2**config.cost_width - 1)
