"""From a file's bytes to its characters."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from spinal_golden.support.errors import SpinalError

MAX_CHARACTERS = 2**22

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {b"PK\x03\x04": "a workbook or an archive", b"\x1f\x8b": "compressed"}


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Keys and numbers are ASCII, so a wrong guess of code page can only garble a title."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("spinal-cp1252", _as_windows)


def _encoding(path: Path | str, start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for mark, kind in _NOT_TEXT.items():
        if start.startswith(mark):
            raise SpinalError(f"{path} is {kind}, not text; save it as plain text or CSV")
    # Fixed-width exports pad their texts with NULs, but have no other control characters.
    padded = not re.search(rb"[\1-\x08\x0e-\x1a\x1c-\x1f]", start) and re.match(rb"[^\0]{3}", start)
    if b"\0" not in start or (padded and b"\n" in start):
        return "utf-8-sig"
    for encoding, low, high in (("utf-16-le", 0, 1), ("utf-16-be", 1, 0)):
        if start[high::2].count(0) > len(start) // 4 and 0 not in start[low::2]:
            return encoding
    raise SpinalError(f"{path} is a binary file, not text")


@contextmanager
def _as_text(path: Path | str, raw: BinaryIO, start: bytes) -> Iterator[TextIO]:
    encoding = _encoding(path, start[:1024])
    try:
        yield io.TextIOWrapper(raw, encoding, "spinal-cp1252" if encoding == "utf-8-sig" else None)
    except UnicodeDecodeError as error:
        raise SpinalError(f"{path} is not valid {error.encoding}: {error.reason}") from error


def decode_text(name: str, data: bytes) -> str:
    """Decode a file that is already in memory, such as a member of an archive."""
    with _as_text(name, io.BytesIO(data), data) as stream:
        return stream.read()


@contextmanager
def open_text(path: Path | str) -> Iterator[TextIO]:
    """Open a file in whichever encoding it has, with every kind of line end read as a newline."""
    try:
        with open(path, "rb") as raw, _as_text(path, raw, raw.peek(1024)) as stream:
            yield stream
    except OSError as error:
        raise SpinalError(f"cannot read {path}: {error.strerror or error}") from error


def read_text(path: Path | str, limit: int = MAX_CHARACTERS) -> str:
    """Read a text file whole. One that is missing, empty or longer than `limit` is an error."""
    with open_text(path) as stream:
        text = stream.read(limit + 1)
    if len(text) > limit:
        raise SpinalError(f"{path} is too long: the limit is {limit:,} characters")
    if not text.strip():
        raise SpinalError(f"{path} is empty")
    return text
