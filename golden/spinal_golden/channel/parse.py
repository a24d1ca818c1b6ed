"""Channels as people type them: `awgn:10`, `AWGN:-5:25:5dB`, `bsc:1%,5%`, `trace:FILE`."""

import os
import re
from collections.abc import Sequence
from decimal import Decimal

from spinal_golden.channel.models import CHANNELS, BlockChannel, Channel, Dmc
from spinal_golden.code.config import KEYS, PRESETS, Config
from spinal_golden.code.config_file import load_config
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile import choose, folded, number, plain, read_toml

__all__ = ["BlockChannel", "Channel", "config_for", "parse_channel", "parse_channels"]

MAX_POINTS = 1000
MAX_HOLD = 2**24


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
    if isinstance(channel, Dmc) and _asks_for_table(source, settings):
        # `Dmc.check` puts the metric back, with the matrix.
        config = load_config(source, [*settings, "metric=euclid"])
        if not config.transitions:
            return config
    return load_config(source, settings)


def _asks_for_table(source: str, settings: Sequence[str]) -> bool:
    pairs = (setting.partition("=") for setting in settings)
    metrics = [value for key, _, value in pairs if folded(key) == "metric"]
    if not metrics and source not in PRESETS and os.path.isfile(source):
        metrics = [str(read_toml(source, ("format", *KEYS)).values.get("metric"))]
    return bool(metrics) and folded(metrics[-1]).strip("\"'") == "table"


def _parse(text: str, hold: int, lists: bool) -> list[Channel]:
    if not 1 <= hold <= MAX_HOLD:
        raise SpinalError(f"an SNR must hold for 1 to {MAX_HOLD:,} symbols, not {hold}")
    word, rest, *_ = *re.split(r"\s*[:=]\s*|\s+", text.strip(), maxsplit=1), ""
    kind = CHANNELS[word := choose(word, CHANNELS, "channel")]
    if not rest:
        raise SpinalError(f"the channel {word} needs a value, as in {word}:{kind.example}")
    if kind.levels is None:
        return [kind.of(os.path.expanduser(rest), hold)]

    where, levels = f"channel {text.strip()!r}", []
    # Only a probability such as 0,05 is surely a number: awgn:5,10 may mean two SNRs, or 5.1 dB.
    decimal_comma = kind.discrete and re.search(r"(?<![\d.])0,\d+(?![\d.%])", rest)
    if lists and decimal_comma and ";" not in rest:
        raise SpinalError(f"{where}: commas part the levels of a list, so write 0.05 for 0,05")
    if not lists and "," in rest and not decimal_comma:
        raise SpinalError(f"{where}: give one channel here, and write decimals with a point")
    # Where semicolons part the levels, a comma is a decimal mark.
    items = plain(rest).split("," if lists and ";" not in rest else ";")
    for item in items:
        levels += _levels(item, where, not kind.discrete, *kind.levels)
        if len(levels) > MAX_POINTS:
            raise SpinalError(f"{where} has too many levels: the limit is {MAX_POINTS:,}")
    return [kind.of(str(float(level) + 0.0), hold) for level in dict.fromkeys(levels)]


def _levels(item: str, where: str, in_db: bool, low: float, high: float) -> list[Decimal]:
    """Read a level or a range. Decimals make 0.1:0.3:0.1 end at exactly 0.3."""
    numbers = []
    for part in item.lower().split(":"):
        bare = part.strip().removesuffix("db" if in_db else "%")
        percent = not in_db and item.strip().endswith("%")
        numbers.append(Decimal(repr(number(bare, where))) / (100 if percent or "%" in part else 1))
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
