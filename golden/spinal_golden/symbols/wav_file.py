"""WAV, as SDR programs record it: I on the left channel and Q on the right.

Python's `wave` reads neither floats nor RF64, nor a file whose recorder never closed it.
"""

import os
import re
import struct
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from spinal_golden.support.errors import SpinalError
from spinal_golden.symbols.layout import CHUNK
from spinal_golden.symbols.samples import (
    DATATYPES,
    Samples,
    open_binary,
    scratch_file,
    size_of,
    unbroken,
)

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {
    (_PCM, 8): "u1",
    (_PCM, 16): "<i2",
    (_PCM, 24): "<i4",
    (_PCM, 32): "<i4",
    (_FLOAT, 32): "<f4",
    (_FLOAT, 64): "<f8",
}
_FORMAT = struct.Struct("<HHIIHH")  # coding, channels, rate, bytes a second, bytes a frame, bits
_UNKNOWN_SIZE = 2**32 - 1
_USUAL_RATE = 48_000
# Notes that may follow the samples though their size is wrong, or they are no chunk at all.
_NOTES = re.compile(rb"LIST|auxi|id3 |ID3[ \2-\4]")


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def _find_samples(path: Path, stream: IO[bytes]) -> tuple[bytes, int | None]:
    """Move to the samples. Returns the format chunk, and their size in bytes if it is stated."""
    if not is_wav(start := stream.read(12)):
        raise SpinalError(f"{path} is not a WAV file" if start else f"{path} is empty")
    chunks: dict[bytes, bytes] = {}
    while len(head := stream.read(8)) == 8 and any(head):
        name, size = struct.unpack("<4sI", head)
        if name == b"data" and len(chunks.get(b"fmt ", b"")) >= _FORMAT.size:
            if size == _UNKNOWN_SIZE:  # RF64 keeps the size in a chunk of its own
                wide = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little")
                return chunks[b"fmt "], wide or None
            return chunks[b"fmt "], size
        after = stream.tell() + size + size % 2
        chunks[name] = stream.read(min(size, 64))
        stream.seek(after)
    raise SpinalError(f"{path} is a WAV file without a format chunk and samples after it")


def _only_notes(stream: IO[bytes], byte: int, end: int) -> bool:
    """Tell whether the file has chunks or tags from `byte` on, and no more samples."""
    head = os.pread(stream.fileno(), 8, byte)
    if not head or _NOTES.match(head) or (head.startswith(b"TAG") and end - byte == 128):
        return True
    if not re.match(rb"[A-Za-z_][ -~]{3}", head):
        return False
    # Samples can spell a name by chance, but hardly a size that leads to another name as well.
    after = byte + 8 + int.from_bytes(head[4:], "little")
    following = os.pread(stream.fileno(), 5, min(after, end))
    chained = not following.strip(b"\0") or re.match(rb"\0?[ -~]{4}", following)
    return end - byte <= 8 or (after <= end and bool(chained))


def _true_size(path: Path, stream: IO[bytes], stated: int | None) -> tuple[int, tuple[str, ...]]:
    """The bytes of samples, and a warning if the header has another number.

    A recorder that is killed leaves the size of its last update, and one that runs past 4 GiB
    leaves the low 32 bits.
    """
    start, end = stream.tell(), size_of(stream)
    if stated is None:
        return end - start, ()
    ends = (
        size
        for size in range(stated, end - start + 1, 2**32)
        if any(_only_notes(stream, start + size + pad, end) for pad in {0, size % 2})
    )
    size = next(ends, end - start)
    warning = f"{path}: its header gives {stated:,} bytes of samples; reading the {size:,} it holds"
    return size, (warning,) * (size != stated)


def _containers(stream: IO[bytes], start: int, size: int, room: int) -> Iterator[NDArray[np.uint8]]:
    """The samples in pieces, with a row of `room` bytes for each value."""
    for done in range(0, size, room * CHUNK):
        data = os.pread(stream.fileno(), min(size - done, room * CHUNK), start + done)
        yield np.frombuffer(data, "u1", len(data) - len(data) % room).reshape(-1, room)


