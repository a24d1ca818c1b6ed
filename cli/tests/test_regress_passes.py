"""The regression on sound designs: presets, drawn configurations, reports and users' additions."""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from spinal_golden.code.config import PRESETS
from spinal_verif.stimulus.registry import SEQUENCES

EXAMPLES = Path(__file__).parents[2] / "examples"
# Icarus is slow on a wide datapath. `make signoff` runs every test there.
SOME = "--test", "encoder_random,decoder_delivered,decoder_ties", "--blocks", 1


@pytest.fixture(autouse=True)
def forget_added_sequences():
    known = set(SEQUENCES)
    yield
    for name in set(SEQUENCES) - known:
        del SEQUENCES[name]


def passed(ran):
    assert ran.status == 0, ran.out + ran.err
    assert ran.data["mismatches"] == 0 < ran.data["attempts"]
    return ran.data


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_passes_on_verilator(cli, preset):
    data = passed(cli("regress", "--config", preset, "--blocks", 8, "--json"))
    assert data["tests"] == len(SEQUENCES) + 3
    assert [row["blocks"] for row in data["channels"]] == [8, 8]
    assert all(0.3 < row["fraction"] < 1.2 for row in data["channels"])


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_passes_on_icarus(cli, preset):
    passed(cli("regress", "--config", preset, "--sim", "icarus", *SOME, "--json"))


@pytest.mark.parametrize("k", range(1, 7))
def test_a_drawn_configuration_passes(cli, k):
    sim = "icarus" if k < 3 else "verilator"
    small = "--set", "beam=3", "--set", "block_bytes=4"
    words = "--random-config", "--seed", k, "--set", f"k={k}", *small, "--sim", sim, "--blocks", 2
    assert passed(cli("regress", *words, "--json"))["configs"][0]["k"] == k


def test_seeds_merge_alike_on_any_number_of_workers_and_fill_the_reports(cli, tiny):
    words = "regress", *tiny, "--seeds", 2, "--blocks", 4, "--out", "é <b>", "--json"
    alone, shared = (passed(cli(*words, "--workers", workers)) for workers in (1, 2))
    assert alone == shared
    assert alone["coverage"] > passed(cli("regress", *tiny, "--blocks", 4, "--json"))["coverage"]
    tests = 2 * (len(SEQUENCES) + 3)
    suites = ElementTree.parse("é <b>/results.xml").getroot()
    assert (len(suites), suites.get("tests"), suites.get("failures")) == (2, str(tests), "0")
    page = Path("é <b>/report.html").read_text()
    assert f"PASS: {tests} of {tests} tests" in page
    assert page.count('<img src="data:image/svg') == 2
    assert not re.search(r'(src|href)="(?!data:)', page)


def test_closure_fails_below_its_goals_and_measures_the_code(cli, tiny):
    ran = cli("regress", *tiny, "--closure", "--test", "encoder_random", "--json")
    assert (ran.status, ran.data["mismatches"]) == (1, 0)
    assert "decoder.status.outcome: decoded" in ran.data["holes"]
    full = passed(cli("regress", *tiny, "--coverage", "--json"))
    assert ran.data["line_coverage"] < 0.6 < 0.8 < full["line_coverage"]
    assert ran.data["toggle_coverage"] < 0.5 < 0.7 < full["toggle_coverage"]


def test_constraints_steer_the_design_and_the_stimulus(cli):
    Path("mine.toml").write_text("[stimulus]\nlength = 1\n")
    words = "regress", "--test", "decoder_random", "--sim", "icarus", "--random-config", "--json"
    mine = passed(
        cli(*words, "--set", "k=2", "--set", "block_bytes=4", "--constraints", "mine.toml")
    )
    assert {f"decoder.attempt.length: {one}" for one in ("between", "longest")} <= {*mine["holes"]}
    assert "decoder.attempt.length: one" not in mine["holes"]
    [config] = passed(cli(*words, "--constraints", EXAMPLES / "constraints.toml"))["configs"]
    assert config["k"] in (2, 3, 4) and 2 <= config["beam"] <= 7 and config["metric"] == "euclid"


def test_the_example_sequence_runs(cli, tiny):
    words = "--sequences", EXAMPLES / "lost_packets.py", "--test", "*lost_packets", "--blocks", 5
    assert passed(cli("regress", *tiny, *words, "--json"))["blocks"] == 5


def test_verilog_may_be_as_long_as_a_netlist(cli, rtl):
    with (rtl / "spinal_encoder.v").open("a") as core:
        core.write(f"// {'-' * 76}\n" * 60_000)
    assert cli("regress", "--rtl", rtl, "--sim", "icarus", "--test", "encoder_replace").status == 0


def test_the_example_bench_passes_and_sees_a_fault(cli):
    def bench():
        command = [sys.executable, EXAMPLES / "receiver_bench.py", "rtl"]
        return subprocess.run(command, capture_output=True, text=True, env=environment)

    environment = {"PATH": os.environ["PATH"]}
    assert cli("export", "--config", "small", "--out", "rtl").status == 0
    assert (ran := bench()).returncode == 0, ran.stdout + ran.stderr
    core = Path("rtl/spinal_decoder.v")
    core.write_text(core.read_text().replace("controls_sample} + ", "controls_sample} - "))
    assert (ran := bench()).returncode == 1
    assert "m_axis_status" in ran.stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--test", "decoder_tie"], "decoder_ties"),
        (["--rtl", "nowhere"], "has no config.toml"),
        (["--seeds", 1001], "at most 1,000 seeds"),
        (["--closure", "--sim", "icarus"], "need --sim verilator"),
        (["--random-config", "--config", "wide"], "pin keys with --set"),
        (["--sequences", "nowhere.py"], "nowhere.py"),
        (["--set", "k=7"], "k from 1 to 6"),
    ],
)
def test_bad_options_are_refused_before_any_output(refused, words, cause):
    assert cause in refused("regress", *words)
    assert not list(Path().iterdir())
