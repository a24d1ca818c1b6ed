"""Choose, among draws of the matrix C, the one whose siblings are hardest to confuse."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code import gf2
from spinal_golden.code.config import Config
from spinal_golden.code.constellation import exact_points
from spinal_golden.code.stream import stream_labels

PASS_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
# Scores this close to the lowest tie with it, so that rounding cannot reorder equal draws.
TIE = 1e-6
_DRAWS_AT_ONCE = 250


def crossover(capacity: float) -> float:
    """The crossover probability of the BSC that has a capacity."""
    low, high = 0.0, 0.5
    for _ in range(60):
        p = (low + high) / 2
        if 1 + p * math.log2(p) + (1 - p) * math.log2(1 - p) > capacity:
            low = p
        else:
            high = p
    return low


def _bhattacharyya(config: Config) -> Iterator[tuple[int, NDArray[np.float64]]]:
    """Yield each pass count L with Z_L(d), for every label difference d."""
    points = exact_points(config)
    labels = np.arange(len(points))
    for passes in PASS_COUNTS:
        capacity = 1.3 * config.k / passes
        if config.c > 1:
            snr = 4 ** min(capacity, config.c - 0.7) - 1
            gaps = (points - points[labels ^ difference] for difference in labels)
            yield passes, np.array([np.exp(gap * gap * (-snr / 8)).mean() for gap in gaps])
        elif passes >= config.k:
            p = crossover(min(capacity, 0.92))
            yield passes, np.array([1, 2 * math.sqrt(p * (1 - p))])


def scores(config: Config, draws: NDArray[np.uint64], taps: int) -> NDArray[np.float64]:
    """Score each row of `draws`, the k columns of one C. Lower is better."""
    coefficients = list(_bhattacharyya(config))
    total = np.zeros(len(draws))
    for start in range(0, len(draws), _DRAWS_AT_ONCE):
        rows = slice(start, start + _DRAWS_AT_ONCE)
        columns = stream_labels(draws[rows].T, taps, config.nu, config.c, PASS_COUNTS[-1])
        differences = gf2.span(columns)[1:]
        for passes, z in coefficients:
            total[rows] += np.log(z[differences[..., :passes]].prod(axis=-1).sum(axis=0))
    return total


def best_draw(config: Config, draws: NDArray[np.uint64], taps: int) -> int:
    """The index of the first draw that ties with the lowest score."""
    if len(draws) == 1:
        return 0
    score = scores(config, draws, taps)
    return int(np.argmax(score <= score.min() + TIE))