def _padding_below(pieces: Iterable[NDArray[np.uint8]], used: int) -> int:
    """The spare bytes below a value of `used` bytes. The standard puts all there, and ALSA none."""
    for rows in pieces:
        if rows.any():
            spare = rows.shape[1] - used
            above, signs = rows[:, used:], 255 * (rows[:, used - 1 : used] >> 7)
            extended = (above == signs).all() and rows[:, :spare].any()
            return 0 if extended or (signs.any() and not above.any()) else spare
    return 0


def _unpacked(stream: IO[bytes], size: int, room: int, used: int, spool: IO[bytes]) -> IO[bytes]:
    """Copy values of `used` bytes, each in `room` bytes, as 32-bit ones."""
    start = stream.tell()
    low = _padding_below(_containers(stream, start, size, room), used) if room > used else 0
    for rows in _containers(stream, start, size, room):
        words = np.pad(rows[:, low : low + used], [(0, 0), (4 - used, 0)]).view("<i4")
        spool.write((words >> 8 * (4 - used)).tobytes())
    return spool


def read(path: Path, stack: ExitStack, scratch: Path) -> Samples:
    """Open a file of two channels as I and Q, or one of one channel as real symbols."""
    stream = stack.enter_context(open_binary(path))
    layout, stated = _find_samples(path, stream)
    coding, channels, rate, byte_rate, frame, bits = _FORMAT.unpack_from(layout)
    if coding == _EXTENSIBLE:
        coding = int.from_bytes(layout[24:26], "little")
    bits += -bits % 8  # a 12-bit converter's samples fill 16
    if (coding, bits) not in _TYPES:
        raise SpinalError(
            f"{path} holds {bits}-bit samples in WAV coding {coding}; save it as PCM or as floats"
        )
    if channels not in (1, 2):
        raise SpinalError(f"{path} has {channels} channels; save I and Q alone, as two")
    size, warnings = _true_size(path, stream, stated)
    dtype, used, room = np.dtype(_TYPES[coding, bits]), bits // 8, frame // channels
    # Careless writers give a frame's size wrongly. Only 24 bits are padded as a matter of course.
    believed = bits == 24 or (dtype.kind == "i" and byte_rate == rate * frame)
    room = room if believed and used < room <= 8 else used
    if room > used or bits == 24:
        spool = _unpacked(stream, size, room, used, stack.enter_context(scratch_file(scratch)))
        samples = unbroken(path, spool, np.dtype("<i4"), channels == 2)
    else:
        samples = unbroken(path, stream, dtype, channels == 2, stream.tell(), size // used)
    return replace(samples, zero=128 * (bits == 8), sample_rate=rate or None, warnings=warnings)


def _chunk(name: bytes, data: bytes) -> bytes:
    return name + struct.pack("<I", len(data)) + data


def write(
    path: Path, chunks: Iterable[NDArray[Any]], datatype: str, count: int, rate: float | None
) -> None:
    """Write `count` real values, as 16-bit PCM or as floats."""
    dtype, channels = np.dtype(DATATYPES[datatype]), 1 + (datatype[0] == "c")
    size, frame = count * dtype.itemsize, channels * dtype.itemsize
    if size > _UNKNOWN_SIZE - 64:
        raise SpinalError(f"a WAV file holds 4 GiB, too few for {count:,} symbols; use SigMF")
    whole_rate = min(max(1, round(rate or _USUAL_RATE)), _UNKNOWN_SIZE // frame)
    coding = _FLOAT if dtype.kind == "f" else _PCM
    layout = _FORMAT.pack(
        coding, channels, whole_rate, whole_rate * frame, frame, 8 * dtype.itemsize
    )
    described = _chunk(b"fmt ", layout)
    if coding != _PCM:  # it must give the size of its extension, here 0, and count its frames
        frames = struct.pack("<I", count // channels)
        described = _chunk(b"fmt ", layout + bytes(2)) + _chunk(b"fact", frames)
    head = b"WAVE" + described + b"data" + struct.pack("<I", size)
    with open(path, "wb") as stream:
        stream.write(b"RIFF" + struct.pack("<I", len(head) + size) + head)
        stream.writelines(chunk.tobytes() for chunk in chunks)
