"""A cache of build folders that concurrent runs can share."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from spinal_golden.support.errors import SpinalError


def cache_root() -> Path:
    """Give `$SPINAL_CACHE`, or else `spinal` in the user's cache folder."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("SPINAL_CACHE") or home / "spinal").absolute()


@contextmanager
def building_in(folder: Path, lock: Path) -> Iterator[None]:
    """Hold a lock against other runs, and name `folder` if the file system refuses the build."""
    try:
        lock.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(lock):
            yield
    except OSError as error:
        raise SpinalError(f"cannot build in {folder}: {error}") from error


def cached(kind: str, key_parts: Iterable[str], build: Callable[[Path], object]) -> Path:
    """Give the folder for a key, calling `build` on it, empty, unless an earlier build finished.

    The folder never moves, so a build may record its path. Treat it as read-only afterwards.
    """
    digest = hashlib.sha256("\0".join(key_parts).encode()).hexdigest()[:24]
    folder = cache_root() / kind / digest
    finished = folder / ".finished"
    if finished.exists():
        return folder
    with building_in(folder, lock=folder.with_suffix(".lock")):
        if not finished.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            finished.touch()
    return folder
