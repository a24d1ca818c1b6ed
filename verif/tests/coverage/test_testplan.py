"""docs/testplan.md against the tests and bins that exist, and against what a run reaches."""

import re
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

from spinal_golden.code.config import PRESETS
from spinal_golden.code.config_file import config_text
from spinal_verif.coverage.bins import merge, no_hits
from spinal_verif.mutation.score import CONFIG, POOLED_CONFIG, STACK_CONFIG
from spinal_verif.regress.options import Options
from spinal_verif.regress.plan import plan_jobs
from spinal_verif.regress.simulate import simulate

PLAN = (Path(__file__).parents[3] / "docs" / "testplan.md").read_text()
ROWS = {
    f"{number}: {cells[1].strip()}": [re.findall(r"`(.+?)`", cell) for cell in cells[2:4]]
    for number, line in enumerate(PLAN.splitlines(), 1)
    if len(cells := line.split("|")) == 5 and "`" in cells[2]
}


def counts(hits):
    return {f"{point}:{name}": n for point, bins in hits.items() for name, n in bins.items()}


def test_the_plan_lists_exactly_the_tests():
    [job] = plan_jobs(Options(codecs=True))
    assert {test for tests, _ in ROWS.values() for test in tests} == set(job.tests)


def test_the_plan_lists_exactly_the_bins_and_names_each_corner():
    bins = set(counts(merge(map(no_hits, PRESETS.values()))))
    patterns = {pattern for _, some in ROWS.values() for pattern in some}
    matches = {pattern: {one for one in bins if fnmatchcase(one, pattern)} for pattern in patterns}
    assert [pattern for pattern in patterns if not matches[pattern]] == []
    assert set().union(*matches.values()) == bins
    assert {one for one in bins if ".corner." in one} <= patterns


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("plan"), []
    stack_only = {"tests": ["decoder_stack"], "sim": "icarus", "blocks": 1}
    for config, more in (
        (replace(CONFIG, path_bits=6), {"seeds": 2}),
        (STACK_CONFIG, stack_only),
        (POOLED_CONFIG, {"tests": ["decoder_pool"]}),
    ):
        (folder / "config.toml").write_text(config_text(config))
        for job in plan_jobs(Options(config=str(folder / "config.toml"), codecs=True, **more)):
            found += simulate(job).verdicts
    assert not any(case.failure for case in found)
    return found


def test_each_rows_tests_reach_its_bins(cases):
    missed = []
    for row, (tests, patterns) in ROWS.items():
        hits = merge(case.tally.hits for case in cases if case.test in tests)
        for pattern in patterns:
            matched = {one: n for one, n in counts(hits).items() if fnmatchcase(one, pattern)}
            points = {one.partition(":")[0] for one in matched} or {pattern}
            reached = {one.partition(":")[0] for one, n in matched.items() if n}
            missed += [(row, point) for point in points - reached]
    assert missed == []
