"""Opening and writing a symbol file in whichever format its name gives."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.extras import require
from spinal_golden.support.files import check_output, whole_file
from spinal_golden.support.textfile import choose
from spinal_golden.symbols import csv_file, npy_file, sigmf_file
from spinal_golden.symbols.layout import Description
from spinal_golden.symbols.samples import DATATYPES, Samples, Values, open_binary, stored

_ENDINGS = {
    "sigmf": (sigmf_file.META, sigmf_file.DATA, sigmf_file.ARCHIVE),
    "cf32": (".cf32", ".fc32", ".cfile"),
    "f32": (".f32",),
    "npy": (".npy",),
    "csv": (".csv", ".tsv", ".txt"),
}
_RAW = {"cf32": "cf32", "f32": "rf32"}


@dataclass(frozen=True)
class SymbolFile:
    """A path, and the format that it has or is to have."""

    path: Path
    format: str

    @classmethod
    def named(cls, path: Path, fallback: str | None = None) -> "SymbolFile":
        """Take the format from the name's ending, or else from `fallback`."""
        for name, endings in _ENDINGS.items():
            if path.suffix.lower() in endings:
                return cls(path, name)
        if ".sigmf." in path.name.lower():
            raise SpinalError(f"{path}: compressed SigMF is not supported; use a plain .sigmf")
        if fallback is None:
            listed = ", ".join(endings[0] for endings in _ENDINGS.values())
            raise SpinalError(f"cannot tell the format of {path}: end it in {listed}, or --format")
        return cls(path, choose(fallback, _ENDINGS, "format"))

    @property
    def members(self) -> list[Path]:
        """The files on disk."""
        return sigmf_file.members(self.path) if self.format == "sigmf" else [self.path]

    def check_output(self, *inputs: Path | str | None) -> None:
        if self.format == "sigmf":
            require("sigmf", "sigmf")
        for member in self.members:
            check_output(member, *inputs)

    def datatype(self, asked: str | None, usual: str | None = None) -> str:
        """Choose the datatype to write. A raw format has only one."""
        only = _RAW.get(self.format)
        if asked:
            asked = choose(asked.lower().removesuffix("_le"), DATATYPES, "datatype")
        if only and asked not in (None, only):
            raise SpinalError(f"a raw {self.format} file cannot hold {asked}; use SigMF or .npy")
        return only or asked or usual or ("cf32" if self.format == "sigmf" else "rf32")

    @contextmanager
    def open(self, scratch: Path) -> Iterator[Samples]:
        """Open the file to read. A format that cannot be read by place is copied to `scratch`."""
        with ExitStack() as stack:
            if self.format == "sigmf":
                samples = sigmf_file.read(self.path, stack)
            elif self.format in _RAW:
                stream = stack.enter_context(open_binary(self.path))
                samples = Samples(self.path, stream, np.dtype("<f4"), self.format == "cf32")
            else:
                reader = npy_file if self.format == "npy" else csv_file
                samples = reader.read(self.path, stack, scratch)
            if not samples.count:
                raise SpinalError(f"{samples.path} is empty: it holds no symbols")
            yield samples

    def write(
        self,
        chunks: Iterable[Values],
        count: int,
        datatype: str,
        description: Description | None = None,
        sample_rate: float | None = None,
    ) -> None:
        """Write `count` values, whole or not at all."""
        rounded: Iterable[NDArray[Any]] = (stored(chunk, datatype) for chunk in chunks)
        if datatype[0] == "c":
            rounded, count = _in_pairs(rounded), count + count % 2
        if self.format == "sigmf":
            sigmf_file.write(self.path, rounded, datatype, description, sample_rate)
            return
        with whole_file(self.path) as scratch:
            if self.format in _RAW:
                with open(scratch, "wb") as stream:
                    stream.writelines(chunk.tobytes() for chunk in rounded)
            else:
                writer = npy_file if self.format == "npy" else csv_file
                writer.write(scratch, rounded, datatype, count)


def _in_pairs(chunks: Iterable[NDArray[Any]]) -> Iterator[NDArray[Any]]:
    """Give chunks of even length. A last I gets a Q of 0."""
    spare = None
    for chunk in chunks:
        joined = chunk if spare is None else np.concatenate([spare, chunk])
        even = len(joined) - len(joined) % 2
        spare = joined[even:]
        yield joined[:even]
    if spare is not None and len(spare):
        yield np.append(spare, np.zeros_like(spare))
