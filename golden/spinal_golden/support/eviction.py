"""Keeping the build cache to its size, by dropping the oldest entries that nobody is using.

A run lists the entries that it uses in a file under `.in-use`, and holds that file's lock. The
system frees the lock however the run ends, so a run that was killed protects nothing.
"""

import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from spinal_golden.support.seal import read_seal

_IN_USE = ".in-use"
# An older release that shares the folder does not say what it uses, so its new entries are spared.
_UNCLAIMED_SECONDS = 24 * 3600


def _gate(root: Path) -> FileLock:
    """The lock that keeps an entry from being claimed and dropped at the same moment."""
    (root / _IN_USE).mkdir(parents=True, exist_ok=True)
    return FileLock(root / _IN_USE / "gate.lock")


class _Listing(NamedTuple):
    file: Path
    lock: FileLock
    limit: int
    process: int


class Claims:
    """The entries that a process, or one job in it, is using."""

    def __init__(self) -> None:
        self._listings: dict[Path, _Listing] = {}  # by the cache's folder

    def add(self, folder: Path, limit: int) -> None:
        root = folder.parent.parent
        with _gate(root):
            listing = self._listings.get(root)
            if listing is None or listing.process != os.getpid() or not listing.file.exists():
                file = root / _IN_USE / f"{uuid.uuid4().hex}.txt"
                lock = FileLock(file.with_suffix(".lock"), thread_local=False)
                lock.acquire()
                listing = _Listing(file, lock, limit, os.getpid())
            self._listings[root] = listing._replace(limit=limit)
            with listing.file.open("a", encoding="utf-8") as names:
                print(folder.name, file=names)

    def release(self) -> None:
        """Give the entries up, and drop what no longer fits."""
        while self._listings:
            root, listing = self._listings.popitem()
            if listing.process == os.getpid():
                with suppress(OSError):
                    listing.lock.release()
                    if listing.file.exists():
                        trim(root, listing.limit)


class _Entry(NamedTuple):
    used: float
    size: int
    folder: Path
    may_be_in_use: bool = False


def _folder_size(folder: Path) -> int:
    return sum(path.lstat().st_size for path in folder.rglob("*") if not path.is_dir())


def _entries(root: Path) -> Iterator[_Entry]:
    """Find the entries by their names and marks, as the folder may hold the user's files too."""
    for seal in root.glob("*/*.seal"):
        if re.fullmatch(r"[0-9a-f]{32}", seal.stem):
            folder, marks = seal.with_suffix(""), read_seal(seal)
            with suppress(OSError):  # a build is under way, and its files come and go
                size = sum(mark[0] for mark in marks.values()) if marks else _folder_size(folder)
                yield _Entry(seal.stat().st_mtime, size + seal.stat().st_size, folder)
    for finished in root.glob("*/*/.finished"):
        if re.fullmatch(r"[0-9a-f]{24}", finished.parent.name):
            with suppress(OSError):
                built = finished.stat().st_mtime
                recent = time.time() - built < _UNCLAIMED_SECONDS
                yield _Entry(built, _folder_size(finished.parent), finished.parent, recent)


def _claimed(root: Path) -> set[str]:
    """The entries of the runs that are alive. The lists of the others are deleted."""
    names: set[str] = set()
    for file in (root / _IN_USE).glob("*.txt"):
        try:
            with FileLock(file.with_suffix(".lock"), timeout=0):
                file.unlink()
            file.with_suffix(".lock").unlink(missing_ok=True)
        except (Timeout, PermissionError):
            names.update(file.read_text(encoding="utf-8", errors="replace").split())
    return names


def cache_size(root: Path) -> int:
    return sum(entry.size for entry in _entries(root))


def trim(root: Path, limit: int) -> None:
    """Drop entries, least recently used first, until `limit` bytes or only those in use remain."""
    with _gate(root):
        claimed, entries = _claimed(root), sorted(_entries(root))
        excess = sum(entry.size for entry in entries) - limit
        for entry in entries:
            if excess > 0 and not entry.may_be_in_use and entry.folder.name not in claimed:
                with suppress(OSError):  # another user's, in a shared folder
                    (entry.folder / ".finished").unlink(missing_ok=True)
                    if entry.folder.exists():
                        shutil.rmtree(entry.folder)
                    excess -= entry.size
                    for suffix in ".seal", ".lock":
                        entry.folder.with_suffix(suffix).unlink(missing_ok=True)
