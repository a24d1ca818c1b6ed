"""SigMF archives: tar files, plain or compressed, and zip files. Nothing is unpacked by name."""

import gzip
import lzma
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from spinal_golden.support.errors import SpinalError
from spinal_golden.symbols.samples import open_binary, scratch_file, size_of

_LISTED = 10
_DAMAGED = (
    tarfile.TarError,
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    KeyError,  # a link to nothing
    RuntimeError,  # a zip file's password, or a method that Python lacks
)


class Extent(NamedTuple):
    """Where a file's bytes are, within a file that can be read by place."""

    stream: IO[bytes]
    byte: int
    size: int


class Archive:
    """The files of an archive, by their names in it."""

    def __init__(self, path: Path, stack: ExitStack, scratch: Path) -> None:
        self.path, self._stack, self._scratch = path, stack, scratch
        self._stream = stack.enter_context(open_binary(path))
        self._archive: tarfile.TarFile | zipfile.ZipFile
        self._entries: dict[PurePosixPath, tarfile.TarInfo | zipfile.ZipInfo] = {}
        with self._complaints():
            is_zip = self._stream.read(4) == b"PK\x03\x04"
            self._stream.seek(0)
            if is_zip:
                zipped = stack.enter_context(zipfile.ZipFile(self._stream))
                self._archive = zipped
                self._entries = {PurePosixPath(one.filename): one for one in zipped.infolist()}
                return
            tar = stack.enter_context(tarfile.TarFile.open(fileobj=self._stream))
            self._archive = tar
            # An archive that was cut short still has its first members.
            with suppress(tarfile.ReadError, EOFError):
                for entry in tar:
                    if not entry.isdir():
                        self._entries[PurePosixPath(entry.name)] = entry

    @contextmanager
    def _complaints(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGED as error:
            cause = str(error).partition("\n")[0].rstrip(":")
            raise SpinalError(
                f"{self.path} is not valid SigMF: not an archive, or a damaged one ({cause})"
            ) from error

    def __contains__(self, name: PurePosixPath) -> bool:
        return name in self._entries

    def pick(self, ending: str, wanted: str | None) -> PurePosixPath:
        """The member with this ending: the only one, or the one that `wanted` names."""
        # macOS adds a file ._NAME of attributes beside each file NAME.
        found = [n for n in self._entries if n.suffix.lower() == ending and n.name[:2] != "._"]
        if not found:
            raise SpinalError(f"{self.path} is not valid SigMF: it holds no {ending} file")
        distinct = len({name.stem for name in found}) == len(found)
        labels = [name.stem if distinct else str(name.with_suffix("")) for name in found]
        listed = ", ".join(labels[:_LISTED]) + (" and more" if len(labels) > _LISTED else "")
        if wanted is None and len(found) > 1:
            raise SpinalError(
                f"{self.path} holds {len(found)} recordings ({listed}); pick one with --recording"
            )
        for name, label in zip(found, labels, strict=True):
            spellings = label, label + name.suffix, str(name), str(name.with_suffix(""))
            if wanted is None or wanted.removeprefix("./") in spellings:
                return name
        raise SpinalError(f"{self.path} has no recording {wanted!r}; it holds {listed}")

    def extent(self, name: PurePosixPath) -> Extent:
        """Find a member where it lies, or else copy it to a scratch file."""
        entry = self._entries[name]
        if isinstance(entry, tarfile.TarInfo):
            assert isinstance(self._archive, tarfile.TarFile)
            if self._archive.fileobj is self._stream and entry.isreg() and not entry.issparse():
                held = max(0, size_of(self._stream) - entry.offset_data)
                return Extent(self._stream, entry.offset_data, min(entry.size, held))
            with self._complaints():
                source, size = self._archive.extractfile(entry), entry.size
        else:
            assert isinstance(self._archive, zipfile.ZipFile)
            with self._complaints():
                source, size = self._archive.open(entry), entry.file_size
        if source is None:
            raise SpinalError(f"{self.path}: {name} is not a file")
        if size > shutil.disk_usage(self._scratch).free:
            raise SpinalError(f"{self.path}: no room to unpack the {size:,} bytes of {name}")
        spool = self._stack.enter_context(scratch_file(self._scratch))
        with source, self._complaints():
            shutil.copyfileobj(source, spool)
        return Extent(spool, 0, size_of(spool))
