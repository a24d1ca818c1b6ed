"""A cache of build folders that concurrent runs can share.

An entry is the folder `KIND/DIGEST`, with `DIGEST.seal` and `DIGEST.lock` beside it. The seal lists
the checksum of every file that the build left, and its date is that of the entry's last use.
"""

import atexit
import hashlib
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from filelock import FileLock

from spinal_golden.support.errors import SettingError
from spinal_golden.support.eviction import Claims, trim
from spinal_golden.support.seal import is_intact, write_seal

DEFAULT_SIZE = "5G"
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
# Some tools report success after writing half a file to a full disk.
_FULL_DISK_BYTES = 1 << 16

_process_claims = Claims()
_claims = ContextVar("claims", default=_process_claims)
atexit.register(_process_claims.release)


def cache_root() -> Path:
    """`$SPINAL_CACHE`, or else `spinal` in the user's cache folder."""
    home = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(os.environ.get("SPINAL_CACHE") or f"{home}/spinal")).absolute()


def cache_limit() -> int:
    """The bytes that the cache may hold: `$SPINAL_CACHE_SIZE`, such as 500M or 2.5 GB."""
    text = os.environ.get("SPINAL_CACHE_SIZE", "").strip() or DEFAULT_SIZE
    found = re.fullmatch(r"(\d{1,18}(?:\.\d+)?) *([kmgt]?)(i?)b?", text.lower())
    if found is None:
        raise SettingError(f"SPINAL_CACHE_SIZE must be a size such as 500M or 5G, not {text!r}")
    unit = 1024 ** list(_UNITS).index(found[2]) if found[3] else _UNITS[found[2]]
    return int(float(found[1]) * unit)


@contextmanager
def borrowing() -> Iterator[None]:
    """Let the cache drop, after this block, the entries that `cached` hands out within it.

    Outside such a block an entry is in use until the process ends.
    """
    claims = Claims()
    token = _claims.set(claims)
    try:
        yield
    finally:
        _claims.reset(token)
        claims.release()


def cached(kind: str, key_parts: Iterable[str], build: Callable[[Path], object]) -> Path:
    """The folder for a key. Unless it is there and undamaged, `build` is called on it, empty.

    The folder never moves, so a build may record its path. Treat it as read-only afterwards.
    """
    root, limit = cache_root(), cache_limit()
    key = "\0".join(key_parts).encode(errors="surrogateescape")
    folder = root / kind / hashlib.sha256(key).hexdigest()[:32]
    seal = folder.with_suffix(".seal")
    with suppress(OSError):  # a read-only cache still serves what it has
        _claims.get().add(folder, limit)
        os.utime(seal)
    if is_intact(seal, folder):
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if not is_intact(seal, folder):
                _rebuild(folder, seal, build)
    except OSError as error:
        raise SettingError(
            f"cannot build in {folder}: {error}; SPINAL_CACHE names the cache's folder"
        ) from error
    with suppress(OSError):  # another user owns the folder, and will trim it
        trim(root, limit)
    return folder


def _rebuild(folder: Path, seal: Path, build: Callable[[Path], object]) -> None:
    seal.write_bytes(b"")
    if folder.is_dir():
        shutil.rmtree(folder, ignore_errors=True)
    else:
        folder.unlink(missing_ok=True)
    folder.mkdir()
    build(folder)
    disk = shutil.disk_usage(folder)
    if disk.total and disk.total - disk.used < _FULL_DISK_BYTES:
        raise OSError("the disk is full")
    write_seal(seal, folder, (path for path in folder.rglob("*") if not path.is_dir()))
