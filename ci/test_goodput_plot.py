"""The plot's script: it stores what the bench measures, and finds the decoders' clock rates."""

from importlib import import_module
from pathlib import Path

import pytest

from spinal_verif.replay.cycles import Goodput

PAGE = """
| core | LUT4s | Fmax, MHz |
|---|---|---|
| `fast` encoder | 4,814 | 178.2 |
| `fast` decoder | 30,467 | 175.1 |

| core | block RAMs | flip-flops |
|---|---|---|
| `wide` decoder | 81 | 32,216 |
"""


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    return import_module("goodput_plot")


def test_clock_rates_are_read_from_the_right_rows_and_column(script):
    assert script.clock_rates(PAGE) == {"fast": 175.1}
    assert "fast" in script.clock_rates((script.DOCS / "hardware.md").read_text())


def test_a_point_replaces_its_own_row_and_is_drawn(script, tmp_path, monkeypatch, capsys):
    speeds = iter([0.4, 1.2, 0.5])

    def bench(link, blocks):
        return Goodput(str(link.channel), "crc", next(speeds), link.policy.attempts, 1.0, 0.6, 0)

    monkeypatch.setattr("spinal_verif.replay.cycles.bench_link", bench)
    monkeypatch.setattr(script, "DOCS", tmp_path)
    monkeypatch.setattr(script, "POINTS", tmp_path / "goodput.csv")
    (tmp_path / "hardware.md").write_text(PAGE)
    for attempts in 4, 1.2, 4:
        script.measure("fast", attempts)
    stored = [(row["attempts"], row["bits_per_clock"]) for row in script.stored_rows()]
    assert stored == [("1.2", "1.2"), ("4", "0.5")]
    script.draw()
    assert (tmp_path / "goodput.png").read_bytes().startswith(b"\x89PNG")
    assert "left out: stack has no rows" in capsys.readouterr().err
