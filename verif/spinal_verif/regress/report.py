"""The results as one self-contained HTML page."""

import base64
import io
from collections import defaultdict
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from spinal_golden.support.plotting import new_figure
from spinal_golden.theory.bounds import pass_count
from spinal_verif.coverage.code import GOALS
from spinal_verif.coverage.results import BlockRecord, Case
from spinal_verif.regress.summary import Summary, percent

_MOST_PLOTS = 12


def _plot(records: list[BlockRecord], k: int | None) -> str:
    """Draw the share of blocks that ended within each number of passes, as an SVG data address."""
    with new_figure(figsize=(5.2, 3.1)) as figure:
        _draw(figure, records, k)
        figure.savefig(picture := io.BytesIO(), format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(picture.getvalue()).decode()}"


def _draw(figure: Any, records: list[BlockRecord], k: int | None) -> None:
    figure.subplots_adjust(0.12, 0.15, 0.98, 0.97)
    axes, shares = figure.subplots(), np.arange(len(records) + 1) / len(records)
    for label, passes, color, width in (
        ("golden", sorted(one.golden_passes for one in records), "#f0b35a", 5),
        ("RTL", sorted(one.passes for one in records), "#16457a", 1.5),
    ):
        axes.step([passes[0], *passes], shares, where="post", label=label, color=color, lw=width)
    capacity = sum(one.capacity for one in records) / sum(one.symbols for one in records)
    if k and (needed := pass_count(k, capacity)):
        axes.axvline(k / capacity, color="#555", linestyle=":", label="capacity, k/C")
        axes.axvline(needed, color="#555", linestyle="--", label="the paper's L")
    axes.set(xlabel="passes", ylabel="share of blocks ended", xlim=(0, None), ylim=(0, 1.02))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", frameon=False, fontsize=9)


def html_report(summary: Summary) -> str:
    designs = summary.results.designs
    # The theory's pass counts hold for one k.
    ks = {design.config["k"] for design in designs}
    k = ks.pop() if len(ks) == 1 else None
    links = [(name, records) for name, records in summary.links().items() if records]
    tests: dict[str, list[Case]] = defaultdict(list)
    for case in summary.cases:
        tests[case.test].append(case)
    loader = PackageLoader(__package__)
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return pages.get_template("report.html.j2").render(
        summary=summary,
        percent=percent,
        goals=GOALS,
        holes=summary.holes,
        plots={name: _plot(records, k) for name, records in links[:_MOST_PLOTS]},
        tests=tests,
        configs=[
            (
                ", ".join(map(str, design.seeds)),
                {key: value for key, value in design.config.items() if key != "transitions"},
            )
            for design in designs
        ],
    )
