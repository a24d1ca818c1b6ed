"""A file's samples as one sequence of real values, I before Q."""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.constellation import POINT_RMS
from spinal_golden.support.errors import SpinalError
from spinal_golden.symbols.layout import CHUNK, Description

Values = NDArray[np.float64]

# What we write, under SigMF's names: real or complex, 32-bit float or 16-bit integer.
DATATYPES = ("rf32", "cf32", "ri16", "ci16")
_LARGEST = float(np.finfo(np.float32).max)


@dataclass(frozen=True, eq=False)
class Samples:
    """An open file of numbers, read by place, so that its size does not matter."""

    path: Path
    stream: IO[bytes]
    dtype: np.dtype[Any]  # of one real value
    paired: bool  # the values are I and Q
    offset: int = 0  # bytes before the first value
    most: int | None = None  # values, where something else may follow them
    zero: float = 0.0  # what an unsigned type holds for 0
    description: Description | None = None
    sample_rate: float | None = None

    @property
    def count(self) -> int:
        """The values that the file holds. A last one that was cut in two does not count."""
        held = max(0, os.fstat(self.stream.fileno()).st_size - self.offset) // self.dtype.itemsize
        return held if self.most is None else min(held, self.most)

    @property
    def datatype(self) -> str:
        """The nearest of `DATATYPES`."""
        return ("c" if self.paired else "r") + ("f32" if self.dtype.kind == "f" else "i16")

    def read(self, start: int, stop: int) -> Values:
        """Give the values from `start` up to `stop`, or as many of them as there are."""
        size = self.dtype.itemsize
        wanted = max(0, min(stop, self.count) - start) * size
        try:
            data = os.pread(self.stream.fileno(), wanted, self.offset + start * size)
        except OSError as error:
            raise SpinalError(f"cannot read {self.path}: {error.strerror}") from error
        with np.errstate(invalid="ignore"):
            values = np.frombuffer(data, self.dtype).astype(np.float64) - self.zero
        bad = np.flatnonzero(~(np.abs(values) <= _LARGEST))
        if len(bad):
            raise SpinalError(
                f"{self.path}: sample {(start + bad[0]) >> self.paired} is {values[bad[0]]:g}, "
                "not a finite 32-bit number; is the file damaged, or in another format?"
            )
        return values

    def chunks(self) -> Iterator[Values]:
        return (self.read(start, start + CHUNK) for start in range(0, self.count, CHUNK))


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
    """Give what a file holds for a value of 1: integers hold the encoder core's own points."""
    return POINT_RMS if datatype.endswith("i16") and config.metric != "table" else 1


def stored(values: Values, datatype: str) -> NDArray[Any]:
    """Round values to a datatype. Integers clip, and only an erasure becomes 0."""
    if datatype.endswith("f32"):
        return np.clip(values, -_LARGEST, _LARGEST).astype("<f4")
    rounded = np.clip(np.rint(values), -32768, 32767)
    return np.where(rounded == 0, np.sign(values), rounded).astype("<i2")
