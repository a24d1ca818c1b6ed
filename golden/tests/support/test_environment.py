"""What a child process inherits."""

import os
import sys

import pytest

from spinal_golden.support.environment import default_libraries, python_environment
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.process import run


def test_a_tool_gets_no_variable_that_is_not_listed(monkeypatch, tmp_path):
    for name in "VERILATOR_ROOT", "MAKEFLAGS", "CXXFLAGS", "OBJCACHE", "LANG", "NEVER_HEARD_OF":
        monkeypatch.setenv(name, "astray")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SPINAL_CACHE", "relative")
    seen = run(["env"], cwd=tmp_path.parent).stdout
    assert "astray" not in seen
    assert f"SPINAL_CACHE={tmp_path / 'relative'}\n" in seen


def test_a_python_child_imports_what_we_do_and_keeps_its_asserts(monkeypatch, tmp_path):
    (tmp_path / "ours.py").write_text("print(__debug__)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONOPTIMIZE", "2")
    assert run([sys.executable, "-c", "import ours"], env=python_environment()).stdout == "True\n"


def test_a_caller_gets_its_variables_back(monkeypatch):
    for name in "MPLBACKEND", "NUMBA_CACHE_DIR", "MY_OWN":
        monkeypatch.setenv(name, "set")
    before = dict(os.environ)
    with default_libraries():
        assert "MPLBACKEND" not in os.environ
        assert os.environ["NUMBA_CACHE_DIR"] == os.environ["MY_OWN"] == "set"
    assert os.environ == before


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo g++ -Werror a.cpp; echo 'a.cpp:1: error: why'; seq 9; exit 1", "1): a.cpp:1: error"),
        ("echo 'ld: cannot find -lz'; seq 9; exit 1", "cannot find -lz"),
        ("kill -9 $$", "(signal 9, Killed): it printed nothing"),
    ],
)
def test_a_tool_s_failure_quotes_its_cause(script, cause):
    with pytest.raises(SpinalError) as failure:
        run(["sh", "-c", script], check=True)
    assert cause in str(failure.value)
