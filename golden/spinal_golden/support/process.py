"""Child processes that never outlive their caller."""

import os
import re
import signal
import subprocess
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from spinal_golden.support.environment import child_environment
from spinal_golden.support.errors import SpinalError

Command = Sequence[str | Path]
_COMPLAINT = re.compile(
    r"(?i)(?<![\w-])\w*(error|fatal)\b(?![=(])|undefined reference|cannot |no space"
)
_running: set[subprocess.Popen] = set()
_ending = threading.Event()


def _kill(process: subprocess.Popen) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def no_children() -> Iterator[None]:
    """End every thread's children, and within the block interrupt a thread that starts another."""
    _ending.set()
    try:
        for process in list(_running):
            _kill(process)
        yield
    finally:
        _ending.clear()


@contextmanager
def child(command: Command, **options: Any) -> Iterator[subprocess.Popen]:
    """Start a process, with `Popen`'s options. It and all that it started end with the block.

    Unless `env` is given, it inherits only the variables of `child_environment`.
    """
    if options.get("env") is None:
        options["env"] = child_environment()
    try:
        process = subprocess.Popen(command, process_group=0, **options)
    except OSError as error:
        raise SpinalError(f"cannot run {command[0]}: {error.strerror or error}") from error
    _running.add(process)
    try:
        if not _ending.is_set():
            yield process
        if _ending.is_set():
            raise KeyboardInterrupt
    finally:
        _running.discard(process)
        _kill(process)
        for pipe in filter(None, (process.stdin, process.stdout, process.stderr)):
            with suppress(OSError):
                pipe.close()
        process.wait()


def ending(status: int) -> str:
    """Say how a process ended, from its `returncode`."""
    if status < 0:
        return f"signal {-status}, {signal.strsignal(-status)}"
    return f"status {status}"


def cause_in(output: str) -> str:
    """Pick the lines of a failed tool's output that say why it failed."""
    lines = [line.strip() for line in output.splitlines() if line.strip()]
    errors = [line for line in lines if _COMPLAINT.search(line)]
    return "\n".join(errors[:3] or lines[-3:]) or "it printed nothing"


def run(
    command: Command,
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    timeout: float | None = None,
    check: bool = False,
) -> subprocess.CompletedProcess[str]:
    """Run a command to its end, without a shell, with both of its outputs in `stdout`.

    Running past `timeout` seconds raises `subprocess.TimeoutExpired`. With `check`, a failure
    raises a `SpinalError` that quotes the tool.
    """
    with child(
        command,
        cwd=cwd,
        env=env,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        output = process.communicate(timeout=timeout)[0]
    if check and process.returncode:
        name, status = Path(command[0]).name, ending(process.returncode)
        raise SpinalError(f"{name} failed ({status}): {cause_in(output)}")
    return subprocess.CompletedProcess(command, process.returncode, output)
