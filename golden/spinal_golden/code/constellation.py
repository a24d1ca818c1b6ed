"""The map from labels to points on the real line."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config

POINT_RMS = 4096


@lru_cache(maxsize=64)
def _exact(c: int, mapping: str, beta: float) -> tuple[float, ...]:
    quantiles = [(label + 0.5) / 2**c for label in range(2 ** (c - 1), 2**c)]
    if mapping == "uniform":
        upper = [quantile - 0.5 for quantile in quantiles]
    else:
        cut = NormalDist().cdf(-beta)
        upper = [NormalDist().inv_cdf(cut + (1 - 2 * cut) * quantile) for quantile in quantiles]
    rms = math.sqrt(math.fsum(point**2 for point in upper) / len(upper))
    return tuple(point / rms for point in [-point for point in reversed(upper)] + upper)


def exact_points(config: Config) -> NDArray[np.float64]:
    """Each label's unrounded point, at a mean power of 1."""
    return np.array(_exact(config.c, config.mapping, config.beta))


def sent_points(config: Config) -> NDArray[np.int64]:
    """Each label's point as the encoder sends it: a 16-bit integer, RMS `POINT_RMS`."""
    return np.rint(exact_points(config) * POINT_RMS).astype(np.int64)


def unit_points(config: Config) -> NDArray[np.float64]:
    """The sent points, scaled so that their actual mean power is 1."""
    points = sent_points(config)
    return points / math.sqrt(np.mean(points**2))
