"""A sweep's results as JSON and CSV files."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from spinal_golden.support.files import write_text
from spinal_golden.sweep.points import Point

FORMAT = 1
FILES = ("sweep.txt", "sweep.json", "sweep.csv", "passes.csv", "sweep.png")


def summary(points: Sequence[Point]) -> dict[str, Any]:
    """The results, with all that is needed to measure them again."""
    link = points[0].link
    return {
        "format": FORMAT,
        "seed": link.seed,
        "stop": link.stop,
        "arith": link.arith,
        "policy": link.policy.name,
        "attempts": link.policy.attempts,
        "feedback_delay": link.policy.delay,
        "configs": {point.label: asdict(point.link.config) for point in points},
        "points": [point.figures() for point in points],
    }


def write_results(out: Path, points: Sequence[Point], table: str) -> None:
    """Write each of `FILES` under `out`."""
    from spinal_golden.sweep.plot import plot_points

    text, record, rates, passes, picture = (out / name for name in FILES)
    data = summary(points)
    columns = [key for key in data["points"][0] if key != "pass_counts"]
    counts = (
        (point["config"], point["channel"], count["passes"], count["blocks"])
        for point in data["points"]
        for count in point["pass_counts"]
    )
    write_text(text, table + "\n")
    write_text(record, json.dumps(data, indent=1, allow_nan=False) + "\n")
    write_text(rates, _csv(columns, ([point[key] for key in columns] for point in data["points"])))
    write_text(passes, _csv(("config", "channel", "passes", "blocks"), counts))
    plot_points(picture, points)


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        # A spreadsheet would run a name that starts as a formula does.
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in "=+-@" else cell
            for cell in row
        )
    return text.getvalue()
