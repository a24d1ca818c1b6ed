"""Telling blocks that really decoded from those that a search turned up by chance.

A search makes thousands of attempts, so some wrong path will pass its CRC. But a wrong block's
symbols are independent of what was received. By Chernoff's bound they fit it 2^E times better
than random symbols do with a probability under 2^-E, and there are only 2^(8 length) blocks. So
E less the payload's bits, the margin, bounds the chance that any wrong block fits as well.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config
from spinal_golden.codec.decoder import decode_batch
from spinal_golden.codec.encoder import encode
from spinal_golden.codec.metric import fixed_costs, sample_range
from spinal_golden.symbols.front_end import Rows, receive
from spinal_golden.symbols.layout import Description

_SLOPES = 2.0 ** np.arange(-7, 2.5, 0.5)  # nats for a unit of cost; the bound holds at each
_LEAST_MARGIN = 10  # bits, for a block to count at all
_CONVINCING_MARGIN = 43  # bits in all: a million to one, after 2^18 attempts and the slopes
_WIDEST_TRIAL = 64


class Heard(NamedTuple):
    """A block that decoded."""

    row: int
    payload: bytes
    labels: NDArray[np.int64]  # one for each value of its row
    margin: float  # bits


def trial_config(plan: Description, least_beam: int = 1) -> Config:
    """The decoder for trials: a beam search, which unlike a stack forgives a wrong SNR."""
    config = plan.config
    beam = min(max(config.paths, least_beam), _WIDEST_TRIAL)
    return replace(config, search="beam", beam=beam, max_passes=plan.passes)


@lru_cache(maxsize=32)
def _costs(config: Config, weight: int) -> tuple[NDArray[np.int16], NDArray[np.float64]]:
    """Each sample's cost under each label, and its log mean likelihood at each slope."""
    low, high = sample_range(config)
    samples = np.arange(low, len(config.transitions[0]) if config.metric == "table" else high + 1)
    costs = fixed_costs(config, samples, np.full(len(samples), weight))
    excess = costs - costs.min(axis=1, keepdims=True)
    tally = np.array([np.bincount(row, minlength=excess.max() + 1) for row in excess])
    means = tally @ np.exp(-np.outer(np.arange(tally.shape[1]), _SLOPES)) / costs.shape[1]
    return excess.astype(np.int16), np.log(means)


def _evidence(config: Config, samples: NDArray, weights: NDArray, labels: NDArray) -> float:
    nats, places = np.zeros(len(_SLOPES)), samples - sample_range(config)[0]
    for weight in np.unique(weights).tolist():
        (costs, chance), these = _costs(config, weight), weights == weight
        nats -= _SLOPES * costs[places[these], labels[these]].sum() + chance[places[these]].sum(0)
    return nats.max() / math.log(2)


def hear(
    config: Config, rows: Rows, gain: float, snr_db: float, trusting: bool = False
) -> list[Heard]:
    """Make one attempt on each row, and keep the answers that both pass their CRC and fit."""
    samples, weights = receive(config, rows, gain, snr_db, trusting)
    found = decode_batch(config, rows.length, samples, weights, counts=rows.counts)
    heard = []
    for row in np.flatnonzero(found.crc_holds | (config.crc == 0)).tolist():
        payload = found.payloads[row].tobytes()
        labels = encode(config, payload, config.max_passes)[: samples.shape[1]]
        margin = _evidence(config, samples[row], weights[row], labels) - 8 * rows.length
        if margin >= _LEAST_MARGIN:
            heard.append(Heard(row, payload, labels, margin))
    return heard


def convincing(blocks: Iterable[Heard]) -> bool:
    """Whether chance is ruled out. Equal blocks would be wrong together, so they count once."""
    return sum({block.payload: block.margin for block in blocks}.values()) >= _CONVINCING_MARGIN
