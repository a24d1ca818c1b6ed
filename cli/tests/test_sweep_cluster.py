"""Sweeps on real Dask processes, all on the loopback address."""

import io
import json
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, redirect_stdout, suppress
from functools import partial

import psutil
import pytest
from distributed import Client, LocalCluster

from spinal_cli.main import main
from spinal_golden.support import cluster

SPINAL = [sys.executable, "-c", "import sys; from spinal_cli.main import main; sys.exit(main())"]
SWEEP = ["sweep", "--channel", "rayleigh:10:25:0.5", "--blocks", "150", "--json"]


@pytest.fixture
def start(tmp_path):
    """Start processes in groups of their own, which end with the test."""

    def end(process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()

    def launch(*command, **options):
        process = subprocess.Popen(
            command, cwd=tmp_path, text=True, start_new_session=True, **options
        )
        stack.callback(end, process)
        return process

    with ExitStack() as stack:
        yield launch


def until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def blocks_saved(folder):
    files = folder.glob("checkpoints/*.json")
    return sum(json.loads(file.read_text())["tally"]["blocks"] for file in files)


@pytest.fixture(scope="module")
def undisturbed():
    """The result of SWEEP in one process."""
    with redirect_stdout(io.StringIO()) as out:
        assert main([*SWEEP, "--workers", "1"]) == 0
    return json.loads(out.getvalue())


def test_a_worker_killed_midway_changes_no_result(start, tmp_path, undisturbed):
    dask, file = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    scheduler = start(*dask, "scheduler", *local, "--port", "0", "--scheduler-file", file)
    until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    address = json.loads(file.read_text())["address"]
    workers = {
        name: start(*dask, "worker", address, *local, "--nthreads=1", "--no-nanny", "--name", name)
        for name in ("victim", "survivor")
    }
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with Client(address) as client:
        client.wait_for_workers(2, timeout=300)
        sweep = start(*SPINAL, *SWEEP, "--scheduler", address, "--out", "o", **pipes)
        until(lambda: blocks_saved(tmp_path / "o"))
        # While the victim is stopped it cannot finish the tasks that it holds.
        workers["victim"].send_signal(signal.SIGSTOP)
        until(lambda: any(client.processing(["victim"]).values()))
        assert sweep.poll() is None
        workers["victim"].kill()
        out, err = sweep.communicate(timeout=300)
        assert sweep.returncode == 0, err
        assert json.loads(out) == undisturbed

        endless = "--blocks", "1000000", "--scheduler", address
        sweep = start(*SPINAL, *SWEEP, *endless, **pipes)
        until(lambda: any(client.processing().values()))
    scheduler.kill()
    _, err = sweep.communicate(timeout=300)
    assert sweep.returncode == 2, err
    assert "lost the connection" in err
    assert "Traceback" not in err, err


def test_local_workers_stay_on_loopback_and_end_at_ctrl_c(
    start, tmp_path, capsys, ctrl_c, undisturbed
):
    words = [*SWEEP, "--out", str(tmp_path / "o")]
    sweep = start(*SPINAL, *words, "--workers", "2", stderr=subprocess.PIPE)
    until(lambda: blocks_saved(tmp_path / "o"))
    family = [parent := psutil.Process(sweep.pid), *parent.children(recursive=True)]
    hosts = {link.laddr.ip for member in family for link in member.net_connections()}
    os.killpg(sweep.pid, signal.SIGINT)
    _, err = sweep.communicate(timeout=300)
    assert hosts == {"127.0.0.1"}
    assert len(family) >= 3
    assert sweep.returncode == 130
    assert "Traceback" not in err, err
    until(lambda: not any(alive(member) for member in family))
    assert 0 < blocks_saved(tmp_path / "o") < 31 * 150
    assert main([*words, "--workers", "1"]) == 0
    assert json.loads(capsys.readouterr().out) == undisturbed


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_an_address_without_a_scheduler_is_named(monkeypatch, capsys):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert main([*SWEEP, "--scheduler", address]) == 2
    assert f"cannot reach a Dask scheduler at {address}" in capsys.readouterr().err


@pytest.mark.parametrize("owner", [LocalCluster, Client])
def test_dask_is_quiet_until_it_has_closed_and_no_longer(owner, monkeypatch):
    """A message for a closed connection is logged with a traceback, at any moment to the last."""
    logs = [logging.getLogger(f"distributed.{name}") for name in ("batched", "client")]
    heard, close = io.StringIO(), owner.close

    def complain(words):
        for log in logs:
            log.error(words)

    def close_and_complain(self, *arguments, **options):
        close(self, *arguments, **options)
        complain("closing")

    handler = logging.StreamHandler(heard)
    monkeypatch.setattr(logging.getLogger("distributed"), "handlers", [handler])
    with ExitStack() as stack:
        place = {"workers": 2}
        if owner is Client:
            local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
            theirs = stack.enter_context(LocalCluster(n_workers=0, silence_logs=False, **local))
            place = {"scheduler": theirs.scheduler_address}
        monkeypatch.setattr(owner, "close", close_and_complain)
        with cluster.open_cluster(**place):
            pass
        complain("afterwards")
    lines = heard.getvalue().splitlines()
    assert "closing" not in lines
    assert lines.count("afterwards") == len(logs)


def test_an_interrupt_ends_what_local_tasks_started(tmp_path):
    tasks = ["echo $$ > part; mv part pid; exec sleep 600", "until [ -e pid ]; do sleep 0.1; done"]
    shell = partial(subprocess.run, shell=True, cwd=tmp_path, start_new_session=True)
    with pytest.raises(KeyboardInterrupt), cluster.open_cluster(workers=2) as workers:
        for _ in workers.map(shell, tasks):
            sleeper = psutil.Process(int((tmp_path / "pid").read_text()))
            assert alive(sleeper)
            raise KeyboardInterrupt
    until(lambda: not alive(sleeper))
