"""The cost of one received symbol under each sent label, in floating and in fixed point."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinal_golden.code.config import MAX_WEIGHT, Config
from spinal_golden.code.constellation import unit_points
from spinal_golden.code.costs import cost_table, decoder_points, distances, sample_rms
from spinal_golden.code.costs import fixed_costs as fixed_costs
from spinal_golden.code.doubt import tells_table
from spinal_golden.support.errors import SpinalError

# A transition of probability 0 costs what this probability would, so that sums stay finite.
_IMPOSSIBLE = 1e-30
# Values and reliabilities up to this cannot overflow a path's cost.
_HUGE = 1e90


def quantise(
    config: Config, values: ArrayLike, reliabilities: ArrayLike
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Turn what a channel gives into the samples and weights that the RTL takes.

    For `euclid`, a value is on the scale of a constellation with mean power 1, and its reliability
    is its linear SNR. For the other metrics a value is an integer, and its reliability is 1. A
    reliability of 0 erases the symbol. One reliability may stand for all.
    """
    value, reliability = np.asarray(values), np.asarray(reliabilities)
    if reliability.ndim and reliability.shape != value.shape:
        raise SpinalError(f"values have shape {value.shape}, but reliabilities {reliability.shape}")
    samples, weights = quantise_rows(config, value, reliability)
    return samples, weights.copy()[()]  # a lone value gets a scalar


def quantise_rows(
    config: Config, values: NDArray, reliabilities: NDArray
) -> tuple[NDArray, NDArray]:
    """`quantise` for reliabilities that rows of values share. The weights are a read-only view."""
    _check("reliabilities", reliabilities, 0, math.inf)
    reliabilities = reliabilities.astype(np.float64, copy=False)
    if config.metric == "euclid":
        _check("values", values, -_HUGE, _HUGE)
        scale, limit = sample_rms(config), 2 ** (config.sample_bits - 1)
        samples = np.clip(np.rint(values.astype(np.float64, copy=False) * scale), -limit, limit - 1)
        # The top weight suits noise with an RMS of 7 sqrt(2) / 64 of the error's range: 5 in 32.
        # Each step down is 3 dB.
        top_snr = (scale / (7 * 2 ** (config.error_bits - 6))) ** 2 / 2
        steps = np.rint(np.log2(np.maximum(reliabilities, _IMPOSSIBLE)) - math.log2(top_snr))
        weights = MAX_WEIGHT + steps
    else:
        _check("values", values, *sample_range(config))
        samples, weights = values, np.ceil(reliabilities)
    weights = np.clip(weights, 0, MAX_WEIGHT).astype(np.int64)
    return samples.astype(np.int64), np.broadcast_to(weights, values.shape)


def sample_range(config: Config) -> tuple[int, int]:
    """The lowest and the highest sample that fixed point takes."""
    size = 2**config.sample_width
    return (-size // 2, size // 2 - 1) if config.metric == "euclid" else (0, size - 1)


def check_symbols(config: Config, samples: NDArray, weights: NDArray, fixed: bool) -> None:
    """Refuse symbols that the metric has no cost for."""
    if fixed:
        _check("samples", samples, *sample_range(config))
        _check("weights", weights, 0, MAX_WEIGHT)
        return
    if config.metric == "euclid":
        _check("values", samples, -_HUGE, _HUGE)
    else:
        size = len(config.transitions[0]) if config.metric == "table" else 2**config.c
        _check("values", samples, 0, size - 1)
    _check("reliabilities", weights, 0, _HUGE)


def _check(name: str, array: NDArray, low: float, high: float) -> None:
    whole = isinstance(high, int)
    if array.dtype.kind in "biuf":
        good = (array >= low) & (array <= high)
        if whole and array.dtype.kind == "f":
            good &= array == np.rint(array)
        if good.all():
            return
        found = array[~good].flat[0]
    else:
        found = array.dtype
    kind = "integers" if whole else "real numbers"
    raise SpinalError(f"{name} must be {kind} from {low:g} to {high:g}, not {found}")


@lru_cache(maxsize=64)
def metric_table(config: Config, fixed: bool) -> NDArray[np.float64]:
    """What a metric looks up: points or bit counts in one row, or a row per received value."""
    rows: ArrayLike
    if config.metric == "euclid":
        rows = [decoder_points(config)] if fixed else unit_points(config)[None]
    elif config.metric == "hamming":
        rows = np.bitwise_count(np.arange(2**config.c))[None]
    elif fixed:
        rows = cost_table(config)
    else:
        rows = -np.log(np.maximum(np.array(config.transitions).T, _IMPOSSIBLE))
    return np.ascontiguousarray(rows, np.float64)


def float_costs(config: Config, values: NDArray, reliabilities: NDArray) -> NDArray[np.float64]:
    """The unrounded cost for each symbol (rows) under each label (columns)."""
    if config.metric == "euclid":
        costs = (values[:, None] - unit_points(config)) ** 2
    elif config.metric == "hamming":
        costs = distances(config, values)
    else:
        costs = metric_table(config, False)[values.astype(np.int64)]
    # The stack search needs nats, and SNR times a squared error counts half nats.
    scale = 0.5 if config.search == "stack" and config.metric == "euclid" else 1.0
    return (scale * reliabilities.astype(np.float64))[:, None] * costs


@lru_cache(maxsize=64)
def tells_lookup(config: Config, fixed: bool) -> NDArray[np.int64]:
    """`tells_table` for either arithmetic. Floating point loses no bits at a low reliability."""
    if fixed:
        return np.array(tells_table(config))
    if config.metric == "table":
        differs = np.ptp(metric_table(config, False), axis=1) > 0
        return min(config.c, config.sample_width) * differs.astype(np.int64)
    return np.full(MAX_WEIGHT + 1, config.c)


def symbol_tells(
    config: Config, samples: NDArray, weights: NDArray, fixed: bool
) -> NDArray[np.int64]:
    """The most bits that each symbol can settle."""
    index = samples if config.metric == "table" else np.minimum(weights, MAX_WEIGHT)
    return tells_lookup(config, fixed)[index.astype(np.int64)] * (weights > 0)
