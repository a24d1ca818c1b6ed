"""The link cores' regression: it passes and closes, every flag works, and each check fires."""

import json
import re
import shlex
import shutil
from collections import Counter
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

from spinal_cli.main import main
from spinal_golden.code.config_file import load_config
from spinal_verif.coverage.link_bins import link_hits
from spinal_verif.model.scoreboard import Failure
from spinal_verif.replay.harness import Design
from spinal_verif.replay.pair import build_pair, play_link
from spinal_verif.stimulus import script, sequences
from spinal_verif.stimulus.effort import default_blocks

ROOT = Path(__file__).parents[2]
SMALL = ROOT / "ci" / "link.toml"
LEAST = ["block_bytes=2", "crc=16", "k=2", "subpasses=2", "beam=1", "lanes=4", "contexts=2"]
ROWS = [
    [re.findall(r"`(.+?)`", cell) for cell in cells[2:4]]
    for line in (ROOT / "docs" / "link-tests.md").read_text().splitlines()
    if len(cells := line.split("|")) == 5 and "`link_" in cells[2]
]
MINE = """
from spinal_verif.stimulus import *
knob("count", [2])

@cover("link", bins=[0, 1, 2, 3])
def says(word):
    return word.says

@sequence("link")
def mine(kit):
    yield Hold("m_axis_data", 300)
    for _ in range(kit.draw("count")):
        yield Packet(kit.payload())
    yield Until("block")
    yield Drain()
"""


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    """A link that Icarus runs in seconds."""
    folder = tmp_path_factory.mktemp("link") / "rtl"
    settings = [word for one in LEAST for word in ("--set", one)]
    assert main(["export", "--config", str(SMALL), *settings, "--out", str(folder)]) == 0
    return folder


def broken(export, core, module, right, wrong):
    """Copy the export, and replace the first match of `right` after the start of a module."""
    file = shutil.copytree(export, Path("rtl")) / f"spinal_{core}.v"
    before, opening, rest = file.read_text().partition(f"module spinal_{core}_{module} (")
    rest, changes = re.subn(right, wrong, rest, count=1)
    assert changes
    file.write_text(before + opening + rest)
    return "rtl"


def hide_insides(rtl):
    """Rename a tapped wire, so that only the ports are left to judge from."""
    file = Path(rtl, "spinal_sender.v")
    file.write_text(file.read_text().replace("flush_first", "flush_start"))


def on_icarus(cli, rtl, test, *more):
    words = "regress", "--link", "--rtl", rtl, "--sim", "icarus", "--blocks", 1, "--test", test
    return cli(*words, *more, "--json")


def test_every_test_passes_and_the_bins_close_as_the_plan_says(cli):
    ran = cli("regress", "--link", "--config", SMALL, "--blocks", 16, "--workers", 1, "--json")
    assert (ran.status, ran.data["holes"], ran.data["notes"]) == (0, [], [])
    assert {test for tests, _ in ROWS for test in tests} == set(sequences("link"))
    assert ran.data["tests"] == len(sequences("link")) == ran.err.count("] pass link_")
    hits = json.loads(Path("build/regress/results.json").read_text())["hits"]
    bins = {f"{point}:{name}" for point, names in hits.items() for name in names}
    patterns = [pattern for _, some in ROWS for pattern in some]
    matches = [{one for one in bins if fnmatchcase(one, pattern)} for pattern in patterns]
    assert all(matches) and set().union(*matches) == bins


def test_with_groups_every_sequence_passes_and_the_bins_close():
    config, samples = load_config(ROOT / "ci" / "groups.toml"), Counter()
    command, blocks = build_pair(config, "verilator"), default_blocks(config, "verilator")
    for test in sequences("link"):
        samples += play_link(config, command, script(test, config, 1, blocks), 1).samples
    hits = link_hits(config, True, samples)
    assert [(point, one) for point, bins in hits.items() for one in bins if not bins[one]] == []


def test_a_false_ack_may_let_the_pool_run_out(cli):
    drawn = "--random-config", "--constraints", ROOT / "ci" / "links.toml", "--seed", 7
    words = "--link", "--sim", "icarus", "--blocks", 16, "--test", "link_false_acks"
    assert cli("regress", *drawn, *words).status == 0


def test_a_default_run_has_all_four_cores_where_they_are_quick(cli, export):
    def listed(*words):
        return {name.partition("_")[0] for name in cli("regress", "--list", *words).out.split()}

    codecs = {"encoder", "decoder", "closed"}
    assert listed() == listed("--rtl", export) == codecs | {"link"}
    assert listed("--codecs") == listed("--config", "paper") == listed("--sim", "icarus") == codecs
    assert listed("--link") == listed("--sim", "icarus", "--test", "link_*") == {"link"}


