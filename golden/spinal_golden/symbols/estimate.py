"""Finding a capture's gain and noise from the capture itself.

The constellation looks like Gaussian noise by design, so its moments cannot tell signal from
noise. The code can: try gains on a few blocks, encode what they decode to, and fit that.
"""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from spinal_golden.code.config import Config
from spinal_golden.code.constellation import POINT_RMS, unit_points
from spinal_golden.codec.decoder import decode_batch
from spinal_golden.codec.encoder import encode_batch
from spinal_golden.symbols.capture import Capture
from spinal_golden.symbols.evidence import trial_config
from spinal_golden.symbols.front_end import MAX_DB, Rows, receive
from spinal_golden.symbols.samples import Values

TRIAL_BLOCKS = 32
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
    """The RMS, with the outliers that deep fades leave held to three sigmas."""
    sizes = np.abs(values)
    return math.sqrt(np.mean(np.minimum(sizes, 3 * _MEDIAN_TO_RMS * np.median(sizes)) ** 2))


def _decibels(gain: float, noise: float) -> float:
    ratio = max(abs(gain) / max(noise, 1e-300), 10 ** (-MAX_DB / 20))
    return min(_CLEAN_DB, 20 * math.log10(ratio))


def _batches(trial: list[Rows]) -> list[Rows]:
    """Join neighbours of one shape, so that the decoder takes them in one call."""
    batches = []
    for (length, _), group in groupby(trial, lambda rows: (rows.length, rows.values.shape)):
        values, counts, snrs = zip(*((r.values, r.counts, r.snr_db) for r in group), strict=True)
        snr_db = None if snrs[0] is None else np.vstack(snrs)
        batches.append(Rows(length, np.vstack(values), np.hstack(counts), snr_db))
    return batches


def _trial(config: Config, trial: list[Rows], gain: float, snr_db: float) -> Estimate:
    """Decode at a guess, and fit the gain and the noise to the blocks that decode, or to all."""
    answers = [
        decode_batch(config, rows.length, *receive(config, rows, gain, snr_db), counts=rows.counts)
        for rows in trial
    ]
    decoded, fits = sum(int(found.crc_holds.sum()) for found in answers), []
    for rows, found in zip(trial, answers, strict=True):
        labels = encode_batch(config, found.payloads, config.max_passes)
        points = unit_points(config)[labels[:, : rows.values.shape[1]]]
        known = np.zeros_like(points) if rows.snr_db is None else rows.snr_db.clip(-MAX_DB, 60)
        used = (rows.values != 0) & (found.crc_holds | (not decoded))[:, None]
        fits.append([rows.values[used], points[used], 10 ** (known[used] / 10)])
    values, points, weights = np.hstack(fits)
    for _ in range(3):
        errors = values - gain * points
        trust = weights * (np.abs(errors) <= 3 * rms(errors))
        gain = float(np.sum(trust * values * points) / np.sum(trust * points**2)) or gain
    noise = rms(values - gain * points)
    return Estimate(gain, _decibels(gain, noise), decoded, noise)


def estimate(
    capture: Capture, gain: float | None, snr_db: float | None, hint: float | None = None
) -> Estimate:
    """Estimate whichever of `gain` and `snr_db` is not given. A negative gain is an inversion.

    `hint` is a gain at which blocks are known to decode.
    """
    plan = capture.plan
    trial = [capture.rows(plan.run(block, 1)) for block in capture.spread(TRIAL_BLOCKS)]
    trial = _batches([rows for rows in trial if rows.values.any()])
    if not trial or (gain is not None and snr_db is not None):
        return Estimate(gain or 1.0, _CLEAN_DB if snr_db is None else snr_db)
    config = trial_config(plan)
    present = np.concatenate([rows.values[rows.values != 0] for rows in trial])
    level = rms(present)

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
        best = best_of([*([hint] if hint else []), *usual, *(level * _COARSE), *(-level * _COARSE)])
        if not best.decoded:
            # The more values there are, the nearer a clean capture's RMS is to its gain.
            fine = level * _FINE[np.abs(np.log2(_FINE)) < 0.1 + 8 / math.sqrt(len(present))]
            best = best_of([best.gain, *fine, *-fine])
    again = _trial(config, trial, gain or best.gain, best.snr_db if snr_db is None else snr_db)
    best = again if again.decoded >= best.decoded else best
    return Estimate(gain or best.gain, best.snr_db if snr_db is None else snr_db)
