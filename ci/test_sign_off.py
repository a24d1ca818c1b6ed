"""The sign-off: its page says what its evidence says, and its runner passes only what passed."""

import json
import re
import shlex
import sys
from importlib import import_module
from pathlib import Path

import pytest

from spinal_cli.parser import parse

ROOT = Path(__file__).parents[1]


@pytest.fixture
def modules(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "ci")
    monkeypatch.chdir(ROOT)
    return {name: import_module(f"signoff.{name}") for name in ("evidence", "steps", "runs")}


def test_the_page_claims_nothing_for_other_verilog(modules):
    evidence = modules["evidence"]
    page = evidence.PAGE.read_text()
    assert page == evidence.with_table(page), "run: make signoff STEPS=page"


def test_each_surviving_mutant_has_its_line_of_explanation(modules):
    evidence = modules["evidence"]
    found = evidence.load("mutate")
    left = [one for run in (found.runs if found else ()) for one in run["counts"]["survivors"]]
    rows = re.findall(
        r"^\| (\w+) \| `([\w.]+)` \| (\d+) \| .+ \|$",
        (evidence.FOLDER / "survivors.md").read_text(),
        re.M,
    )
    places = (re.match(r"(\w+): .*? in ([\w.]+)(?:, line (\d+))?", one) for one in left)
    assert sorted(rows) == sorted(place.groups("0") for place in places)


@pytest.mark.parametrize("scale", [1, 3])
def test_every_command_parses_and_every_step_is_a_nightly_job(modules, scale):
    steps = modules["steps"].steps(scale)
    for step in steps:
        assert len({run.name for run in step.runs}) == len(step.runs) > 0
        for words in (shlex.split(one) for run in step.runs for one in run.commands):
            assert words[0] != "spinal" or parse(words[1:]).command
    workflow = (ROOT / ".github/workflows/nightly.yml").read_text()
    assert re.findall(r"[\w-]+", re.search(r"step: \[(.*?)\]", workflow, re.S)[1]) == [
        step.name for step in steps
    ]


def test_the_soak_and_the_mutants_are_as_many_as_promised(modules):
    steps = {step.name: step for step in modules["steps"].steps(1)}

    def total(step, flag):
        commands = " ".join(run.commands[0] for run in steps[step].runs)
        return sum(map(int, re.findall(rf"{flag} (\d+)", commands)))

    assert total("soak", "--blocks") >= 10**6 and total("mutate", "--mutants") >= 600


@pytest.mark.parametrize(
    ("codecs", "link", "passes"), [(8, 3, True), (10, 3, False), (0, 4, False)]
)
def test_the_mutants_have_a_goal_for_all_and_one_for_the_link(modules, codecs, link, passes):
    runs = {
        "codecs": {"killed": 500 - codecs, "survived": codecs},
        "link": {"killed": 100 - link, "survived": link},
    }
    assert import_module("signoff.verdicts").killed(runs)[0] == passes


@pytest.fixture
def toy(modules, monkeypatch, tmp_path):
    """A sign-off of one step. Its command counts its calls, and fails beside a file `broken`."""
    evidence, runner = modules["evidence"], import_module("sign_off")
    monkeypatch.chdir(tmp_path)
    Path("core.v").write_text("module core; endmodule")
    Path("check.py").write_text(
        "import os; open('calls', 'a').write('x'); print('{\"tests\": 7}')\n"
        "raise SystemExit(os.path.exists('broken'))"
    )
    Path("page.md").write_text(f"before\n\n{evidence._HEADER}\nafter\n")
    run = modules["runs"].Run("only", ("python check.py",), lambda: [Path("core.v").read_text()])
    step = modules["steps"].Step("toy", "a toy", [run])
    for module in evidence, runner:
        monkeypatch.setattr(module, "steps", lambda _: [step])
    monkeypatch.setattr(evidence, "FOLDER", tmp_path)
    monkeypatch.setattr(evidence, "PAGE", tmp_path / "page.md")
    monkeypatch.setattr(evidence, "generator_text", lambda: [Path("core.v").read_text()])

    def sign_off(*words):
        monkeypatch.setattr(sys, "argv", ["sign_off", *words])
        return runner.main(), Path("page.md").read_text()

    return sign_off


def test_a_result_goes_stale_with_its_verilog_and_is_made_again_only_then(toy):
    assert "**not run**" in toy("page")[1]
    passed, page = toy()
    assert passed and "| 7 tests pass |" in page and "stale" not in page
    assert page.startswith("before") and page.endswith("|\n\nafter\n")
    assert toy() == (True, page) and Path("calls").read_text() == "x"
    Path("core.v").write_text("module core; wire changed; endmodule")
    assert "**stale**" in toy("page")[1]
    passed, page = toy()
    assert passed and "stale" not in page and Path("calls").read_text() == "xx"


def test_a_run_that_fails_is_stored_as_failed_and_is_made_again(toy):
    Path("broken").touch()
    passed, page = toy()
    assert not passed and "**fails**: `only`" in page
    assert not json.loads(Path("toy.json").read_text())["passed"]
    Path("broken").unlink()
    assert toy()[0]


def test_an_unknown_step_is_refused(toy, capsys):
    with pytest.raises(SystemExit):
        toy("tyo")
    assert "no step 'tyo'; there are toy" in capsys.readouterr().err
