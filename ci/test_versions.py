"""What pyproject.toml allows is what is run."""

import re
import runpy
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
BOUNDS = runpy.run_path(str(ROOT / "ci" / "lowest_versions.py"))["lower_bounds"]()
PINS = {
    canonicalize_name(name): Version(version)
    for name, version in re.findall(
        r"(?m)^([\w.-]+)==([\w.]+)", (ROOT / "requirements.txt").read_text()
    )
}


def test_every_dependency_of_a_user_has_a_lower_bound_that_is_run():
    groups = {"": PROJECT["dependencies"], **PROJECT["optional-dependencies"]}
    installed_at_lowest = re.search(r"source\[(.*?)\]", (ROOT / "ci/check_install.sh").read_text())
    for extra, group in groups.items():
        for wanted in map(Requirement, group):
            if wanted.name == PROJECT["name"]:
                continue
            pin = PINS[canonicalize_name(wanted.name)]
            assert pin in wanted.specifier, wanted
            assert wanted.name in BOUNDS or (extra == "dev" and not wanted.specifier), wanted
            if wanted.name in BOUNDS and extra not in ["", *installed_at_lowest[1].split(",")]:
                assert Version(BOUNDS[wanted.name]) == pin, wanted


def test_the_nightly_workflow_runs_every_python_that_is_allowed():
    allowed = SpecifierSet(PROJECT["requires-python"]).filter(f"3.{minor}" for minor in range(40))
    workflow = yaml.safe_load((ROOT / ".github/workflows/nightly.yml").read_text())
    matrix = workflow["jobs"]["nightly"]["strategy"]["matrix"]
    assert matrix["python"] == list(allowed)
    assert {"test", "regress", "check-install"} <= set(matrix["target"])
