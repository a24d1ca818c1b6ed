"""Finding a capture's gain and noise from the capture itself.

The constellation looks like Gaussian noise by design, so its moments cannot tell signal from
noise. The code can: try gains on a few blocks, encode what they decode to, and fit that.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from spinal_golden.code.config import Config
from spinal_golden.code.constellation import POINT_RMS, unit_points
from spinal_golden.codec.decoder import decode_batch
from spinal_golden.codec.encoder import encode
from spinal_golden.symbols.front_end import MAX_DB, Rows, read_rows, receive
from spinal_golden.symbols.layout import CHUNK, Description
from spinal_golden.symbols.samples import Samples, Values

_TRIAL_BLOCKS = 32
_TRIAL_BEAM = 64
_CLEAN_DB = 60.0
_MEDIAN_TO_RMS = 1.4826  # of Gaussian noise
# Gains to try, over the capture's RMS. The first set reaches -15 dB. The second is for a short,
# clean capture, whose RMS is far from its gain and which decodes only at the right one.
_COARSE, _FINE = 2 ** (np.arange(-10, 3) / 4), 2 ** (np.arange(-32, 33) / 32)


@dataclass(frozen=True)
class Estimate:
    """A gain, which is what the file holds for a value of 1, and the SNR at that gain."""

    gain: float
    snr_db: float
    decoded: int = 0  # trial blocks whose CRC held
    noise: float = math.inf  # RMS, in the file's units


def rms(values: Values) -> float:
    """Give the RMS, with the outliers that deep fades leave held to three sigmas."""
    most = 3 * _MEDIAN_TO_RMS * np.median(np.abs(values))
    return math.sqrt(np.mean(np.minimum(np.abs(values), most) ** 2))


def _decibels(gain: float, noise: float) -> float:
    ratio = max(abs(gain) / max(noise, 1e-300), 10 ** (-MAX_DB / 20))
    return min(_CLEAN_DB, 20 * math.log10(ratio))


def _trial_rows(plan: Description, samples: Samples, states: Samples | None) -> list[Rows]:
    """Take blocks from all over what the file reaches."""
    first = plan.run(0, 1)
    reached = min(plan.blocks, -(-samples.count // first.levels))
    most = max(1, min(_TRIAL_BLOCKS, CHUNK // (first.levels * plan.passes)))
    blocks = np.unique(np.linspace(0, reached - 1, most).astype(int)).tolist()
    rows = [read_rows(plan, plan.run(block, 1), samples, states) for block in blocks]
    return [row for row in rows if row.values.any()]


def _trial(config: Config, trial: list[Rows], gain: float, snr_db: float) -> Estimate:
    """Decode at a guess, and fit the gain and the noise to the blocks that decode, or to all."""
    pairs: dict[bool, list[Values]] = {True: [], False: []}
    for rows in trial:
        received = receive(config, rows, gain, snr_db)
        found = decode_batch(config, rows.length, *received, counts=rows.counts)
        values = rows.values[0]
        labels = encode(config, found.payloads[0].tobytes(), config.max_passes)[: len(values)]
        known = np.zeros(len(values)) if rows.snr_db is None else rows.snr_db[0].clip(-MAX_DB, 60)
        fit = np.array([values, unit_points(config)[labels], 10 ** (known / 10)])
        pairs[bool(found.crc_holds[0])].append(fit[:, values != 0])
    values, points, weights = np.hstack(pairs[True] or pairs[False])
    for _ in range(3):
        errors = values - gain * points
        trust = weights * (np.abs(errors) <= 3 * rms(errors))
        gain = float(np.sum(trust * values * points) / np.sum(trust * points**2)) or gain
    noise = rms(values - gain * points)
    return Estimate(gain, _decibels(gain, noise), len(pairs[True]), noise)


def estimate(
    plan: Description,
    samples: Samples,
    states: Samples | None,
    gain: float | None,
    snr_db: float | None,
) -> Estimate:
    """Estimate whichever of `gain` and `snr_db` is not given. A negative gain is an inversion."""
    trial = _trial_rows(plan, samples, states)
    if not trial or (gain is not None and snr_db is not None):
        return Estimate(gain or 1.0, _CLEAN_DB if snr_db is None else snr_db)
    config = replace(plan.config, beam=min(plan.config.beam, _TRIAL_BEAM), max_passes=plan.passes)
    level = rms(np.concatenate([rows.values[rows.values != 0] for rows in trial]))

    def best_of(gains: list[float]) -> Estimate:
        found = []
        for guess in gains:
            # What the guess leaves of the power is noise. Few samples make that rough, so it is
            # kept to 20 dB, where the metric still tells right paths from wrong ones.
            noise = math.sqrt(max(level**2 - guess**2, guess**2 / 100))
            guessed = _decibels(guess, noise) if snr_db is None else snr_db
            found.append(_trial(config, trial, guess, guessed))
        return max(found, key=lambda each: (each.decoded, -each.noise))

    if gain is not None:
        best = best_of([gain])
    else:
        # Files that we wrote keep their scale, which the shortest of them could not reveal.
        usual = [float(scale) for scale in (1, POINT_RMS) if 1 / 4 < level / scale < 16]
        best = best_of([*usual, *(level * _COARSE), *(-level * _COARSE)])
        if not best.decoded:
            best = best_of([best.gain, *(level * _FINE), *(-level * _FINE)])
    again = _trial(config, trial, gain or best.gain, best.snr_db if snr_db is None else snr_db)
    best = again if again.decoded >= best.decoded else best
    return Estimate(gain or best.gain, best.snr_db if snr_db is None else snr_db)
