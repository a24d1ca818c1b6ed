"""Passing a symbol file through a channel, as one unbroken transmission."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from spinal_golden.channel import noise
from spinal_golden.channel.models import Awgn, Channel
from spinal_golden.code.config import Config
from spinal_golden.code.constellation import POINT_RMS, unit_points
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.files import scratch_folder
from spinal_golden.symbols.formats import SymbolFile
from spinal_golden.symbols.front_end import (
    ERASED_OUTPUT,
    MAX_DB,
    nearest_labels,
    whole_values,
    with_erasures,
)
from spinal_golden.symbols.layout import CHUNK, FILLER
from spinal_golden.symbols.receiver import config_for
from spinal_golden.symbols.samples import BYTE_RMS, Samples, Values, unit

_MAX_DROPPED = 2**26


@dataclass(frozen=True)
class Impaired:
    """What was written."""

    symbols: int
    config: Config  # to decode it with
    capacity: float  # the channel's, in bits a symbol
    warnings: tuple[str, ...]  # about the input


def _gain(config: Config, samples: Samples) -> float:
    """The signal's RMS: the constellation's, if the file holds clean points at our scale."""
    start = samples.read(0, CHUNK)
    start = start[start != 0]
    scales = [(1, 1e-3), (POINT_RMS, 1e-3)]
    if samples.dtype.itemsize == 1:
        scales.append((BYTE_RMS, 1 / BYTE_RMS))
    for gain, rounding in scales:
        errors = start / gain - unit_points(config)[nearest_labels(config, start / gain)]
        if len(start) and np.abs(errors).max() < rounding:
            return gain
    sums = sum(np.array([chunk @ chunk, np.count_nonzero(chunk)]) for chunk in samples.chunks())
    energy, count = sums + np.zeros(2)
    return math.sqrt(energy / count) if energy else 1


def _carried(
    channel: Channel, sent: Config, config: Config, seed: int, samples: Samples
) -> Iterator[tuple[Values, Values]]:
    """What arrives, at unit gain, and its linear SNRs. What was erased stays erased."""
    gain = 1 if sent.metric == "table" else _gain(sent, samples)
    for start in range(0, samples.count, CHUNK):
        values = samples.read(start, start + CHUNK) / gain
        blocks, places = np.zeros(len(values), np.int64), np.arange(start, start + len(values))
        present = values != (ERASED_OUTPUT if sent.metric == "table" else 0)
        if isinstance(channel, Awgn):
            snr = channel.snr(seed, blocks, places)
            values = values + noise.normal(seed, "noise", blocks, places) / np.sqrt(snr)
        else:
            if sent.metric == "table":
                labels = np.maximum(whole_values(samples.path, values, 2**sent.c), 0)
            else:
                labels = nearest_labels(sent, values)
            arrived, snr = channel.carry(config, seed, blocks, places, labels)
            if config.metric == "table" or not channel.only_erases:
                values = unit_points(config)[arrived] if config.metric == "hamming" else arrived
        present &= snr > 0
        erased = ERASED_OUTPUT if config.metric == "table" else 0
        yield np.where(present, values, erased).astype(np.float64), snr * present


def _without_erasures(chunks: Iterator[Values]) -> Iterator[Values]:
    for chunk in chunks:
        if not chunk.all():
            raise SpinalError("cu8 has no 0, so it cannot hold an erasure; use cs8 or cs16")
        yield chunk


def impair_file(
    source: SymbolFile,
    target: SymbolFile,
    channel: Channel,
    *,
    seed: int = 1,
    config: str | None = None,
    settings: Sequence[str] = (),
    datatype: str | None = None,
    states: SymbolFile | None = None,
) -> Impaired:
    """Write what a receiver would have after equalising, and to `states` each symbol's SNR."""
    outputs = [target, states] if states else [target]
    if states and {p.resolve() for p in states.members} & {p.resolve() for p in target.members}:
        raise SpinalError(f"the symbols and their SNRs cannot both go to {states.path}")
    # SNRs need floats, which the integer formats refuse before anything is written.
    states_type = states.datatype("rf32") if states and states.format != "cf32" else "cf32"
    with ExitStack() as stack:
        target.check_output(*source.members)
        samples = stack.enter_context(source.open(stack.enter_context(scratch_folder(target.path))))
        for output in outputs:
            output.check_output(*source.members, samples.path)
        sent = config_for(samples, config, settings)
        samples = with_erasures(sent, samples)
        dropped = samples.count - sum(segment.length for segment in samples.segments)
        if dropped > _MAX_DROPPED:
            raise SpinalError(
                f"{source.path} declares gaps of {dropped:,} symbols, too many to write as "
                f"erasures: the limit is {_MAX_DROPPED:,}"
            )
        received, datatype = channel.check(sent), target.datatype(datatype, samples.datatype)
        description = samples.description and replace(samples.description, config=received)
        scale = unit(received, datatype)
        values: Iterator[Values] = (
            chunk * scale for chunk, _ in _carried(channel, sent, received, seed, samples)
        )
        if datatype == "cu8" and samples.count > FILLER:
            values = _without_erasures(values)
        target.write(values, samples.count, datatype, description, samples.sample_rate)
        if states:
            pairs = _carried(channel, sent, received, seed, samples)
            decibels = (10 * np.log10(np.maximum(snr, 10 ** (-MAX_DB / 10))) for _, snr in pairs)
            states.write(decibels, samples.count, states_type)
        return Impaired(samples.count, received, channel.capacity(received), samples.warnings)
