"""A model of how many subpasses a block needs, and the best places for a given number of attempts.

A block needs what its worst level needs, so needs follow Gumbel's law. The link never sees a need
itself, only a span: the stop at which the block last failed, and the one at which it decoded.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# What the fit believes until the spans say otherwise, each with its standard deviation: the scale's
# share of a span's mean end, and that end's lead over the mode, in scales.
_USUAL_SHARE, _SHARE_DOUBT = 0.08, math.log(1.6)
_USUAL_LEAD, _LEAD_DOUBT = 1.0, 2.0
# Any span is taken to have at least this chance, so that a freak block cannot drag the fit along.
_FREAK = 3e-4
# Each round of the fit tries a grid of this shape round the best point so far, then shrinks it.
_GRID, _REACHES = np.linspace(-1, 1, 7), (1.5, 0.6, 0.25, 0.1, 0.04, 0.015)
# After this many equal steps each is longer than the last, so that a hopeless block ends soon.
_EQUAL_STEPS = 8
# A first stop that is put off still tries this share of blocks early, to see how they fare.
_PROBES = 1 / 16
_STILL_A_CLIFF = 0.6


class Needs(NamedTuple):
    """Gumbel's law, in subpasses: the commonest need, and the scale of the exponential tail."""

    mode: float
    scale: float


class Schedule(NamedTuple):
    """Where to attempt. A stop of 12.25 is 13 subpasses in a quarter of the blocks, or else 12."""

    stops: list[float]
    waited: int  # the subpass that the first stop was put off to, or 0


def _enough(subpasses: NDArray, mode: NDArray | float, scale: NDArray | float) -> NDArray:
    """The chance that a block needs at most so many subpasses."""
    return np.exp(-np.exp(np.minimum((mode - subpasses) / scale, 50)))


def fit_needs(spans: Counter[tuple[int, int]]) -> Needs:
    """Find the likeliest law for the counted spans."""
    failed, decoded = np.array(list(spans)).T
    blocks = np.array(list(spans.values()))
    # Spans say most about the law near their mean end. So the search is for the scale and for that
    # end's lead over the mode, in scales: unlike the mode and the scale, these hardly interact.
    end = int(decoded @ blocks) / int(blocks.sum())
    lead, scale = _USUAL_LEAD, _USUAL_SHARE * end
    for reach in _REACHES:
        leads = lead + 3 * reach * _GRID[:, None, None]
        scales = scale * np.exp(reach * _GRID)[:, None]
        modes = end - leads * scales
        below = np.where(failed > 0, _enough(failed, modes, scales), 0)
        fit = (np.log(_enough(decoded, modes, scales) - below + _FREAK) * blocks).sum(axis=2)
        unusual = ((leads - _USUAL_LEAD) / _LEAD_DOUBT) ** 2
        unusual = unusual + (np.log(scales / (_USUAL_SHARE * end)) / _SHARE_DOUBT) ** 2
        # Rounding leaves ties to the grid's order, and not to one machine's last bits.
        best = np.argmax((fit - unusual[..., 0] / 2).round(6))
        row, column = np.unravel_index(best, fit.shape)
        lead, scale = float(leads[row, 0, 0]), float(scales[column, 0])
    return Needs(end - lead * scale, scale)


def place_attempts(
    needs: Needs, attempts: float, limit: int, cliff: float, waited: int
) -> Schedule:
    """Place stops, up to `limit`, so that a block makes `attempts` attempts on average.

    If the first stop falls within a subpass that saves over `cliff` attempts, it is put off to that
    subpass's end, and the mean is lower. `waited` is the previous schedule's.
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

    def mean_attempts(first: float) -> float:
        return 1 + float(np.interp(first + after_first, whole, failing).sum())

    early, late = 1.0, float(limit)
    while late - early > 0.01:
        first = (early + late) / 2
        if mean_attempts(first) > attempts:
            early = first
        else:
            late = first

    def worth(subpass: int) -> float:
        return mean_attempts(subpass - 1) - mean_attempts(subpass)

    # A cliff is seen only through the probes, so one poor estimate must not give it up.
    if not (waited >= early and worth(waited) > _STILL_A_CLIFF * cliff):
        waited = math.ceil(early) if worth(math.ceil(early)) > cliff else 0
    first = max(early, waited - _PROBES)
    stops = [first + offset for offset in offsets if first + offset < limit]
    return Schedule([*stops, limit], waited)
