"""Channels as people type them: `awgn:10`, `AWGN:-5:25:5dB`, `bsc:1%,5%`, `trace:FILE`."""

import os
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from spinal_golden.channel.models import (
    Awgn,
    Bec,
    BlockChannel,
    Bsc,
    Channel,
    Dmc,
    Rayleigh,
    Trace,
)
from spinal_golden.code.config import MAX_TABLE_ENTRIES, Config
from spinal_golden.code.config_file import load_config
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile import choose, number, plain, read_matrix, read_table

__all__ = ["BlockChannel", "Channel", "config_for", "parse_channel", "parse_channels"]

MAX_POINTS = 1000
MAX_HOLD = 2**24
_MAX_DB = 100

_EXAMPLES = {
    "awgn": "10",
    "rayleigh": "10",
    "bsc": "0.05",
    "bec": "0.3",
    "trace": "FILE",
    "dmc": "FILE",
}


def parse_channel(text: str, hold: int = 2) -> Channel:
    """Read one channel. In `rayleigh` and `trace`, each SNR lasts `hold` real symbols."""
    first, *others = _parse(text, hold, lists=False)
    if others:
        raise SpinalError(f"give one channel here, such as {first}, not all of {text!r}")
    return first


def parse_channels(text: str, hold: int = 2) -> list[Channel]:
    """Read channels of one kind: commas part the levels, and FROM:TO:STEP gives a range."""
    return _parse(text, hold, lists=True)


def config_for(channel: Channel, source: str, settings: Sequence[str]) -> Config:
    """Load a configuration. For `dmc`, `metric = table` needs no `transitions` of its own."""
    try:
        return load_config(source, settings)
    except SpinalError as error:
        if not isinstance(channel, Dmc) or "not 0 rows" not in str(error):
            raise
    # `Dmc.check` puts the metric back, with the matrix.
    return load_config(source, [*settings, "metric=hamming"])


def _parse(text: str, hold: int, lists: bool) -> list[Channel]:
    if not 1 <= hold <= MAX_HOLD:
        raise SpinalError(f"an SNR must hold for 1 to {MAX_HOLD:,} symbols, not {hold}")
    word, rest, *_ = *re.split(r"\s*[:=]\s*|\s+", text.strip(), maxsplit=1), ""
    kind = choose(word, _EXAMPLES, "channel")
    if not rest:
        raise SpinalError(f"the channel {kind} needs a value, as in {kind}:{_EXAMPLES[kind]}")
    if kind == "trace":
        return [_trace(os.path.expanduser(rest), hold)]
    if kind == "dmc":
        path = os.path.expanduser(rest)
        matrix = np.array(read_matrix(path, MAX_TABLE_ENTRIES))
        if len(matrix) < 2:
            raise SpinalError(f"{path} has one row, but a channel needs at least two inputs")
        return [Dmc(f"dmc:{path}", 0.0, matrix)]

    where, levels = f"channel {text.strip()!r}", []
    # Only a probability such as 0,05 is surely a number: awgn:5,10 may mean two SNRs, or 5.1 dB.
    decimal_comma = kind in ("bsc", "bec") and re.search(r"(?<![\d.])0,\d+(?![\d.%])", rest)
    if lists and decimal_comma and ";" not in rest:
        raise SpinalError(f"{where}: commas part the levels of a list, so write 0.05 for 0,05")
    if not lists and "," in rest and not decimal_comma:
        raise SpinalError(f"{where}: give one channel here, and write decimals with a point")
    # Where semicolons part the levels, a comma is a decimal mark.
    items = plain(rest).split("," if lists and ";" not in rest else ";")
    for item in items:
        levels += _levels(kind, item, where)
        if len(levels) > MAX_POINTS:
            raise SpinalError(f"{where} has too many levels: the limit is {MAX_POINTS:,}")
    return [_simple(kind, float(level) + 0.0, hold) for level in dict.fromkeys(levels)]


def _levels(kind: str, item: str, where: str) -> list[Decimal]:
    """Read a level or a range. Decimals make 0.1:0.3:0.1 end at exactly 0.3."""
    in_db = kind in ("awgn", "rayleigh")
    numbers = []
    for part in item.lower().split(":"):
        bare = part.strip().removesuffix("db" if in_db else "%")
        percent = not in_db and item.strip().endswith("%")
        numbers.append(Decimal(repr(number(bare, where))) / (100 if percent or "%" in part else 1))
    low, high = (-_MAX_DB, _MAX_DB) if in_db else (0, 0.5 if kind == "bsc" else 1)
    for level in numbers[:2]:
        if not low <= level <= high:
            what = "the SNR in dB" if in_db else "the probability"
            raise SpinalError(f"{where}: {what} must be from {low} to {high}, not {float(level):g}")
    if len(numbers) == 1:
        return numbers
    if len(numbers) != 3:
        raise SpinalError(f"{where}: a range is written FROM:TO:STEP, as in awgn:-5:25:5")
    start, stop, step = numbers
    if not step or (stop - start) * step < 0:
        raise SpinalError(f"{where}: steps of {float(step):g} never lead to {float(stop):g}")
    count = min(MAX_POINTS, int((stop - start) / step)) + 1
    return [start + index * step for index in range(count)]


def _simple(kind: str, level: float, hold: int) -> Channel:
    name = f"{kind}:{level:.12g}"
    if kind == "rayleigh":
        return Rayleigh(name, level, hold)
    if kind == "awgn":
        return Awgn(name, level)
    return Bsc(name, level) if kind == "bsc" else Bec(name, level)


def _trace(path: str, hold: int) -> Trace:
    table = read_table(
        path, lambda name: name.startswith("snr"), "a column whose name starts with snr"
    )
    for name in table.header or ():
        if re.search(r"(?<![a-z])(lin|linear)(?![a-z])|\(ratio\)", name.lower()):
            raise SpinalError(f"{path}: the column {name!r} is a ratio, but a trace is in dB")
    rows, columns = np.nonzero(abs(table.values) > _MAX_DB)
    if len(rows):
        raise SpinalError(
            f"{path}, line {table.lines[rows[0]]}: an SNR in dB must be from -{_MAX_DB} to "
            f"{_MAX_DB}, not {table.values[rows[0], columns[0]]:g}"
        )
    decibels = table.values.ravel()
    return Trace(f"trace:{path}", float(np.median(decibels)), hold, 10 ** (decibels / 10))
