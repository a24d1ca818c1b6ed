"""`spinal bound` and `spinal bench golden`, as a user runs them."""

import json

import pytest

from spinal_cli.main import main
from spinal_golden.codec import benchmark


def answer(capsys, command):
    assert main([*command.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_bound_sends_bits_over_a_bsc_unless_told_otherwise(capsys):
    found = answer(capsys, "bound --channel BSC:0.11 --rate 0,25")
    assert found["capacity"] == pytest.approx(0.5, abs=1e-3)
    assert (found["passes"], found["rate"]) == (9, 0.25)
    assert found["exponent"] == pytest.approx(found["lemma1"])


def test_bound_reports_a_channel_without_capacity(capsys):
    found = answer(capsys, "bound --channel bec:1")
    assert (found["capacity"], found["passes"], found["exponent"]) == (0, None, 0)


def test_bound_prints_the_papers_map(capsys):
    assert main(["bound", "--channel", "awgn:10"]) == 0
    assert "beta = 2.185 and c = 14" in capsys.readouterr().out


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--arith float --threads 2",
        "--config bsc --passes 12",
        "--set hash=lookup3",
        "--config stack",
    ],
)
def test_bench_golden_decodes_noisy_blocks(capsys, monkeypatch, flags):
    monkeypatch.setattr(benchmark, "_CANDIDATES", 2**20)
    found = answer(capsys, f"bench golden {flags}")
    assert found["ns_per_candidate"] > 0
    assert 0 < found["correct"] < found["blocks"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("bound --channel awgn:10 --rate nan", "--rate"),
        ("bound --channel awgn:0:10:5", "one channel"),
        ("bench golden --passes 33", "max_passes = 32"),
        ("bench golden --threads 9999", "threads must be"),
        ("bench golden --set beam=65536 --set k=8 --set block_bytes=1024", "at most"),
        ("bench golden --sim icarus", "--sim is for bench rtl"),
        ("bench rtl --passes 2", "--passes is for bench golden"),
    ],
)
def test_bad_input_is_named(capsys, command, message):
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err
