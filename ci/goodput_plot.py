"""Measure each preset's goodput over a range of `--attempts`, and draw docs/goodput.png.

`measure [PRESET ...]` simulates the decoders and renews their rows of docs/goodput.csv. A row has
the figures of `spinal bench rtl --config PRESET --channel awgn:10 --attempts X --blocks N`.
`draw` takes seconds: it multiplies those by the clock rates in docs/hardware.md.
"""

import argparse
import csv
import sys
from pathlib import Path
from typing import Any

import ldpc
from matplotlib.ticker import LogLocator, NullFormatter

from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import PRESETS
from spinal_golden.link.link import Link
from spinal_golden.link.policy import Policy
from spinal_golden.support.files import write_text
from spinal_golden.support.plotting import new_figure

DOCS = Path(__file__).resolve().parents[1] / "docs"
POINTS = DOCS / "goodput.csv"
COLUMNS = ("preset", "attempts", "blocks", "attempts_mean", "fraction", "bits_per_clock")
CHANNEL = "awgn:10"
ATTEMPTS = (1.1, 1.2, 1.5, 2, 4)
# Every preset with a CRC. One with many contexts needs many blocks to hide its start and its end.
BLOCKS = {"stack": 4000, "deep": 1000, "fast": 2000, "wide": 600, "small": 300, "bsc": 300}

Row = dict[str, str]


def stored_rows() -> list[Row]:
    return list(csv.DictReader(POINTS.read_text().splitlines())) if POINTS.exists() else []


def measure(preset: str, attempts: float) -> None:
    """Simulate one point, and store it at once, so that an interrupted run loses no other."""
    from spinal_verif.replay.cycles import bench_link

    link = Link(PRESETS[preset], parse_channel(CHANNEL), policy=Policy(attempts=attempts))
    found = bench_link(link, BLOCKS[preset])
    figures = found.attempts_mean, found.fraction, found.goodput_bits_per_clock
    cells = [preset, f"{attempts:g}", str(BLOCKS[preset]), *(f"{one:.4g}" for one in figures)]
    print(*cells, flush=True)
    rows = [list(row.values()) for row in stored_rows()]
    rows = [row for row in rows if row[:2] != cells[:2]] + [cells]
    rows.sort(key=lambda row: (list(BLOCKS).index(row[0]), float(row[1])))
    write_text(POINTS, "".join(",".join(row) + "\n" for row in [COLUMNS, *rows]))


def clock_rates(page: str) -> dict[str, float]:
    """Read each decoder's Fmax, in MHz, from the Markdown tables that have a row for each core."""
    rates: dict[str, float] = {}
    header: list[str] = []
    for line in page.splitlines():
        cells = [cell.strip() for cell in line.split("|")[1:-1]]
        header = (header or cells) if cells else []
        if cells and cells[0].endswith("` decoder") and "Fmax, MHz" in header:
            rates.setdefault(cells[0].split("`")[1], float(cells[header.index("Fmax, MHz")]))
    return rates


def _curve(axes: Any, preset: str, rows: list[Row], mhz: float) -> None:
    points = [(float(row["fraction"]), float(row["bits_per_clock"]) * mhz) for row in rows]
    color = f"C{list(BLOCKS).index(preset)}"
    label = f"{preset}, hard decisions" if PRESETS[preset].metric == "hamming" else preset
    axes.plot(*zip(*points, strict=True), "o-", color=color, markersize=4, label=label)
    for row, point in zip(rows, points, strict=True):
        place = {"xytext": (3, 4), "textcoords": "offset points"}
        axes.annotate(row["attempts"], point, color=color, fontsize=7, **place)


def _rival(axes: Any) -> None:
    for number, (attempts, fractions) in enumerate(ldpc.FRACTIONS.items()):
        fraction = fractions[ldpc.CHANNELS.index(CHANNEL)]
        label = None if number else "5G LDPC's rate, SNR known;\nits speed was not measured"
        axes.axvline(fraction, color="0.45", linestyle="--", linewidth=1, label=label)
        place = {"xycoords": ("data", "axes fraction"), "rotation": 90, "ha": "right"}
        axes.annotate(f"{attempts:g} attempts", (fraction, 0.8), color="0.3", fontsize=8, **place)


def draw() -> None:
    rates, stored = clock_rates((DOCS / "hardware.md").read_text()), stored_rows()
    with new_figure(figsize=(10, 5), dpi=110, layout="constrained") as figure:
        axes = figure.subplots()
        for preset in BLOCKS:
            rows = [row for row in stored if row["preset"] == preset]
            if rows and preset in rates:
                _curve(axes, preset, rows, rates[preset])
            else:
                lacking = "Fmax in docs/hardware.md" if rows else "rows in docs/goodput.csv"
                print(f"left out: {preset} has no {lacking}", file=sys.stderr)
        _rival(axes)
        axes.set(xlabel="fraction of capacity, CRC counted", ylabel="goodput, Mbit/s", yscale="log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
        figure.legend(fontsize=9, loc="outside right upper")
        title = "A link at 10 dB on an ECP5, with 32-byte blocks. Numbers are mean attempts."
        axes.set_title(title, fontsize=11)
        figure.savefig(DOCS / "goodput.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=["measure", "draw"])
    parser.add_argument("presets", nargs="*", metavar="PRESET", help=", ".join(BLOCKS))
    args = parser.parse_args()
    if unknown := set(args.presets) - set(BLOCKS):
        parser.error(f"the plot has no preset {unknown.pop()}")
    if args.step == "draw":
        draw()
        return
    for preset in args.presets or BLOCKS:
        for attempts in ATTEMPTS:
            measure(preset, attempts)


if __name__ == "__main__":
    main()
