"""Workers with other code, as real Dask processes on the loopback address."""

import os
import pickle
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from distributed import LocalCluster

import spinal_golden
from spinal_golden.support import same_code
from spinal_golden.support.cluster import open_cluster
from spinal_golden.support.errors import SpinalError


@pytest.fixture
def address():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **local) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def copy(tmp_path):
    """Another install of the golden codec."""
    source, leave = Path(spinal_golden.__file__).parent, shutil.ignore_patterns("__pycache__")
    return shutil.copytree(source, tmp_path / "spinal_golden", ignore=leave)


@contextmanager
def worker(address, package):
    flags = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    command = [sys.executable, "-m", "dask", "worker", address, *flags, "--no-nanny"]
    with subprocess.Popen(command, env={**os.environ, "PYTHONPATH": str(package.parent)}) as one:
        try:
            yield
        finally:
            one.kill()


def edit(package):
    with (package / "code" / "crc.py").open("a") as file:
        file.write("# another release\n")


@pytest.mark.parametrize(
    ("change", "cause"),
    [(edit, "has other code"), (lambda at: (at / "support/same_code.py").unlink(), "has an older")],
)
def test_other_code_is_refused_whenever_it_joins(address, copy, tmp_path, change, cause):
    change(copy)
    with open_cluster(address) as cluster, worker(address, copy):
        with pytest.raises(SpinalError, match=cause):
            list(cluster.map(Path.touch, [tmp_path / "ran"]))
        with pytest.raises(SpinalError, match=f"tcp://.*{cause}"), open_cluster(address):
            pass
    assert not (tmp_path / "ran").exists()


def test_the_same_code_elsewhere_serves_until_it_is_edited(address, copy):
    with open_cluster(address) as cluster, worker(address, copy):
        assert list(cluster.map(abs, [-1])) == [(-1, 1)]
        edit(copy)
        with pytest.raises(SpinalError, match="changed since it started"):
            list(cluster.map(abs, [-1]))


def test_a_module_that_was_loaded_before_an_upgrade_is_noticed(monkeypatch):
    monkeypatch.setattr("psutil.Process.create_time", lambda _: 0)
    unremembered = same_code._loaded_before_an_edit.__wrapped__
    monkeypatch.setattr(same_code, "_loaded_before_an_edit", unremembered)
    with pytest.raises(SpinalError, match="changed since it started"):
        pickle.loads(same_code.checked_call(bool))
