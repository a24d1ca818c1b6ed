"""Calls that a Dask worker makes only if it has the same Spinal as the run that sent them."""

import hashlib
import os
import pickle
import socket
import sys
import time
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from spinal_golden.support.errors import SpinalError

_PACKAGES = ("spinal_golden", "spinal_rtl", "spinal_verif", "spinal_flow", "spinal_cli")
# The system knows when a process started only to about a second.
_START_SLACK_SECONDS = 2
REMEDY = "install the same spinal-codes there, and restart the worker"


class OtherCodeError(SpinalError):
    """A worker refused a task, as its code differs from the sender's."""


def digest_on_disk() -> str:
    """A digest of every source file and template, wherever and however they were installed."""
    digest = hashlib.sha256()
    for package in _PACKAGES:
        spec = find_spec(package)
        for folder in map(Path, (spec and spec.submodule_search_locations) or ()):
            for file in sorted([*folder.rglob("[!.]*.py"), *folder.rglob("[!.]*.j2")]):
                digest.update(f"{package}/{file.relative_to(folder)}\0".encode())
                digest.update(hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()[:16]


@cache
def code_digest() -> str:
    """The digest of the code that this process runs, which later edits on disk do not change."""
    return digest_on_disk()


@cache
def _loaded_before_an_edit() -> bool:
    """Whether this worker may have imported a module, before our first task, that changed since."""
    import psutil

    started = psutil.Process().create_time() + _START_SLACK_SECONDS
    # Unpickling a call has only just imported this module and those above it.
    ours = [
        getattr(module, "__file__", None)
        for name, module in list(sys.modules.items())
        if name.startswith(_PACKAGES) and not f"{__name__}.".startswith(f"{name}.")
        if name != SpinalError.__module__
    ]
    changes = [os.path.getmtime(file) for file in ours if file and os.path.exists(file)]
    return any(started < change <= time.time() for change in changes)


def _call_if_same(digest: str, call: bytes) -> Any:
    if _loaded_before_an_edit() or digest_on_disk() != code_digest():
        found = "code that has changed since it started"
    elif code_digest() != digest:
        found = f"other code ({code_digest()}) than this run ({digest})"
    else:
        function, arguments = pickle.loads(call)
        return function(*arguments)
    raise OtherCodeError(
        f"the worker on {socket.gethostname()}, process {os.getpid()}, has {found}; {REMEDY}"
    )


def checked_call(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Pack a call with our code's digest. `pickle.loads` makes the call, and returns its result.

    Dask thus handles only bytes and a standard function. A worker compares the digests before it
    unpickles the call, and one with an older Spinal, or none, fails the task with an `ImportError`.
    """
    import cloudpickle

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return _call_if_same, (code_digest(), cloudpickle.dumps((function, arguments)))

    return pickle.dumps(Call())
