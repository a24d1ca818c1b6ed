"""Plot rate and fraction of capacity against the channel's level."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from spinal_golden.channel.models import Channel
from spinal_golden.support.files import whole_file
from spinal_golden.support.plotting import new_figure
from spinal_golden.sweep.points import Point

_MARKERS = "osD^vP*"


def plot_points(path: Path, points: Sequence[Point]) -> None:
    """Write a PNG with a row of two panels for each kind of channel."""
    kinds: dict[type[Channel], list[Point]] = defaultdict(list)
    for point in points:
        kinds[type(point.link.channel)].append(point)
    with (
        new_figure(figsize=(11, 4.2 * len(kinds)), dpi=110, layout="constrained") as figure,
        warnings.catch_warnings(action="ignore"),  # a rare glyph in a user's label is no error
    ):
        rows = figure.subplots(len(kinds), 2, squeeze=False)
        for (kind, some), (rates, fractions) in zip(kinds.items(), rows, strict=True):
            _draw(kind, some, rates, fractions)
        with whole_file(path) as scratch:
            figure.savefig(scratch, format="png")


def _draw(kind: type[Channel], points: list[Point], rates: Any, fractions: Any) -> None:
    files = list(dict.fromkeys(point.link.channel.name for point in points))

    def place(point: Point) -> float:
        channel = point.link.channel
        return channel.level if kind.levels else files.index(channel.name)

    curves: dict[str, list[Point]] = defaultdict(list)
    for point in sorted(points, key=place):
        curves[point.label].append(point)
    # A file has no level, so its points stand alone.
    line = "-" if kind.levels else "none"
    legend: list[tuple[Any, str]] = []
    drawn: set[object] = set()
    for index, (label, curve) in enumerate(curves.items()):
        places = np.array([place(point) for point in curve])
        bound = _capacity(curve, places, bool(kind.levels))
        if bound not in drawn:
            alone = len(set(bound[0])) == 1 or not kind.levels
            [handle] = rates.plot(*bound, "k_" if alone else "k--", markersize=30, linewidth=1)
            legend += [] if drawn else [(handle, "capacity")]
            drawn.add(bound)
        style = {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 4, "linestyle": line}
        [handle] = rates.plot(places, [point.tally.bits_per_symbol for point in curve], **style)
        errors = [point.tally.stderr or 0 for point in curve]
        shares = [point.tally.fraction for point in curve]
        fractions.errorbar(places, shares, errors, capsize=2, color=handle.get_color(), **style)
        legend.append((handle, _text(label)))
    fractions.axhline(1, color="k", linestyle="--", linewidth=1)
    rates.legend(*zip(*legend, strict=True))
    for axes, title in (rates, "bits per real symbol"), (fractions, "fraction of capacity"):
        axes.set(xlabel=kind.axis, ylabel=title)
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        axes.grid(alpha=0.3)
        if not kind.levels:
            names = [_text(Path(name.partition(":")[2]).name) for name in files]
            axes.set_xticks(range(len(files)), names)
            axes.set_xlim(-0.5, len(files) - 0.5)


def _capacity(curve: list[Point], places: Any, smooth: bool) -> tuple[tuple[float, ...], ...]:
    if not smooth:
        return tuple(places), tuple(p.link.channel.capacity(p.link.config) for p in curve)
    link, levels = curve[0].link, np.linspace(places[0], places[-1], 100).tolist()
    values = [replace(link.channel, level=level).capacity(link.config) for level in levels]
    return tuple(levels), tuple(values)


def _text(name: str) -> str:
    return name.encode(errors="replace").decode()[:60]
