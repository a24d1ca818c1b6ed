"""Ranking gains and phases before anything has decoded, by the samples' distribution alone.

Pairs of symbols fill a square, so a clean capture shows its gain, and its phase within a quarter
turn. Noise blurs the square, but a code that survives noise also survives a rough guess.
"""

import math
from typing import NamedTuple

import numpy as np

from spinal_golden.code.config import Config
from spinal_golden.code.constellation import unit_points
from spinal_golden.symbols.estimate import rms
from spinal_golden.symbols.samples import Values

_PHASES = np.arange(0, 90, 0.5)
_GAINS = 2 ** (np.arange(-24, 25) / 48)  # about the one that the RMS and the SNR give
_BINS, _RANGE = 512, 4.0  # of a value's size, in units of the RMS
_OUTLIERS = 1e-4
_FEWEST, _MOST = 6, 24  # guesses
_UNLIKELY = 12.0  # nats below the best guess


class Guess(NamedTuple):
    phase: float  # degrees, from 0 to 90
    gain: float  # positive


def _log_densities(config: Config, gains: Values, snr_db: float) -> Values:
    """The log density of a value's size at each bin, with a row for each gain."""
    noise, sizes = 10 ** (-snr_db / 20), np.linspace(0, 16, 4097)
    points = unit_points(config)
    points = points[:: max(1, len(points) // 128)]
    sizes = sizes[sizes < points.max() + 6 * noise] if noise < 1 else sizes[::8] * noise
    density = np.exp(-0.5 * ((sizes[:, None] - points) / noise) ** 2).mean(axis=1) / noise
    centres = (np.arange(_BINS) + 0.5) * _RANGE / _BINS
    scaled = np.interp(centres / gains[:, None], sizes, density, right=0) / gains[:, None]
    return np.log(scaled + _OUTLIERS)


def guesses(
    config: Config, values: Values, least_db: float, turned: bool, gain: float | None
) -> list[Guess]:
    """The likeliest guesses first, spaced so that one is near enough at an SNR of `least_db`.

    With `turned`, the values are pairs of I and Q at an unknown phase. Otherwise the phase is 0.
    """
    level, phases = rms(values[values != 0]), _PHASES if turned else np.zeros(1)
    counts = np.empty((len(phases), _BINS))
    for row, phase in zip(counts, np.radians(phases), strict=True):
        back = (values.view(np.complex128) * np.exp(-1j * phase)).view(float) if turned else values
        bins = np.minimum(np.abs(back) * (_BINS / _RANGE / level), _BINS - 1).astype(int)
        row[:] = np.bincount(bins, minlength=_BINS)

    gains, scores = np.empty(0), np.empty((len(phases), 0))
    for snr_db in np.arange(min(least_db - 2, 28), 41, 4):
        these = np.array([gain / level]) if gain else _GAINS / math.sqrt(1 + 10 ** (-snr_db / 10))
        gains = np.append(gains, these)
        scores = np.hstack([scores, counts @ _log_densities(config, these, snr_db).T])

    # An error of this size, in radians or as a share of the gain, adds an eighth to the noise.
    radius = np.clip(0.35 * 10 ** (-least_db / 20), 0.012, 0.2)
    found: list[Guess] = []
    best = scores.max()
    while len(found) < _MOST and np.isfinite(scores.max()):
        if len(found) >= _FEWEST and scores.max() < best - _UNLIKELY:
            break
        row_index, column = np.unravel_index(scores.argmax(), scores.shape)
        found.append(Guess(float(phases[row_index]), float(gains[column] * level)))
        turns = np.radians((phases - phases[row_index] + 45) % 90 - 45)
        scores[np.hypot(turns[:, None], np.log(gains / gains[column])) < radius] = -math.inf
    return found
