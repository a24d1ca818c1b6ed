"""A model of how many subpasses a block needs, and the best places for a given number of attempts.

A block needs what its worst level needs, so needs follow Gumbel's law. The link never sees a need
itself, only a span: the stop at which the block last failed, and the one at which it decoded.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Until the spans say otherwise, the scale is about this share of the mode, within a factor of 1.5.
_USUAL_SHARE, _SHARE_DOUBT = 0.12, math.log(1.5)
# Any span is taken to have at least this chance, so that a freak block cannot drag the fit along.
_FREAK = 1e-4
# Each round of the fit tries a grid of this shape round the best point so far, then shrinks it.
_GRID, _REACHES = np.linspace(-1, 1, 7), (0.6, 0.2, 0.06, 0.02, 0.006)
# After this many equal steps each is longer than the last, so that a hopeless block ends soon.
_EQUAL_STEPS = 8


class Needs(NamedTuple):
    """Gumbel's law, in subpasses: the commonest need, and the scale of the exponential tail."""

    mode: float
    scale: float


def _enough(subpasses: NDArray, mode: NDArray | float, scale: NDArray | float) -> NDArray:
    """The chance that a block needs at most so many subpasses."""
    return np.exp(-np.exp(np.minimum((mode - subpasses) / scale, 50)))


def fit_needs(spans: Counter[tuple[int, int]], start: Needs | None) -> Needs:
    """Find the likeliest law for the counted spans, searching round the previous fit, `start`."""
    failed, decoded = np.array(list(spans)).T
    blocks = np.array(list(spans.values()))
    mode = start.mode if start else float(decoded.mean())
    share = start.scale / mode if start else _USUAL_SHARE
    for reach in _REACHES:
        modes = mode * np.exp(reach * _GRID)[:, None, None]
        shares = share * np.exp(2 * reach * _GRID)[None, :, None]
        below = np.where(failed > 0, _enough(failed, modes, modes * shares), 0)
        chances = _enough(decoded, modes, modes * shares) - below
        prior = -0.5 * (np.log(shares[..., 0] / _USUAL_SHARE) / _SHARE_DOUBT) ** 2
        likelihood = (np.log(chances + _FREAK) * blocks).sum(axis=2) + prior
        # Rounding leaves ties to the grid's order, and not to one machine's last bits.
        row, column = np.unravel_index(np.argmax(likelihood.round(6)), likelihood.shape)
        mode, share = max(0.5, float(modes[row, 0, 0])), float(shares[0, column, 0])
    return Needs(mode, mode * share)


def place_attempts(needs: Needs, attempts: float, limit: int) -> list[float]:
    """Place stops, up to `limit`, so that a block makes `attempts` attempts on average.

    A stop of 12.25 stands for 13 subpasses in a quarter of the blocks, and 12 in the others.
    """
    # The tail has no memory, so equal steps send the fewest symbols. This formula is within 6 % of
    # the best step that a numerical search finds for 1.1 to 8 attempts.
    step = max(1.0, 1.17 * math.log1p(1 / (attempts - 1)) ** 0.85 * needs.scale)
    equal_steps, offsets = max(_EQUAL_STEPS, 2 * attempts), [0.0]
    while offsets[-1] < limit:
        offsets.append(offsets[-1] + max(step, offsets[-1] / equal_steps))
    whole, after_first = np.arange(limit + 1), np.array(offsets)
    failing = 1 - _enough(whole, *needs)
    failing[limit] = 0  # no attempt follows the last stop
    early, late = 1.0, float(limit)
    while late - early > 0.01:
        first = (early + late) / 2
        if 1 + np.interp(first + after_first, whole, failing).sum() > attempts:
            early = first
        else:
            late = first
    return [early + offset for offset in offsets if early + offset < limit] + [limit]
