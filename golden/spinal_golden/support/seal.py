"""Seals: lists of checksums that show whether cached files are still as they were written."""

import json
import os
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

# A file's size, its CRC-32 and whether it may be run. A CRC finds accidents, which is all that we
# look for, and is quick enough to check a tool of 200 MB at every start.
Mark = tuple[int, int, bool]
_CHUNK_BYTES = 1 << 20


def mark_of(path: Path) -> Mark | None:
    """Measure a file or a link as it is now. None if it cannot be read."""
    try:
        status = path.lstat()
        if stat.S_ISLNK(status.st_mode):
            return 0, zlib.crc32(os.fsencode(os.readlink(path))), False
        crc = 0
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                crc = zlib.crc32(chunk, crc)
    except OSError:
        return None
    return status.st_size, crc, bool(status.st_mode & stat.S_IXUSR)


def write_seal(seal: Path, folder: Path, files: Iterable[Path]) -> None:
    """Record `files`, by their paths within `folder`."""
    marks = {str(file.relative_to(folder)): mark_of(file) for file in files}
    text = json.dumps({name: mark for name, mark in marks.items() if mark}).encode()
    seal.write_bytes(b"%08x %s" % (zlib.crc32(text), text))


def read_seal(seal: Path) -> dict[str, Mark] | None:
    """The marks in a seal, by file name. None if the seal is itself missing or damaged."""
    try:
        crc, _, text = seal.read_bytes().partition(b" ")
        if int(crc, 16) == zlib.crc32(text):
            return {name: tuple(mark) for name, mark in json.loads(text).items()}
    except (OSError, ValueError):
        pass
    return None


def is_intact(seal: Path, folder: Path) -> bool:
    marks = read_seal(seal)
    return marks is not None and all(mark_of(folder / name) == marks[name] for name in marks)


@contextmanager
def guarded(seal: Path, pattern: str) -> Iterator[None]:
    """Protect a cache that a library keeps by itself: the files beside `seal` that match `pattern`.

    Files that the seal does not vouch for are deleted, so the library makes them again within the
    block, while other runs wait. Raises `OSError` if that is needed in a read-only folder.
    """
    folder = seal.parent

    def files() -> dict[Path, int]:
        return {file: file.stat().st_mtime_ns for file in folder.glob(pattern)}

    def damaged() -> list[Path]:
        marks = read_seal(seal) or {}
        return [one for one in files() if marks.get(one.name, "unknown") != mark_of(one)]

    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK) and files() and not damaged():
        yield
        return
    with FileLock(seal.with_suffix(".lock")):
        before = files()
        for file in (removed := damaged()):
            file.unlink()
        yield
        if removed or files() != before:
            write_seal(seal, folder, files())
