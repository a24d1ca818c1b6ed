"""A short reference curve, the policy's targets, and a real file over a measured Wi-Fi link."""

import json
from importlib import import_module
from pathlib import Path
from statistics import mean

import pytest

from spinal_cli.main import main

SHARED = Path(__file__).resolve().parents[2] / "shared"
TRACE, PAPER = SHARED / "data" / "wifi-snr-trace.csv", SHARED / "paper.tex"
GENIE = "--stop genie --set crc=0 --set tail=1 --set max_passes=96"


@pytest.fixture
def spinal(capsys):
    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def sweep(spinal):
    return lambda words: spinal("sweep", "--workers", 1, *words.split())["points"]


def fractions(points):
    return [point["fraction"] for point in points]


@pytest.mark.parametrize(
    ("flags", "blocks", "reference", "target"),
    [
        # The references are those of an independent floating-point model of the code.
        ("--channel awgn:-5:25:5", 120, (0.517, 0.571, 0.647, 0.709, 0.778, 0.752, 0.812), 0.67),
        (
            "--channel awgn:-5:25:5 --set beam=16",
            60,
            (0.677, 0.701, 0.774, 0.830, 0.864, 0.844, 0.894),
            0.78,
        ),
        ("--channel bsc:0.01,0.05,0.11,0.2 --config bsc", 100, (0.932, 0.822, 0.739, 0.687), 0.78),
    ],
)
def test_the_reference_curve(sweep, flags, blocks, reference, target):
    found = fractions(sweep(f"{GENIE} {flags} --blocks {blocks}"))
    assert found == pytest.approx(reference, abs=0.05)
    assert mean(found) >= target


# At -5 dB a block takes some 35 passes, so an attempt after each whole one is fine enough.
@pytest.mark.parametrize("channel", ["awgn:-5 --set subpasses=1", "awgn:10,25"])
def test_fixed_point_is_close_to_floating_point(sweep, channel):
    words = f"{GENIE} --channel {channel} --blocks 80 --arith"
    fixed, exact = (fractions(sweep(f"{words} {arith}")) for arith in ("fixed", "float"))
    assert fixed == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize(("snr", "blocks"), [(0, 2000), (10, 500), (20, 500)])
def test_the_policy_needs_four_attempts_and_loses_a_twentieth(sweep, monkeypatch, snr, blocks):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    cost = import_module("policy_cost").policy_cost(f"awgn:{snr}", blocks)
    assert cost.stderr < 0.002  # or the margin would hide a real loss
    assert cost.lost <= 0.05 + 3 * cost.stderr
    # The policy repays any excess, so the error of a long run's mean shrinks as 1 / blocks.
    [point] = sweep(f"--channel awgn:{snr} --blocks 8000 --policy adaptive")
    assert point["attempts_mean"] <= 4


@pytest.mark.skipif(not TRACE.exists() or not PAPER.exists(), reason=f"{SHARED} is absent")
def test_a_file_crosses_the_wifi_trace_through_both_cores(spinal, tmp_path):
    golden, rtl = (
        spinal(
            "send", PAPER, "--to", tmp_path / name, "--channel", f"trace:{TRACE}", "--engine", name
        )
        for name in ("golden", "verilator")
    )
    assert (tmp_path / "verilator").read_bytes() == PAPER.read_bytes()
    assert rtl == golden
    assert rtl["fraction"] >= 0.6
