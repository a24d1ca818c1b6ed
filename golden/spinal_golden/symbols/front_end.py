"""From the numbers in a file to what the decoder takes."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.constellation import unit_points
from spinal_golden.codec.metric import quantise
from spinal_golden.support.errors import SpinalError
from spinal_golden.symbols.layout import Description, Run
from spinal_golden.symbols.samples import Samples, Values
from spinal_golden.symbols.weights import tempered

MAX_DB = 100  # an SNR of -MAX_DB marks an erasure
ERASED_OUTPUT = -1  # under the metric `table`; elsewhere a value of 0 is an erasure


@dataclass(frozen=True, eq=False)
class Rows:
    """What was received of some blocks of one length: a row each, in transmit order."""

    length: int
    values: Values
    counts: NDArray[np.int64]  # how much of each row the file holds
    snr_db: Values | None

    def part(self, blocks: NDArray[np.int64], symbols: int) -> "Rows":
        """The first symbols of some of the blocks."""
        snr_db = None if self.snr_db is None else self.snr_db[blocks, :symbols]
        counts = np.minimum(self.counts[blocks], symbols)
        return Rows(self.length, self.values[blocks, :symbols], counts, snr_db)


def with_erasures(config: Config, samples: Samples) -> Samples:
    """Make the samples that were dropped read as this metric's erasure."""
    return replace(samples, erased=ERASED_OUTPUT if config.metric == "table" else 0)


def read_rows(plan: Description, run: Run, samples: Samples, states: Samples | None) -> Rows:
    """Gather a run's symbols from every pass that the file holds."""
    size, width = plan.pass_size, run.blocks * run.levels
    # A lone value after the last pass only fills the last pair of I and Q.
    held = samples.count - (samples.paired and samples.count % size == 1)
    starts = range(run.start, min(held, plan.passes * size), size)

    def gather(source: Samples) -> Values:
        passes = np.zeros((len(starts), width))
        for row, start in zip(passes, starts, strict=True):
            piece = source.read(start, min(held, start + width))
            row[: len(piece)] = piece
        by_block = passes.reshape(len(starts), run.blocks, run.levels).swapaxes(0, 1)
        return by_block.reshape(run.blocks, len(starts) * run.levels)

    places = np.array(starts, np.int64)[:, None] + run.levels * np.arange(run.blocks)
    counts = np.clip(held - places, 0, run.levels).sum(axis=0)
    return Rows(run.length, gather(samples), counts, gather(states) if states else None)


def nearest_labels(config: Config, values: Values) -> NDArray[np.int64]:
    points = unit_points(config)
    return np.searchsorted((points[1:] + points[:-1]) / 2, values)


def whole_values(path: Path, values: Values, size: int) -> NDArray[np.int64]:
    """Check the values of a file for the metric `table`, which has `size` of them."""
    bad = values[(values != np.rint(values)) | (values < ERASED_OUTPUT) | (values >= size)]
    if len(bad):
        raise SpinalError(
            f"{path} holds {bad[0]:g}, but the metric table needs integers from 0 to {size - 1}, "
            f"or {ERASED_OUTPUT} for an erasure"
        )
    return values.astype(np.int64)


def receive(
    config: Config, rows: Rows, gain: float, snr_db: float, trusting: bool = False
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The decoder's samples and weights. The rows' own SNRs, if any, replace `snr_db`.

    Unless `trusting`, SNRs that are higher than a block needs are lowered.
    """
    if config.metric == "table":
        return quantise(config, np.maximum(rows.values, 0), rows.values != ERASED_OUTPUT)
    decibels = snr_db if rows.snr_db is None else np.minimum(rows.snr_db, MAX_DB)
    present = (rows.values != 0) & (decibels > -MAX_DB)
    if config.metric == "hamming":
        return quantise(config, nearest_labels(config, rows.values / gain), present)
    snrs = np.asarray(np.exp(decibels * math.log(10) / 10))
    snrs = present * snrs if trusting else tempered(config, rows.length, snrs, present)
    return quantise(config, rows.values / gain, snrs)
