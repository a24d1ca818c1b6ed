"""A replay's log as an FST waveform, with a save file that lays it out in GTKWave.

The FST is written here, as Verilator's writer needs LZ4's headers and a second build, and libfst's
Python binding has no wheel for current Pythons. This is the plainest form of the format: one block
of uncompressed changes, then the widths and the names.
"""

import gzip
import struct
from collections.abc import Sequence
from itertools import groupby
from math import e
from pathlib import Path

from spinal_verif.diagnosis.probes import Log

_HEADER, _CHANGES, _WIDTHS, _NAMES = 0, 1, 3, 4  # kinds of block
_SCOPE, _END_SCOPE, _WIRE = 254, 255, 16  # entries among the names
_NANOSECONDS = -9
_PERIOD_NS = 10


def _varint(value: int) -> bytes:
    groups = [value >> low & 127 for low in range(0, max(1, value.bit_length()), 7)]
    return bytes([*(group | 128 for group in groups[:-1]), groups[-1]])


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}Q", *values)


def _block(kind: int, body: bytes) -> bytes:
    return bytes([kind]) + _words(len(body) + 8) + body


def _changes(values: Sequence[str]) -> bytes:
    """Encode one wire's values, of which there is one for each entry of the table of times."""
    encoded, latest = bytearray(b"\0"), 0  # the first byte says that nothing is compressed
    for index, bits in enumerate(values):
        if index and bits == values[index - 1]:
            continue
        skip, latest = index - latest, index
        if len(bits) > 1:
            encoded += _varint(skip << 1 | 1) + bits.encode()
        elif bits in "01":
            encoded += _varint(skip << 2 | int(bits) << 1)
        else:
            encoded += _varint(skip << 4 | (bits == "z") << 1 | 1)
    return bytes(encoded)


def _change_block(times: Sequence[int], columns: Sequence[Sequence[str]]) -> bytes:
    start = b"x" * sum(len(column[0]) for column in columns)
    wires, count = [_changes(column) for column in columns], _varint(len(columns))
    offsets = b"".join(_varint(size << 1 | 1) for size in (1, *map(len, wires[:-1])))
    steps = b"".join(_varint(now - last) for last, now in zip((0, *times), times, strict=False))
    parts = (
        _words(times[0], times[-1], sum(map(len, wires))),
        *(_varint(len(start)) * 2, count, start),
        *(count, b"Z", *wires),
        *(offsets, _words(len(offsets))),
        *(steps, _words(len(steps), len(steps), len(times))),
    )
    return _block(_CHANGES, b"".join(parts))


def _scope_of(name: str) -> str:
    return name.partition(".")[0]


def _declared(name: str, width: int) -> str:
    return name.partition(".")[2] + (f" [{width - 1}:0]" if width > 1 else "")


def _waveform(log: Log) -> tuple[list[int], dict[str, list[str]]]:
    """Add the clock. A value that was logged before an edge began at the edge before."""
    halves = -_PERIOD_NS, -_PERIOD_NS // 2
    times = [time + half for time in log.times for half in halves] + [log.times[-1]]
    columns = {"ports.aclk": ["1", "0"] * len(log) + ["1"]}
    for name, values in zip(log.names, zip(*log.rows, strict=True), strict=True):
        columns[name] = [bits.lower() for bits in values for _ in halves] + [values[-1].lower()]
    return [max(0, time) for time in times], columns


def fst(log: Log) -> bytes:
    """Write a log whose names read `scope.wire`."""
    times, columns = _waveform(log)
    names, scopes = bytearray(), 0
    for scope, members in groupby(columns, _scope_of):
        names += bytes([_SCOPE, 0]) + scope.encode() + b"\0\0"
        for name in members:
            width = len(columns[name][0])
            names += bytes([_WIRE, 0]) + _declared(name, width).encode() + b"\0"
            names += _varint(width) + _varint(0)
        names.append(_END_SCOPE)
        scopes += 1
    widths = b"".join(_varint(len(column[0])) for column in columns.values())
    header = _words(times[0], times[-1]) + struct.pack("=d", e)  # e shows the order of bytes
    header += _words(0, scopes, len(columns), len(columns), 1)
    header += struct.pack(">b128s119sBq", _NANOSECONDS, b"spinal regress", b"", 0, 0)
    return (
        _block(_HEADER, header)
        + _change_block(times, list(columns.values()))
        + _block(_WIDTHS, _words(len(widths), len(columns)) + widths)
        + _block(_NAMES, _words(len(names)) + gzip.compress(names, mtime=0))
    )


def save_file(log: Log, dump: Path, marker_ns: int) -> str:
    """Lay the wires out under a heading for each scope, with the marker at `marker_ns`."""
    lines = [
        f'[dumpfile] "{dump}"',
        f'[savefile] "{dump.with_suffix(".gtkw")}"',
        f"[timestart] {max(0, marker_ns - 400)}",
    ]
    lines += [f"*-6.0 {marker_ns}" + " -1" * 26, "@28", "ports.aclk"]
    for scope, members in groupby(
        zip(log.names, log.rows[0], strict=True), lambda one: _scope_of(one[0])
    ):
        lines += ["@200", f"-{scope}"]
        for name, bits in members:
            lines += ["@22", f"{name}[{len(bits) - 1}:0]"] if len(bits) > 1 else ["@28", name]
    return "\n".join(lines) + "\n"
