"""Outputs that appear whole or not at all, and never in place of an input."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spinal_golden.support.errors import SpinalError


def check_output(path: Path, *inputs: Path | str | None) -> None:
    """Refuse, before any work, an output that is one of `inputs` or cannot be a file."""
    if os.path.exists(path) and not os.path.isfile(path):
        kind = "a folder" if os.path.isdir(path) else "a device or a pipe"
        raise SpinalError(f"cannot write {path}: it is {kind}; name a file")
    for source in inputs:
        both_exist = source and os.path.exists(source) and os.path.exists(path)
        if source and both_exist and os.path.samefile(source, path):
            raise SpinalError(f"{path} is an input, and would be overwritten; name another output")
    folder = next(parent for parent in path.absolute().parents if os.path.exists(parent))
    if not os.path.isdir(folder):
        raise SpinalError(f"cannot write {path}: {folder} is not a folder")
    if not os.access(folder, os.W_OK):
        raise SpinalError(f"cannot write {path}: {folder} is read-only")


@contextmanager
def scratch_folder(path: Path) -> Iterator[Path]:
    """Yield a folder beside `path`, and so on its disk, that is removed with the block."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".spinal-", dir=path.parent) as folder:
            yield Path(folder)
    except OSError as error:
        raise SpinalError(f"cannot write {path}: {error.strerror or error}") from error


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write; it becomes `path` only if the block ends without an error."""
    check_output(path)
    if os.path.islink(path):
        path = Path(os.path.realpath(path))
    with scratch_folder(path) as folder:
        scratch = folder / path.name
        yield scratch
        if path.exists():
            shutil.copymode(path, scratch)
        os.replace(scratch, path)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all. A file name that is not UTF-8 is written escaped."""
    with whole_file(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")
