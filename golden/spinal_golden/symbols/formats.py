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
from spinal_golden.symbols import csv_file, gnuradio_file, npy_file, raw_file, sigmf_file, wav_file
from spinal_golden.symbols.layout import Description
from spinal_golden.symbols.samples import DATATYPES, Samples, Values, stored

_ENDINGS = {
    "sigmf": (sigmf_file.META, sigmf_file.DATA, sigmf_file.ARCHIVE),
    "cf32": (".cf32", ".fc32", ".cfile"),
    "f32": (".f32",),
    "cs16": (".cs16", ".sc16", ".ci16"),
    "cs8": (".cs8", ".sc8", ".ci8"),
    "cu8": (".cu8",),
    "wav": (".wav",),
    "npy": (".npy",),
    "csv": (".csv", ".tsv", ".txt"),
}
RAW = {"cf32": "cf32", "f32": "rf32", "cs16": "ci16", "cs8": "ci8", "cu8": "cu8"}
_USUAL = {"sigmf": "cf32", "wav": "ci16"}


@dataclass(frozen=True)
class SymbolFile:
    """A path, and the format that it has or is to have."""

    path: Path
    format: str
    recording: str | None = None  # which to read, of a SigMF archive's
    channel: int | None = None  # which to read, of a SigMF recording's

    def __post_init__(self) -> None:
        if self.recording is not None and not sigmf_file.is_archive(self.path):
            raise SpinalError(f"--recording picks from a SigMF archive, and {self.path} is none")
        if self.channel is not None and self.format != "sigmf":
            raise SpinalError(f"--recording-channel is for SigMF, which {self.path} is not")

    @classmethod
    def named(cls, path: Path, fallback: str | None = None) -> "SymbolFile":
        """Take the format from the name's ending, or else from `fallback`."""
        for name, endings in _ENDINGS.items():
            if path.suffix.lower() in endings:
                return cls(path, name)
        if sigmf_file.is_packed(path):
            return cls(path, "sigmf")
        if path.suffix.lower() == ".sigmf-collection":
            raise SpinalError(f"{path} only lists recordings; name the .sigmf-meta of one")
        if fallback is not None:
            return cls(path, choose(fallback, _ENDINGS, "format"))
        if gnuradio_file.has_headers(path):
            return cls(path, "cf32")  # any raw format would do: the headers give the type
        listed = ", ".join(endings[0] for endings in _ENDINGS.values())
        raise SpinalError(f"cannot tell the format of {path}: end it in {listed}, or --format")

    @property
    def members(self) -> list[Path]:
        """The files on disk."""
        return sigmf_file.members(self.path) if self.format == "sigmf" else [self.path]

    def check_output(self, *inputs: Path | str | None) -> None:
        if sigmf_file.is_packed(self.path):
            raise SpinalError(f"cannot write {self.path}: write a plain .sigmf, and compress that")
        if self.format == "sigmf":
            require("sigmf", "sigmf")
        if self.format in RAW and (headers := gnuradio_file.header_file(self.path)) != self.path:
            raise SpinalError(f"cannot write {self.path}: {headers} describes what it holds now")
        for member in self.members:
            check_output(member, *inputs)

    def datatype(self, asked: str | None, usual: str | None = None) -> str:
        """Choose the datatype to write. A raw format has only one."""
        only = RAW.get(self.format)
        if asked:
            asked = asked.lower().removesuffix("_le")
            asked = choose(RAW.get(asked, asked), DATATYPES, "datatype")
        if only and asked not in (None, only):
            raise SpinalError(f"a raw {self.format} file cannot hold {asked}; use SigMF")
        if asked in ("ci8", "cu8") and not only and self.format != "sigmf":
            raise SpinalError(f"{asked} is written only raw or as SigMF, not as {self.format}")
        if self.format == "wav":
            usual = None  # the programs that play a WAV file into a radio expect 16-bit I and Q
        return only or asked or usual or _USUAL.get(self.format, "rf32")

    @contextmanager
    def open(self, scratch: Path) -> Iterator[Samples]:
        """Open the file to read. A format that cannot be read by place is copied to `scratch`."""
        with ExitStack() as stack:
            if self.format == "sigmf":
                samples = sigmf_file.read(self.path, stack, scratch, self.recording, self.channel)
            elif self.format in RAW:
                samples = raw_file.read(self.path, stack, RAW[self.format])
            else:
                reader = {"wav": wav_file.read, "npy": npy_file.read, "csv": csv_file.read}
                samples = reader[self.format](self.path, stack, scratch)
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
        if datatype[0] == "c":
            chunks, count = _in_pairs(chunks), count + count % 2
        rounded = (stored(chunk, datatype) for chunk in chunks)
        if self.format == "sigmf":
            sigmf_file.write(self.path, rounded, datatype, description, sample_rate)
            return
        with whole_file(self.path) as scratch:
            if self.format in RAW:
                raw_file.write(scratch, rounded)
            elif self.format == "wav":
                wav_file.write(scratch, rounded, datatype, count, sample_rate)
            else:
                writer = npy_file if self.format == "npy" else csv_file
                writer.write(scratch, rounded, datatype, count)


def _in_pairs(chunks: Iterable[NDArray[Any]]) -> Iterator[NDArray[Any]]:
    """Regroup into chunks of even length. A last I gets a Q of 0."""
    spare = None
    for chunk in chunks:
        joined = chunk if spare is None else np.concatenate([spare, chunk])
        even = len(joined) - len(joined) % 2
        spare = joined[even:]
        yield joined[:even]
    if spare is not None and len(spare):
        yield np.append(spare, np.zeros_like(spare))
