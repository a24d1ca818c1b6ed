"""The one place that decides which of the shell's variables reach our tools and libraries.

A tool that we start gets a short list of variables and no others, so a setting that we have never
heard of cannot change a build. Code that the user wrote, such as a file of sequences, may read
variables of its own. A process that runs such code, ours included, therefore keeps every variable
but the settings of the libraries and simulators in it.
"""

import os
import re
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

# Where programs and their libraries are, who runs them, and how apt reaches its mirror.
_FOR_TOOLS = re.compile(
    r"PATH|LD_LIBRARY_PATH|NIX_\w+|HOME|USER|LOGNAME|SPINAL_\w+|PYTHONDONTWRITEBYTECODE"
    r"|APT_CONFIG|SSL_CERT_(FILE|DIR)|(?i:(https?|all|no)_proxy)"
)
# These say where a cache lives. They are obeyed everywhere, as no result depends on them.
_CACHE_FOLDERS = ("SPINAL_CACHE", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "YOWASP_CACHE_DIR")
_FOR_PYTHON = ("PYTHONHOME", "PYTHONPYCACHEPREFIX")

_LIBRARY_SETTINGS = re.compile(
    r"(NUMBA|LLVMLITE|NPY|NUMPY|DASK|TQDM|COCOTB|GPI|PYGPI|COVERAGE)_\w*|OPENBLAS_CORETYPE"
    r"|MPLBACKEND|MPLCONFIGDIR|MATPLOTLIBRC|COVERAGE|GUI|RANDOM_SEED|MODULE|TESTCASE|TOPLEVEL(_LANG)?"
    r"|PYTHON(?!(HOME|PATH|PYCACHEPREFIX|DONTWRITEBYTECODE|UTF8)$)\w+"
)
_SIMULATOR_SETTINGS = re.compile(r"(IVERILOG|VVP|VPI|VERILATOR|PYTEST)_\w+|LD_PRELOAD")
# How to reach somebody else's Dask scheduler, which only its owner knows.
DASK_CONNECTION = re.compile(
    r"DASK_(ROOT_)?CONFIG"
    r"|DASK_DISTRIBUTED__COMM__(TLS__\w+|REQUIRE.ENCRYPTION|DEFAULT.SCHEME)"
)


def child_environment(**added: str) -> dict[str, str]:
    """The environment of a tool: a compiler, make, a simulator or Yosys."""
    kept = {name: value for name, value in os.environ.items() if _FOR_TOOLS.fullmatch(name)}
    # A child works in another folder, so every path is made absolute.
    for name in filter(os.environ.get, _CACHE_FOLDERS):
        kept[name] = os.path.abspath(os.path.expanduser(os.environ[name]))
    path = os.pathsep.join(map(os.path.abspath, os.get_exec_path()))
    # We read the tools' messages, so they must be in English.
    return kept | {"PATH": path, "TMPDIR": tempfile.gettempdir(), "LC_ALL": "C"} | added


def python_environment(**added: str) -> dict[str, str]:
    """The environment of a child that runs this Python, and must import the same code as we do."""
    kept = {name: os.environ[name] for name in _FOR_PYTHON if name in os.environ}
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    fixed = {"PYTHONPATH": path, "PYTHONHASHSEED": "0", "PYTHONUTF8": "1"}
    return child_environment(**kept | fixed | {"OPENBLAS_NUM_THREADS": "1"} | added)


def users_own_variables() -> dict[str, str]:
    """What the user's own code may read, when it runs in a simulator."""
    return {
        name: value
        for name, value in os.environ.items()
        if not (_LIBRARY_SETTINGS.fullmatch(name) or _SIMULATOR_SETTINGS.fullmatch(name))
    }


@contextmanager
def changed_variables(changes: Mapping[str, str | None]) -> Iterator[None]:
    """Set variables of this process, or remove those given as None, until the block ends."""

    def apply(values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in changes}
    apply(changes)
    try:
        yield
    finally:
        apply(before)


@contextmanager
def default_libraries() -> Iterator[None]:
    """Hide the libraries' settings from this process and its Dask workers, for one command.

    Most libraries read their variables when they are imported, so enter this first.
    """
    hidden = [
        name
        for name in os.environ
        if _LIBRARY_SETTINGS.fullmatch(name)
        and not (name in _CACHE_FOLDERS or DASK_CONNECTION.fullmatch(name))
    ]
    options, digits = sys.warnoptions[:], sys.get_int_max_str_digits()
    with changed_variables(dict.fromkeys(hidden)), warnings.catch_warnings():
        # Python read its own variables before we could hide them, so undo those that stop a run.
        if options and {"PYTHONWARNINGS", "PYTHONDEVMODE"}.intersection(hidden):
            sys.warnoptions.clear()
            warnings.resetwarnings()
            for category in DeprecationWarning, PendingDeprecationWarning, ResourceWarning:
                warnings.simplefilter("ignore", category)
        sys.set_int_max_str_digits(sys.int_info.default_max_str_digits)
        try:
            yield
        finally:
            sys.warnoptions[:] = options
            sys.set_int_max_str_digits(digits)
