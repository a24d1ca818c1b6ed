"""Child processes that never outlive their caller."""

import os
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from spinal_golden.support.errors import SpinalError

Command = Sequence[str | Path]


@contextmanager
def child(command: Command, **options: Any) -> Iterator[subprocess.Popen]:
    """Start a process, with `Popen`'s options. It and all that it started end with the block."""
    try:
        process = subprocess.Popen(command, process_group=0, **options)
    except OSError as error:
        raise SpinalError(f"cannot run {command[0]}: {error.strerror or error}") from error
    try:
        yield process
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        for pipe in filter(None, (process.stdin, process.stdout, process.stderr)):
            with suppress(OSError):
                pipe.close()
        process.wait()


def run(
    command: Command,
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    timeout: float | None = None,
    check: bool = False,
) -> subprocess.CompletedProcess[str]:
    """Run a command to its end, without a shell, and give both of its outputs in `stdout`.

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
        lines = output.strip().splitlines()
        errors = [line for line in lines if "error" in line.lower()]
        cause = "\n".join(errors[:3] or lines[-3:])
        raise SpinalError(f"{Path(command[0]).name} failed (status {process.returncode}): {cause}")
    return subprocess.CompletedProcess(command, process.returncode, output)
