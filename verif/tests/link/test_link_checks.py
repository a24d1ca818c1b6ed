"""The link's tests pass on the exported cores, and each of their checkers can fail."""

import re
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

from spinal_golden.code.config_file import load_config
from spinal_rtl.export import verilog
from spinal_verif.link.bins import link_bins
from spinal_verif.link.pair import Line, LinkFailure, build_pair
from spinal_verif.link.promise import Promise
from spinal_verif.link.tests import LINK_CONFIG, LINK_TESTS, run_test
from spinal_verif.regress.options import Options
from spinal_verif.regress.runner import regress

ROOT = Path(__file__).parents[3]
PLAN = (ROOT / "docs" / "link-tests.md").read_text()
ROWS = [
    [re.findall(r"`(.+?)`", cell) for cell in cells[2:4]]
    for line in PLAN.splitlines()
    if len(cells := line.split("|")) == 5 and "`" in cells[2]
]
BINS = {f"{point}:{name}" for point, names in link_bins(LINK_CONFIG).items() for name in names}
LEAST = replace(LINK_CONFIG, block_bytes=1, crc=16, subpasses=1, beam=1, lanes=4, contexts=1)


def test_the_plan_lists_exactly_the_tests_and_bins():
    assert {test for tests, _ in ROWS for test in tests} == set(LINK_TESTS)
    patterns = [pattern for _, some in ROWS for pattern in some]
    matches = [{one for one in BINS if fnmatchcase(one, pattern)} for pattern in patterns]
    assert all(matches) and set().union(*matches) == BINS


def test_every_test_passes_and_the_bins_close(tmp_path):
    assert load_config(ROOT / "ci" / "link.toml") == LINK_CONFIG
    options = Options(config=str(ROOT / "ci" / "link.toml"), link=True, closure=True, blocks=24)
    summary = regress(replace(options, workers=1, out=tmp_path))
    assert summary.ok, summary.lines()
    assert len(summary.cases) == len(LINK_TESTS)


def test_no_unknown_value_reaches_a_port_on_icarus():
    trial = run_test(LEAST, build_pair(LEAST, "icarus"), "link_packets", 1, 1)
    assert trial.promise.delivered >= 5


@pytest.mark.parametrize(
    ("core", "right", "wrong", "cause"),
    [
        ("sender", r"points <= [^;]*;", "points <= 0;", "sender mismatch"),
        ("receiver", r"raised <= [^;]*;", "raised <= value;", "receiver mismatch"),
    ],
)
def test_a_broken_core_is_caught(core, right, wrong, cause):
    sources = {name: verilog(LEAST, name) for name in ("sender", "receiver")}
    sources[core], changes = re.subn(right, wrong, sources[core])
    assert changes == 1
    with pytest.raises(LinkFailure, match=cause):
        run_test(LEAST, build_pair(LEAST, "icarus", sources), "link_packets", 1, 1)


def test_a_counter_that_drops_its_top_bit_is_caught():
    sources = {name: verilog(LEAST, name) for name in ("sender", "receiver")}
    right = r"(count_symbols <= )([^;]*);"
    sources["sender"], changes = re.subn(right, r"\1(\2) & 32'h7fffffff;", sources["sender"])
    assert changes == 1
    with pytest.raises(LinkFailure, match="the counters"):
        run_test(LEAST, build_pair(LEAST, "icarus", sources), "link_counters", 1, 4)


def played(*steps):
    """A `Promise` that has seen these: ">ab" goes in, "<ab" comes out, "!a" is cut, or a line."""
    promise = Promise()
    for step in steps:
        if step[0] not in "<>!":
            promise(Line(step, 0, []))
            continue
        name, data = "s_axis_data" if step[0] == ">" else "m_axis_data", step[1:].encode()
        for at, byte in enumerate(data, 1):
            last = at == len(data)
            promise(Line(name, 0, [byte, int(last and step[0] == "!"), int(last)]))
    return promise


@pytest.mark.parametrize(
    "steps",
    [
        (">ab", "<ab", "<ab"),
        (">ab", ">cd", "<cd"),
        (">abc", "<ab"),
        (">ab", "!a"),
        (">ab", "sender_flush", ">cd", "<cd"),
        (">ab", "sender_reset", ">cd", ">ef", "<ef"),
        (">ab", ">cd", "sender_reset", "<cd", "<ab"),
    ],
)
def test_the_promise_is_broken(steps):
    with pytest.raises(LinkFailure, match="broken promise"):
        played(*steps)


def test_a_reset_may_drop_packets_that_the_sender_owns_up_to():
    played(">ab", "sender_reset", "!a", ">cd", "<cd").finish(delivered=1, dropped=0)
    promise = played(">ab", "receiver_reset", ">cd", "sender_flush", ">ef", "<ef")
    promise.finish(delivered=1, dropped=2)
    for delivered, dropped in (1, 1), (2, 1):
        with pytest.raises(LinkFailure, match="the sender took 3"):
            promise.finish(delivered, dropped)
    with pytest.raises(LinkFailure, match="never came out"):
        played(">ab").finish(delivered=0, dropped=1)