def test_waves_sequences_constraints_channels_and_attempts_reach_the_link(cli, export):
    Path("mine.py").write_text(MINE)
    Path("mine.toml").write_text("[stimulus]\ncount = 5\nlength = 1\nloss = 0\n")
    mine = "--sequences", "mine.py", "--constraints", "mine.toml"
    ran = on_icarus(cli, export, "link_mine", *mine, "--waves", "--coverage")
    assert (ran.status, ran.data["blocks"]) == (0, 5 + 2)
    assert "link.user.says: 3" in ran.data["holes"] and "link.user.says: 1" not in ran.data["holes"]
    assert [note[:28] for note in ran.data["notes"]] == [
        "lines and toggles were not m",
        "no test of this run drew fro",
    ]
    waves = Path("build/regress/seed-1.vcd").read_text()
    assert "u_dispatcher" in waves and "u_lanes" not in waves
    clean, poor, keen = (
        on_icarus(cli, export, "link_random", *mine, *more).data["attempts"]
        for more in (
            ["--channel", "awgn:30"],
            ["--channel", "awgn:8"],
            ["--channel", "awgn:8", "--attempts", 1.1],
        )
    )
    assert clean < poor > keen


FAULTS = [
    ("sender", "mapper", r"value & bit2_mask", "value | bit2_mask", "packets", None),
    (
        "sender",
        "pacer",
        r"STARTING_AIM = 14'd0",
        "STARTING_AIM = 14'd9000",
        "packets",
        "dispatcher",
    ),
    ("sender", "timer", r"0, timeout}", "0, timeout >> 23}", "timeouts", None),
    (
        "sender",
        "statistics",
        r"(count_symbols <= )([^;]*);",
        r"\1(\2) & ~32'h40000000;",
        "counters",
        None,
    ),
    ("receiver", "scaler", r"raised <= [^;]*;", "raised <= value;", "packets", None),
    ("receiver", "branch_cost", r"sample} \+ ", "sample} - ", "packets", "decoder"),
    ("receiver", "collector", r"tid <= status", "tid <= ~status", "packets", "collector"),
]


@pytest.mark.parametrize(("core", "module", "right", "wrong", "test", "suspect"), FAULTS)
def test_a_fault_names_its_module_or_none(cli, export, core, module, right, wrong, test, suspect):
    ran = on_icarus(cli, broken(export, core, module, right, wrong), f"link_{test}")
    [failure] = ran.data["failures"]
    assert ran.status == 1 and failure["message"].startswith(core)
    assert failure["diagnosis"]["suspect"] == suspect


def test_an_idle_that_flickers_fails_the_test_and_does_not_hang_it(cli, export):
    flickers = "if (any_busy || calm == CALM_ENOUGH) begin"
    rtl = broken(export, "receiver", "idleness", r"if \(any_busy\) begin", flickers)
    [failure] = on_icarus(cli, rtl, "link_packets").data["failures"]
    assert "idle does not stay high" in failure["message"]


def test_a_failure_replays_from_its_file_with_waves(cli, export):
    [first] = on_icarus(cli, broken(export, *FAULTS[-1][:4]), "link_packets").data["failures"]
    ran = cli(*shlex.split(first["block_replay"])[1:], "--link", "--waves", "--json")
    assert [failure["message"] for failure in ran.data["failures"]] == [first["message"]]
    [save] = Path("build/regress").glob("*.gtkw")
    assert "receiver_collector.result_context" in save.read_text()


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        (FAULTS[0][:4], "sender m_axis_air tdata differs"),
        (FAULTS[4][:4], "not the golden answer"),
        (("sender", "scribe", r"turn \+ 3'd1", "turn + 3'd2"), "header differs"),
        (("receiver", "collector", r"late_byte \^ ", "late_byte ^ ~"), "broken promise"),
        (("receiver", "statistics", r"count_blocks \+ ", "count_blocks - "), "a counter differs"),
    ],
)
def test_the_ports_alone_show_a_fault(cli, export, fault, complaint):
    hide_insides(rtl := broken(export, *fault))
    ran = on_icarus(cli, rtl, "link_packets")
    assert complaint in ran.data["failures"][0]["message"]
    assert "from their ports alone" in ran.data["notes"][0]


def test_a_sound_link_passes_from_its_ports_alone(cli, export):
    hide_insides(shutil.copytree(export, Path("rtl")))
    ran = on_icarus(cli, "rtl", "link_*_reset")
    assert (ran.status, ran.data["tests"]) == (0, 2)
    assert not any("aim" in hole for hole in ran.data["holes"])


def test_the_bulk_harness_plays_the_same_sequences(cli, export):
    config = load_config(export / "config.toml")

    def play(rtl):
        sources = {one: Path(rtl, f"spinal_{one}.v").read_text() for one in ("sender", "receiver")}
        command = build_pair(config, "icarus", Design("spinal", sources))
        return play_link(config, command, script("link_packets", config, 1, 1), 1)

    assert play(export).promise.delivered >= 5
    with pytest.raises(Failure, match="decoder's beat"):
        play(broken(export, *FAULTS[4][:4]))
