"""Shards, merges and reruns, as a CI pipeline uses them."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from spinal_cli.main import main
from spinal_verif.coverage.results import Results
from spinal_verif.regress.merge import rank_seeds
from spinal_verif.regress.shards import shard_of

ROOT = Path(__file__).parents[2]
FLAKY = """
import os
from spinal_verif.stimulus import *

@sequence("encoder")
def flaky(kit):
    assert os.environ["COCOTB_RANDOM_SEED"] != "2"
    yield Drain()
"""


@pytest.fixture(scope="module")
def runs(tiny, tmp_path_factory):
    """A whole run of the codecs and the link with code coverage, and its three shards."""
    folder = tmp_path_factory.mktemp("runs")
    tests = "encoder_replace,closed_loop,link_packets"
    words = ["regress", *tiny, "--coverage", "--test", tests, "--blocks", "2", "--seeds", "2"]
    assert main([*words, "--out", str(folder / "whole")]) == 0
    for shard in "123":
        assert main([*words, "--shard", f"{shard}/3", "--out", str(folder / shard)]) == 0
    return folder


def stored(folder):
    return json.loads(Path(folder, "results.json").read_text())


def timeless(text):
    return re.sub(r'(time|Time|date)="[^"]*"|\d+ s\b|<td>\d+\.\d\n|SF:.*/|"data:[^"]*"', "", text)


def test_merged_shards_are_the_whole_run(cli, runs):
    merged = cli("merge", runs / "3", runs / "1", runs / "2", "--out", "all", "--json")
    whole = cli("merge", runs / "whole", "--out", "one", "--json")
    assert merged.status == 0 and merged.data["tests"] == 6
    assert merged.data | {"files": []} == whole.data | {"files": []}
    assert all(stored(runs / shard)["cases"] for shard in "123")
    for key in "hits", "code_hits", "reached":
        assert stored("all")[key] == stored(runs / "whole")[key]
    for name in "results.xml", "report.html", "coverage.xml", "lcov.info":
        texts = [timeless((folder / name).read_text()) for folder in (Path("all"), runs / "whole")]
        assert texts[0] == texts[1], name
    closure = cli("merge", "all", "--closure")
    assert closure.status == 1 and "functional coverage is" in closure.out
    assert "tests passed, but a coverage goal is missed" in closure.out


def test_other_tools_get_every_bin_and_line(runs):
    whole, found = stored(runs / "whole"), {}
    for core in ElementTree.parse(runs / "whole" / "coverage.xml").iter("instanceCoverages"):
        for group in core.iter("cgInstance"):
            for point in group.iter("coverpoint"):
                found[".".join(one.get("name") for one in (core, group, point))] = {
                    one.get("name"): int(one.find("range/contents").get("coverageCount"))
                    for one in point.iter("coverpointBin")
                }
    assert found == whole["hits"]
    *records, _ = (runs / "whole" / "lcov.info").read_text().split("end_of_record")
    assert len(records) == 4
    for record in records:
        path = Path(re.search("SF:(.*)", record)[1])
        counts = {int(line): int(n) for line, n in re.findall(r"(?m)^DA:(\d+),(\d+)", record)}
        ours = [n for key, n in whole["code_hits"].items() if key.startswith(f"line\t{path.stem}")]
        assert sum(counts.values()) == sum(ours) > 0
        assert max(counts) <= len(path.read_text().splitlines())
    # The decoder inside the receiver counts once, as a core of its own.
    assert records[2].count("DA:") < records[0].count("DA:")


def test_parts_that_are_no_whole_are_refused(refused, runs):
    assert "shard 2/3 of the run in" in refused("merge", runs / "1", runs / "3")
    twice = shutil.copytree(runs / "1", "again")
    assert "shard 1/3 is given twice" in refused("merge", *(runs / one for one in "123"), twice)
    assert "one run twice" in refused("merge", runs / "whole", *(runs / one for one in "123"))
    assert "would be overwritten" in refused("merge", runs / "whole", "--out", runs / "whole")
    assert "does not exist" in refused("merge", ".")
    assert not Path("build").exists() and (runs / "whole" / "results.json").exists()


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        (r'"beam": 2', '"beam": 3', "different designs: beam is 2 and 3"),
        (r'"encoder": "\w', '"encoder": "-', "the Verilog of the encoder differs"),
        (r'"format": 1', '"format": 2', "format 2"),
        (r'(?s)"hits".*', "", "is damaged"),
        (r'"clocks": \d+', '"clocks": "many"', "clocks cannot be many"),
        (r'"clocks": \d+, ', "", "lacks the key clocks"),
        (r'"at_once": \d+', '"at_once": -1', "'at_once' cannot be -1"),
        (r'"shard": 2', '"shard": 4', "no shard 4 of 3"),
        (r'"k": 2', '"k": 0', "its configuration is wrong"),
        (r'("sources": {"\w+": ".{20}).', r"\1!", "cannot be unpacked"),
    ],
)
def test_a_changed_file_is_refused(refused, runs, right, wrong, cause):
    text, changes = re.subn(right, wrong, (runs / "2" / "results.json").read_text(), count=1)
    Path("results.json").write_text(text)
    assert changes and cause in refused("merge", runs / "1", ".", runs / "3")


def test_a_failed_shard_fails_the_merge_and_runs_again_alone(cli, tiny, monkeypatch):
    Path("flaky.py").write_text(FLAKY)
    words = "regress", *tiny, "--sim", "icarus", "--sequences", "flaky.py", "--seed", "2,7"
    words += "--test", "encoder_flaky,encoder_replace"
    statuses = [cli(*words, "--shard", f"{at}/5", "--out", at).status for at in range(1, 6)]
    assert sorted(statuses) == [0, 0, 0, 0, 1]
    merged = cli("merge", *range(1, 6), "--json")
    assert (merged.status, merged.data["tests"], merged.data["mismatches"]) == (1, 4, 1)
    monkeypatch.chdir("1")
    again = cli("regress", "--failed", "../build/merged", "--json")
    [failure] = again.data["failures"]
    assert (again.data["tests"], failure["seed"], failure["test"]) == (1, 2, "encoder_flaky")
    nothing = cli("regress", "--failed", Path("..", str(statuses.index(0) + 1)), "--json")
    assert (nothing.status, nothing.data["tests"]) == (0, 0)


@pytest.mark.parametrize("seeds", [1, 2, 7])
@pytest.mark.parametrize("shards", [1, 3, 4])
def test_shards_share_every_test_once_and_evenly(cli, seeds, shards):
    tests = [f"test_{number}" for number in range(40)]
    units = [(seed, test) for seed in range(seeds) for test in tests]
    parts = [shard_of(units, shard + 1, shards) for shard in range(shards)]
    assert sorted(unit for part in parts for unit in part) == sorted(units)
    assert max(map(len, parts)) - min(map(len, parts)) <= 1


def test_the_fewest_seeds_may_leave_out_the_best():
    reached = {"1": 0b011110, "2": 0b000111, "3": 0b111000, "4": 0b000001}
    results = Results(reached={seed: f"{bits:x}" for seed, bits in reached.items()})
    assert rank_seeds(results) == ([(1, 4), (2, 1), (3, 1), (4, 0)], [2, 3])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_keeps_its_results_and_leaves_nothing_else(cli, tiny, ctrl_c, number):
    Path("scratch").mkdir()
    words = "regress", *tiny, "--sim", "icarus", "--test", "encoder_*", "--seeds", "40"
    environment = os.environ | {"TMPDIR": str(Path("scratch").absolute())}
    command = [sys.executable, "-m", "spinal_cli", *words, "--workers", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as run:
        assert run.stderr.readline().startswith("[1/")
        run.send_signal(number)
        assert run.stderr.read().endswith("spinal: interrupted\n")
    assert (run.returncode, list(Path("scratch").iterdir())) == (128 + number, [])
    kept = cli("merge", "build/regress", "--json").data
    assert 0 < kept["mismatches"] < kept["tests"] and kept["coverage"] > 0
    assert {failure["message"] for failure in kept["failures"]} == {
        "a test did not run: the regression was interrupted"
    }


def test_the_example_bench_merges_with_ours_and_sees_a_fault(cli):
    def bench():
        command = [sys.executable, ROOT / "examples" / "receiver_bench.py", "rtl"]
        environment = {"PATH": os.environ["PATH"]}
        return subprocess.run(command, capture_output=True, text=True, env=environment)

    assert cli("export", "--config", "small", "--out", "rtl").status == 0
    assert (ran := bench()).returncode == 0, ran.stdout + ran.stderr
    ours = cli("regress", "--rtl", "rtl", "--sim", "icarus", "--test", "encoder_replace", "--json")
    both = cli("merge", "build/regress", "build/receiver", "--json")
    assert (both.status, both.data["tests"]) == (0, 2)
    assert both.data["coverage"] > ours.data["coverage"]
    assert all(stored("build/merged")["hits"]["decoder.user.answer"].values())
    core = Path("rtl/spinal_decoder.v")
    core.write_text(core.read_text().replace("controls_sample} + ", "controls_sample} - "))
    assert (ran := bench()).returncode == 1 and "m_axis_status" in ran.stdout
    assert cli("merge", "build/regress", "build/receiver").status == 1
