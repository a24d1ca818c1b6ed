"""What a sweep measures: a point for each configuration on each channel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from spinal_golden.channel.parse import MAX_POINTS, Channel, config_for
from spinal_golden.code.config import KEYS, Config
from spinal_golden.code.frame import frame
from spinal_golden.link.link import Link
from spinal_golden.link.tally import Tally
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile import choose

MAX_BLOCKS = 10**8


@dataclass
class Point:
    """One link, the number of blocks to run on it, and the tally of the first of them."""

    label: str  # names the curve
    link: Link
    blocks: int
    tally: Tally = field(default_factory=Tally)

    def figures(self) -> dict[str, Any]:
        """The point as it stands in JSON."""
        tally, config = self.tally, self.link.config
        levels = frame(config, config.block_bytes).levels
        low, high = (tally.symbols_needed(percent) for percent in (10, 90))
        return {
            "config": self.label,
            "channel": self.link.channel.name,
            "level": self.link.channel.level,
            "capacity": tally.capacity,
            "bits_per_symbol": tally.bits_per_symbol,
            "fraction": tally.fraction,
            "stderr": tally.stderr,
            "passes_mean": tally.symbols / levels / tally.blocks,
            "passes_p10": low and low / levels,
            "passes_p90": high and high / levels,
            "attempts_mean": tally.attempts / tally.blocks,
            "blocks": tally.blocks,
            "symbols": tally.symbols,
            "undecoded": tally.undecoded,
            "false_accepts": tally.false_accepts,
            "pass_counts": [
                {"passes": symbols / levels, "blocks": blocks}
                for symbols, blocks in sorted(tally.needed.items())
            ],
        }


def curves(
    sources: Sequence[str], settings: Sequence[str], varied: Sequence[str], channel: Channel
) -> dict[str, Config]:
    """Load each configuration under each mix of the `key=a,b` in `varied`, and label it."""
    choices = []
    for text in varied:
        name, _, values = text.partition("=")
        if not values.strip():
            raise SpinalError(f"a key is varied as in beam=4,16, not {text!r}")
        key = choose(name, KEYS, "key")
        choices.append([f"{key}={value.strip()}" for value in values.split(",")])
    _check_points(len(sources) * math.prod(map(len, choices)))
    names = [Path(source).stem for source in sources]
    if len(set(names)) < len(set(sources)):
        names = list(sources)
    return {
        " ".join([name, *mix]): config_for(channel, source, [*settings, *mix])
        for name, source in zip(names, sources, strict=True)
        for mix in product(*choices)
    }


def plan(
    configs: dict[str, Config], channels: Sequence[Channel], blocks: int, **options: Any
) -> list[Point]:
    """Make a point for each configuration on each channel. `options` are those of `Link`."""
    count = len(configs) * len(channels)
    _check_points(count)
    if not 1 <= count * blocks <= MAX_BLOCKS:
        raise SpinalError(
            f"a sweep may have 1 to {MAX_BLOCKS:,} blocks over all its points, "
            f"not {count:,} x {blocks:,}"
        )
    return [
        Point(label, Link(config, channel, **options), blocks)
        for label, config in configs.items()
        for channel in channels
    ]


def _check_points(count: int) -> None:
    if count > MAX_POINTS:
        raise SpinalError(f"a sweep may have at most {MAX_POINTS:,} points, not {count:,}")
