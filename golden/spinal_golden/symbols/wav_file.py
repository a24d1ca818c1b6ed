"""WAV, as SDR programs record it: I on the left channel and Q on the right.

Python's `wave` reads neither floats nor RF64, nor a file whose recorder never closed it.
"""

import struct
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from spinal_golden.support.errors import SpinalError
from spinal_golden.symbols.layout import CHUNK
from spinal_golden.symbols.samples import DATATYPES, Samples, open_binary, scratch_file, unbroken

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


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def _find_samples(path: Path, stream: IO[bytes]) -> tuple[bytes, int | None]:
    """Move to the samples. Returns the format chunk, and their size in bytes if it is known."""
    if not is_wav(start := stream.read(12)):
        raise SpinalError(f"{path} is not a WAV file" if start else f"{path} is empty")
    chunks: dict[bytes, bytes] = {}
    while len(head := stream.read(8)) == 8 and any(head):
        name, size = struct.unpack("<4sI", head)
        if name == b"data" and len(chunks.get(b"fmt ", b"")) >= _FORMAT.size:
            if size == _UNKNOWN_SIZE:  # RF64 keeps the size in a chunk of its own
                size = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little")
            return chunks[b"fmt "], size or None
        after = stream.tell() + size + size % 2
        chunks[name] = stream.read(min(size, 64))
        stream.seek(after)
    raise SpinalError(f"{path} is a WAV file without a format chunk and samples after it")


def _widened(stream: IO[bytes], size: int | None, spool: IO[bytes]) -> IO[bytes]:
    """Copy 24-bit values as 32-bit ones, which NumPy has a type for."""
    left = 2**63 if size is None else size
    while len(data := stream.read(min(left, 3 * CHUNK))) >= 3:
        triples = np.frombuffer(data, "u1", len(data) - len(data) % 3).reshape(-1, 3)
        spool.write((np.pad(triples, [(0, 0), (1, 0)]).view("<i4") >> 8).tobytes())
        left -= len(data)
    return spool


def read(path: Path, stack: ExitStack, scratch: Path) -> Samples:
    """Open a file of two channels as I and Q, or one of one channel as real symbols."""
    stream = stack.enter_context(open_binary(path))
    layout, size = _find_samples(path, stream)
    coding, channels, rate, _, _, bits = _FORMAT.unpack_from(layout)
    if coding == _EXTENSIBLE:
        coding = int.from_bytes(layout[24:26], "little")
    bits += -bits % 8  # a 12-bit converter's samples fill 16
    if (coding, bits) not in _TYPES:
        raise SpinalError(
            f"{path} holds {bits}-bit samples in WAV coding {coding}; save it as PCM or as floats"
        )
    if channels not in (1, 2):
        raise SpinalError(f"{path} has {channels} channels; save I and Q alone, as two")
    dtype = np.dtype(_TYPES[coding, bits])
    if bits == 24:
        spool = _widened(stream, size, stack.enter_context(scratch_file(scratch)))
        samples = unbroken(path, spool, dtype, channels == 2)
    else:
        most = size and size // dtype.itemsize
        samples = unbroken(path, stream, dtype, channels == 2, stream.tell(), most)
    return replace(samples, zero=128 * (bits == 8), sample_rate=rate or None)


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
    head = b"WAVEfmt " + struct.pack("<I", len(layout)) + layout + b"data" + struct.pack("<I", size)
    with open(path, "wb") as stream:
        stream.write(b"RIFF" + struct.pack("<I", len(head) + size) + head)
        stream.writelines(chunk.tobytes() for chunk in chunks)
