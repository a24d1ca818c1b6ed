"""A file's samples as one sequence of real values, I before Q."""

import cmath
import math
import os
import tempfile
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.constellation import POINT_RMS
from spinal_golden.support.errors import SpinalError
from spinal_golden.symbols.layout import CHUNK, Description

Values = NDArray[np.float64]

# What we write, under SigMF's names: real or complex; float, signed or unsigned; and the bits.
DATATYPES = {"rf32": "<f4", "cf32": "<f4", "ri16": "<i2", "ci16": "<i2", "ci8": "i1", "cu8": "u1"}
BYTE_RMS = 32  # leaves 8-bit samples room for noise: they clip at four times the signal's RMS
_LARGEST = float(np.finfo(np.float32).max)


class Segment(NamedTuple):
    """Values that follow one another both in the file and on the air."""

    place: int  # of its first value in the sequence; those before place 0 are left out
    byte: int  # of its first value in the file
    length: int  # values


@dataclass(frozen=True, eq=False)
class Samples:
    """An open file of numbers, read by place, so that its size does not matter."""

    path: Path
    stream: IO[bytes]
    dtype: np.dtype[Any]  # of one real value
    paired: bool  # the values are I and Q
    segments: tuple[Segment, ...]  # in order, none empty; what lies between them was dropped
    zero: float = 0.0  # what an unsigned type holds for 0
    channels: int = 1  # interleaved sample by sample
    channel: int = 0  # the one to read
    erased: float = 0.0  # what a dropped value reads as
    swapped: bool = False  # Q stands before I in the file
    phase: float = 0.0  # degrees, taken off every pair once it is in order
    likely_offsets: tuple[int, ...] = ()  # where the metadata suggests that the sender began
    description: Description | None = None
    sample_rate: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        """The values in a sample."""
        return 1 + self.paired

    @cached_property
    def count(self) -> int:
        """The length of the sequence, with its gaps."""
        return max([0, *(last.place + last.length for last in self.segments[-1:])])

    @property
    def datatype(self) -> str:
        """The type to write these samples in, with room for added noise."""
        return ("c" if self.paired else "r") + ("f32" if self.dtype.kind == "f" else "i16")

    def aligned(self, offset: int, phase: float = 0.0, swapped: bool = False) -> "Samples":
        """The same file, started `offset` samples later, with a turn and an exchange undone."""
        shift = offset * self.width
        segments = tuple(one._replace(place=one.place - shift) for one in self.segments)
        return replace(self, segments=segments, phase=self.phase + phase, swapped=swapped)

    def read(self, start: int, stop: int) -> Values:
        """The values from `start` up to `stop`, or as many of them as there are."""
        values = self._span(start, max(start, min(stop, self.count)))
        bad = np.flatnonzero(~(np.abs(values) <= _LARGEST))
        if len(bad):
            raise SpinalError(
                f"{self.path}: sample {(start + bad[0]) >> self.paired} is {values[bad[0]]:g}, "
                "not a finite 32-bit number; is the file damaged, or in another format?"
            )
        return values

    def window(self, start: int, stop: int) -> Values:
        """Any range of places, for a search: what is missing or not a number reads as erased."""
        values = self._span(start, stop)
        return np.where(np.abs(values) <= _LARGEST, values, self.erased)

    def chunks(self) -> Iterator[Values]:
        return (self.read(start, start + CHUNK) for start in range(0, self.count, CHUNK))

    def _span(self, start: int, stop: int) -> Values:
        low, high = start - start % self.width, stop + -stop % self.width  # whole samples
        values = np.full(high - low, self.erased, np.float64)
        first = max(0, bisect_right(self.segments, low, key=lambda one: one.place) - 1)
        last = bisect_right(self.segments, high, key=lambda one: one.place)
        with np.errstate(invalid="ignore", over="ignore"):
            for place, byte, count in self.segments[first:last]:
                begin, end = max(low, place), min(high, place + count)
                if begin < end:
                    piece = self._fetch(byte, begin - place, end - begin)
                    values[begin - low : end - low] = piece
            if self.swapped:
                values = values.reshape(-1, 2)[:, ::-1].flatten()
            if self.phase:
                values.view(np.complex128)[:] *= cmath.rect(1, -math.radians(self.phase))
        return values[start - low : stop - low]

    def _fetch(self, byte: int, skip: int, count: int) -> Values:
        step = self.dtype.itemsize * self.channels
        try:
            data = os.pread(self.stream.fileno(), count * step, byte + skip * step)
        except OSError as error:
            raise SpinalError(f"cannot read {self.path}: {error.strerror}") from error
        if len(data) < count * step:
            raise SpinalError(f"{self.path} became shorter while it was read")
        values = np.frombuffer(data, self.dtype)
        if self.channels > 1:
            values = values.reshape(-1, self.channels, self.width)[:, self.channel].ravel()
        return values.astype(np.float64) - self.zero


def size_of(stream: IO[bytes]) -> int:
    stream.flush()
    return os.fstat(stream.fileno()).st_size


def unbroken(
    path: Path,
    stream: IO[bytes],
    dtype: np.dtype[Any],
    paired: bool,
    byte: int = 0,
    most: int | None = None,
) -> Samples:
    """Samples from `byte` on: `most` values, or to the last whole value that the file holds."""
    held = max(0, size_of(stream) - byte) // dtype.itemsize
    count = held if most is None else min(held, most)
    return Samples(path, stream, dtype, paired, (Segment(0, byte, count),) if count else ())


def midpoint(dtype: np.dtype[Any]) -> float:
    """What a radio's converter gives for 0: for unsigned types, half way between two codes."""
    return (256**dtype.itemsize - 1) / 2 if dtype.kind == "u" else 0.0


def open_binary(path: Path) -> IO[bytes]:
    """Open a file that is to be read by place."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise SpinalError(f"cannot read {path}: it is a folder, a device or a pipe, not a file")
    try:
        return open(path, "rb")
    except OSError as error:
        raise SpinalError(f"cannot read {path}: {error.strerror}") from error


def scratch_file(folder: Path) -> IO[bytes]:
    """Open a file without a name, which goes when it is closed."""
    return tempfile.TemporaryFile(dir=folder)


def unit(config: Config, datatype: str) -> int:
    """What a file holds for a value of 1. In 16 bits these are the encoder core's own points."""
    if config.metric == "table":
        if datatype == "cu8" or (
            datatype == "ci8" and max(2**config.c, len(config.transitions[0])) > 128
        ):
            raise SpinalError(f"{datatype} cannot hold the integers of this table; use ci16")
        return 1
    return {"f32": 1, "i16": POINT_RMS}.get(datatype[1:], BYTE_RMS)


def stored(values: Values, datatype: str) -> NDArray[Any]:
    """Round values to a datatype. Integers clip, and only an erasure becomes 0."""
    dtype = np.dtype(DATATYPES[datatype])
    if dtype.kind == "f":
        return np.clip(values, -_LARGEST, _LARGEST).astype(dtype)
    limits = np.iinfo(dtype)
    rounded = np.clip(np.rint(values + midpoint(dtype)), limits.min, limits.max)
    if dtype.kind == "i":
        rounded = np.where(rounded == 0, np.sign(values), rounded)
    return rounded.astype(dtype)
