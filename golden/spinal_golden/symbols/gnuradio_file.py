"""What GNU Radio's File Meta Sink writes: segments of samples, each with a header.

A header is a serialised dictionary of 149 bytes, then one of extra tags that we skip. The headers
stand among the samples or, if they are detached, one after another in NAME.hdr.
"""

import math
import os
import struct
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from spinal_golden.support.errors import SpinalError
from spinal_golden.symbols.samples import Samples, Segment, open_binary, size_of

_HEADER_BYTES = 149
_USUAL_SEGMENT = 1_000_000  # samples; the sink's default
_TYPES = {0: "i1", 1: "<i2", 2: "<i4", 3: "<i4", 4: "<i8", 5: "<f4", 6: "<f8"}
# How each value is laid out after its key. An x skips a type's tag, or a tuple's length.
_FIELDS = {
    "strt": ">xQ",
    "bytes": ">xQ",
    "type": ">xi",
    "cplx": ">B",  # the tag is the value: 0 for true
    "rx_rate": ">xd",
    "rx_time": ">6xQxd",
}


class _Header(NamedTuple):
    length: int  # bytes, with the extra tags
    data: int  # bytes of samples; 0 until the sink closes the segment
    dtype: np.dtype[Any]
    paired: bool
    rate: float
    seconds: int
    fraction: float

    def since(self, earlier: "_Header") -> float:
        return self.seconds - earlier.seconds + (self.fraction - earlier.fraction)


def _header(stream: IO[bytes], byte: int) -> _Header | None:
    text = os.pread(stream.fileno(), _HEADER_BYTES, byte)
    found: list[Any] = []
    for key, layout in _FIELDS.items():
        _, _, rest = text.partition(struct.pack(">BBH", 7, 2, len(key)) + key.encode())
        if len(rest) < struct.calcsize(layout):
            return None
        found += struct.unpack_from(layout, rest)
    length, data, kind, real, *clock = found
    if length < _HEADER_BYTES or kind not in _TYPES:
        return None
    return _Header(length, data, np.dtype(_TYPES[kind]), not real, *clock)


def header_file(path: Path) -> Path:
    """Where the headers are, if the file has any: beside it, or else in it."""
    detached = path.with_name(path.name + ".hdr")
    return detached if _starts_with_header(detached) and not _starts_with_header(path) else path


def has_headers(path: Path) -> bool:
    return _starts_with_header(header_file(path))


def _starts_with_header(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    with open_binary(path) as stream:
        return _header(stream, 0) is not None


def _pieces(path: Path, size: int) -> Iterator[tuple[_Header, int, int]]:
    """Each header, with the first byte and the length of its samples in the file."""
    source = header_file(path)
    inline, at, byte = source == path, 0, 0
    with open_binary(source) as stream:
        end = size_of(stream)
        while at + _HEADER_BYTES <= end:
            header = _header(stream, at)
            if header is None:
                raise SpinalError(
                    f"{source} is from GNU Radio's File Meta Sink, but its header at byte {at:,} "
                    "is damaged"
                )
            at += header.length
            byte = at if inline else byte
            # A flowgraph that was killed never wrote the length of its last segment.
            unclosed = not header.data and (at >= end or _header(stream, at) is None)
            length = max(0, size - byte if unclosed else min(header.data, size - byte))
            yield header, byte, length
            if unclosed:
                return
            at, byte = at + header.data * inline, byte + length


def _true_rate(stated: float, steps: Sequence[tuple[int, float]], longest: int) -> float:
    """The rate at the sink, from the samples and the seconds between neighbouring headers.

    `rx_rate` is the source's rate, unless a tag has replaced it. But the sink advances `rx_time`
    at that rate times its `relative_rate`, which it does not record.
    """
    rates = [(count, count / seconds) for count, seconds in steps]
    if not 0 < stated < math.inf or any(math.isclose(r, stated, rel_tol=1e-6) for _, r in rates):
        return stated
    # Drops are not alike to nine digits, and they can only lower the apparent rate.
    votes = Counter(f"{rate:.9g}" for _, rate in rates)
    likely = [rate for _, rate in rates if votes[f"{rate:.9g}"] > 1]
    for count, rate in [] if likely else rates:
        # A lone step is the sink's own if it ends a full segment, at a resampler's simple ratio.
        ratio = Fraction(min(rate / stated, 1e9)).limit_denominator(10_000)
        simple = min(ratio.as_integer_ratio()) <= (200 if count == _USUAL_SEGMENT else 3)
        if count == longest and simple and math.isclose(ratio, rate / stated, rel_tol=1e-9):
            likely.append(rate)
    return float(f"{max(likely):.13g}") if likely else stated


def _true_rates(headers: Sequence[_Header], counts: Sequence[int]) -> dict[float, float]:
    """The rate at the sink for each `rx_rate` that needs correcting."""
    steps = defaultdict(list)
    for (header, following), count in zip(pairwise(headers), counts, strict=False):
        # A header that some other tag caused repeats the time of the one before it.
        if header.rate == following.rate and 0 < following.since(header) < math.inf:
            steps[header.rate].append((count, following.since(header)))
    rates = {stated: _true_rate(stated, some, max(counts)) for stated, some in steps.items()}
    return {stated: rate for stated, rate in rates.items() if rate != stated}


def read(path: Path, stack: ExitStack) -> Samples:
    """Open the file in the type that its headers give. A jump in `rx_time` is a gap."""
    stream = stack.enter_context(open_binary(path))
    size = size_of(stream)
    pieces = [piece for piece in _pieces(path, size) if piece[2] >= piece[0].dtype.itemsize]
    if not pieces:
        raise SpinalError(f"{path} has a header from GNU Radio's File Meta Sink, but no samples")
    first = origin = pieces[0][0]
    width = 1 + first.paired
    sample_bytes = width * first.dtype.itemsize
    headers, _, lengths = zip(*pieces, strict=True)
    rates = _true_rates(headers, [length // sample_bytes for length in lengths])
    segments, place, origin_place, dropped = [], 0, 0, 0
    for header, byte, length in pieces:
        if (header.dtype, header.paired) != (first.dtype, first.paired):
            raise SpinalError(f"{path}: the File Meta Sink's headers change the type of sample")
        due = header.since(origin) * rates.get(origin.rate, origin.rate)
        missing = due - (place - origin_place) / width
        if header.rate != origin.rate or not abs(missing) * sample_bytes < size:
            origin, origin_place = header, place  # the clock was set: no gap is that long
        elif missing > 0.5:
            dropped += round(missing)
            place += round(missing) * width
        segments.append(Segment(place, byte, length // first.dtype.itemsize))
        place += segments[-1].length
    warnings = []
    if dropped:
        warnings += [
            f"{path}: rx_time shows {dropped:,} dropped samples, which are taken as erasures"
        ]
    warnings += [
        f"{path}: rx_time advances at {rate / stated:.6g} times rx_rate, which is taken for the "
        "sink's relative rate, and not for drops"
        for stated, rate in rates.items()
    ]
    rate = rates.get(first.rate, first.rate)
    return Samples(
        path,
        stream,
        first.dtype,
        first.paired,
        tuple(segments),
        sample_rate=rate if 0 < rate <= 1e12 else None,
        warnings=tuple(warnings),
    )
