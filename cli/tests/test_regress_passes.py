"""The regression on sound designs: presets, drawn configurations, reports and users' additions."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from spinal_golden.code.config import PRESETS
from spinal_golden.code.config_file import load_config
from spinal_verif.replay.session import replay
from spinal_verif.stimulus import script, sequences
from spinal_verif.stimulus.registry import load_sequences

CODEC_TESTS = len(sequences("encoder") + sequences("decoder")) + 3
EXAMPLES = Path(__file__).parents[2] / "examples"
# Icarus is slow on a wide datapath. `make signoff` runs more tests there.
SOME = "--test", "encoder_random,decoder_delivered,decoder_ties", "--blocks", 1


def passed(ran):
    assert ran.status == 0, ran.out + ran.err
    assert ran.data["mismatches"] == 0 < ran.data["attempts"]
    return ran.data


def at_signoff(values, *but):
    """`make test` runs the few that differ most, and `make signoff` all the others."""
    return [one if one in but else pytest.param(one, marks=pytest.mark.signoff) for one in values]


@pytest.mark.parametrize("preset", at_signoff(PRESETS, "small", "stack", "paper"))
def test_a_preset_passes_on_verilator(cli, preset):
    data = passed(cli("regress", "--codecs", "--config", preset, "--blocks", 8, "--json"))
    assert data["tests"] == CODEC_TESTS
    assert [row["blocks"] for row in data["channels"]] == [8, 8]
    assert all(0.3 < row["fraction"] < 1.2 for row in data["channels"])


@pytest.mark.parametrize("preset", at_signoff(PRESETS, "fast", "small", "bsc"))
def test_a_preset_passes_on_icarus(cli, preset):
    passed(cli("regress", "--config", preset, "--sim", "icarus", *SOME, "--json"))


@pytest.mark.parametrize("k", at_signoff(range(1, 7), 1, 3, 6))
def test_a_drawn_configuration_passes(cli, k):
    sim = "icarus" if k < 3 else "verilator"
    small = "--set", "beam=3", "--set", "block_bytes=4"
    words = "--random-config", "--seed", k, "--set", f"k={k}", *small, "--sim", sim, "--blocks", 2
    data = passed(cli("regress", *words, "--json"))
    assert data["configs"][0]["k"] == k
    assert any("--link tests them" in note for note in data["notes"])


def test_seeds_merge_alike_on_any_number_of_workers_and_fill_the_reports(cli, tiny):
    words = "regress", *tiny, "--test", "*_random,closed_loop", "--codecs", "--blocks", 4, "--json"
    both = *words, "--seeds", 2, "--out", "é <b>"
    alone, shared = (passed(cli(*both, "--workers", workers)) for workers in (1, 2))
    assert alone == shared
    assert alone["coverage"] > passed(cli(*words))["coverage"]
    suites = ElementTree.parse("é <b>/results.xml").getroot()
    assert (len(suites), suites.get("tests"), suites.get("failures")) == (2, "6", "0")
    page = Path("é <b>/report.html").read_text()
    assert "PASS: 6 of 6 tests" in page
    assert page.count('<img src="data:image/svg') == 2
    assert not re.search(r'(src|href)="(?!data:)', page)


def test_closure_fails_below_its_goals_and_measures_the_code(cli, tiny):
    ran = cli("regress", *tiny, "--closure", "--test", "encoder_random", "--json")
    assert (ran.status, ran.data["mismatches"]) == (1, 0)
    assert "decoder.status.outcome: decoded" in ran.data["holes"]
    full = passed(cli("regress", *tiny, "--coverage", "--test", "??coder_random", "--json"))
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


def test_a_users_sequence_bins_and_knob_reach_the_reports(cli, refused, tiny):
    mine = "--sequences", EXAMPLES / "lost_packets.py", "--constraints", "mine.toml"
    words = "regress", *tiny, *mine, "--test", "*lost_packets", "--blocks", 5, "--json"
    Path("mine.toml").write_text("[stimulus]\npacket_symbols = 9999\ndelay = 3\n")
    data = passed(cli(*words))
    assert data["blocks"] == 5
    assert data["notes"] == ["no test of this run drew from the knob delay"]
    stored = json.loads(Path("build/regress/results.json").read_text())
    assert sum(stored["hits"]["decoder.user.answer"].values()) == 5
    assert stored["draws"] == {"packet_symbols": 5, "delay": 0}
    assert "packet_symbols" in Path("build/regress/report.html").read_text()
    idle = cli("regress", *tiny, *mine, "--test", "encoder_replace", "--json")
    assert "decoder.user.answer: payload" in idle.data["holes"]
    assert "packet_symbols" in refused("regress", *tiny, "--constraints", "mine.toml")
    Path("mine.toml").write_text("[stimulus]\npacket_symbols = 'many'\n")
    assert "takes integers" in refused(*words)


def test_a_simulator_runs_through_cocotbs_runner(cli, rtl):
    words = "regress", "--rtl", rtl, "--sim", "cocotb:icarus", "--test", "decoder_delivered"
    assert "through cocotb" in passed(cli(*words, "--waves", "--json"))["simulator"]
    assert "$var" in Path("build/regress/seed-1.vcd").read_text()
    core = rtl / "spinal_decoder.v"
    core.write_text(core.read_text().replace("controls_sample} + ", "controls_sample} - "))
    assert "differs" in cli(*words, "--json").data["failures"][0]["message"]


def test_verilog_may_be_as_long_as_a_netlist(cli, rtl):
    with (rtl / "spinal_encoder.v").open("a") as core:
        core.write(f"// {'-' * 76}\n" * 60_000)
    assert cli("regress", "--rtl", rtl, "--sim", "icarus", "--test", "encoder_replace").status == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--test", "decoder_tie"], "decoder_ties"),
        (["--rtl", "nowhere"], "has no config.toml"),
        (["--seeds", 1001], "at most 1,000 seeds"),
        (["--closure", "--sim", "icarus"], "need --sim verilator"),
        (["--random-config", "--config", "wide"], "pin keys with --set"),
        (["--sequences", "nowhere.py"], "nowhere.py"),
        (["--sim", "modelsin"], "--sim takes icarus, questa"),
        (["--sim", "xcelium"], "cocotb cannot find xcelium"),
        (["--shard", "0/3"], "from 1 to N"),
        (["--seed", "1,2", "--seeds", 2], "not both"),
        (["--failed", "nowhere"], "nowhere does not exist"),
        (["--failed", "nowhere", "--test", "x"], "takes no --test"),
        (["--set", "k=7"], "k from 1 to 6"),
    ],
)
def test_bad_options_are_refused_before_any_output(refused, words, cause):
    assert cause in refused("regress", *words)
    assert not list(Path().iterdir())


BACKLOG = """
from spinal_verif.stimulus import message, sequence

@sequence("encoder")
def backlog(kit):
    tids, length = range(kit.config.contexts), kit.config.block_bytes
    for beats in zip(*(message(kit, tid, kit.payload(length), 0) for tid in tids)):
        yield from beats
    yield from message(kit, tids[-1], kit.payload(length), 1)
"""


def test_an_encoder_that_hashes_every_context_in_silence_is_neither_wedged_nor_hung(cli):
    Path("backlog.py").write_text(BACKLOG)
    keys = "k=1 beam=1 screen=1 block_bytes=64 max_passes=2 contexts=64"
    Path("long.toml").write_text(keys.replace(" ", "\n"))
    mine = "--sequences", "backlog.py", "--test", "encoder_backlog"
    assert cli("regress", "--config", "long.toml", "--sim", "icarus", *mine).status == 0
    config = load_config("long.toml")
    load_sequences({"backlog.py": BACKLOG})
    steps = list(script("encoder_backlog", config, 1, 1))
    load_sequences({})
    assert replay(config, "encoder", steps, "verilator").passed
