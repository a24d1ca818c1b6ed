"""Running one job. A hang, a crash and a test that did not run are failures like any other."""

import gzip
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from xml.etree import ElementTree

import find_libpython
from cocotb_tools import config as cocotb_config

from spinal_golden.support.environment import python_environment, users_own_variables
from spinal_golden.support.errors import SettingError, SpinalError
from spinal_golden.support.process import cause_in, child, ending
from spinal_verif.coverage.code import read_hits
from spinal_verif.coverage.results import digest_of
from spinal_verif.regress.build import simulation_command
from spinal_verif.regress.evidence import with_evidence
from spinal_verif.regress.job import Job, Result, Verdict
from spinal_verif.replay.harness import TOP
from spinal_verif.suites.job import HEARTBEAT, Tally
from spinal_verif.tools.simulators import SIMULATORS, simulator_version

# Hears of each test as it ends, before the simulator has said why a test failed.
LISTENER: ContextVar[Callable[[Verdict], None] | None] = ContextVar("listener", default=None)
_DIAGNOSING = threading.Lock()  # the golden codec's kernels serve one thread at a time
_UNTOLD = "a test failed: the simulator ended before it said why; run the test again"
_LOG_BYTES = 200_000
_CAUSE_CHARACTERS = 500
# The last line of a Python traceback. What a simulator prints after it only follows from it.
_EXCEPTION = re.compile(r"^\s*([\w.]+(?:Error|Exception|Exit)\b(?::.*)?)$", re.MULTILINE)


def _libpython() -> str:
    """Find this Python's library. `LIBPYTHON_LOC` comes second, as it may name another's."""
    if found := find_libpython.find_libpython():
        return found
    named = os.environ.get("LIBPYTHON_LOC")
    if named and not os.path.isfile(named):
        raise SettingError(f"LIBPYTHON_LOC names {named}, which is not a file")
    if not named:
        raise SpinalError(
            "cocotb needs a shared libpython; install it: apt-get install python3-dev"
        )
    return os.path.abspath(named)


def _environment(job: Job) -> dict[str, str]:
    # Another simulator finds its licence and its libraries through variables of its own.
    is_ours = job.sim in SIMULATORS
    kept = ({} if is_ours and not job.sequences else users_own_variables()) | python_environment()
    libraries = filter(None, [str(cocotb_config.libs_dir), kept.get("LD_LIBRARY_PATH")])
    return kept | {
        "GPI_USERS": f"{_libpython()};{cocotb_config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "LD_LIBRARY_PATH": os.pathsep.join(libraries),
        "COCOTB_TOPLEVEL": TOP,
        "COCOTB_TEST_MODULES": "spinal_verif.suites.tests",
        "COCOTB_RANDOM_SEED": str(job.seed),
        "COCOTB_RESULTS_FILE": "results.xml",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "COCOTB_TRUST_INERTIAL_WRITES": str(int(job.sim == "verilator")),
        "COCOTB_ANSI_OUTPUT": "0",
    }


def _ended(folder: Path, test: str) -> Verdict | None:
    tally = Tally.load(folder, test)
    verdict = Verdict(test, None if tally.passed else _UNTOLD, tally.seconds, tally)
    return verdict if tally.span_ns else None


def _run(job: Job, command: list[str], folder: Path) -> str | None:
    """Run the simulator to its end, and return the failure if that was not a clean one."""
    heartbeat = folder / HEARTBEAT
    heartbeat.touch()
    with (
        (folder / "log").open("wb") as log,
        child(
            command,
            cwd=folder,
            env=_environment(job),
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=subprocess.STDOUT,
        ) as process,
    ):
        beat, heard = heartbeat.stat().st_mtime_ns, time.monotonic()
        untold = [] if job.replays or job.watched else list(job.tests)
        while process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
            while untold and (listener := LISTENER.get()) and (ended := _ended(folder, untold[0])):
                listener(ended)
                del untold[0]
            if (latest := heartbeat.stat().st_mtime_ns) != beat:
                beat, heard = latest, time.monotonic()
            elif time.monotonic() - heard > job.patience:
                return f"the simulator hung: simulated time stood still for {job.patience:g} s"
    if process.returncode:
        return f"the simulator crashed: {job.sim} ended with {ending(process.returncode)}"
    return None


def _cause(log: str) -> str:
    """Quote, in one line, what a simulator's log says went wrong."""
    exceptions = _EXCEPTION.findall(log)
    unusual = "\n".join(line for line in log.splitlines() if " INFO " not in line)
    cause = exceptions[-1] if exceptions else cause_in(unusual)
    return " ".join(cause.replace("\n", "; ").split())[:_CAUSE_CHARACTERS]


def _verdicts(job: Job, folder: Path, trouble: str | None, log: str) -> list[Verdict]:
    cases: dict[str | None, ElementTree.Element] = {}
    with suppress(OSError, ElementTree.ParseError):
        found = ElementTree.parse(folder / "results.xml").iter("testcase")
        cases = {case.get("name"): case for case in found}
    if trouble:
        trouble = f"{trouble}; its log says: {_cause(log)}"
    if trouble or not cases:
        running = (folder / HEARTBEAT).read_text() or job.tests[0]
        at, lost = job.tests.index(running), f"a test did not run: the simulator ended in {running}"
        earlier = [_ended(folder, name) or Verdict(name, lost) for name in job.tests[:at]]
        later = [Verdict(name, lost) for name in job.tests[at + 1 :]]
        return [*earlier, Verdict(running, trouble or f"no test ran: {_cause(log)}"), *later]
    verdicts = []
    for name in job.tests:
        case = cases.get(name)
        if case is None or case.find("skipped") is not None:
            verdicts.append(Verdict(name, f"a test did not run: {name}"))
            continue
        problem = next((one for one in case if one.tag in ("failure", "error")), None)
        failure = None if problem is None else _failure(problem, log)
        verdicts.append(
            Verdict(name, failure, float(case.get("time", 0)), Tally.load(folder, name))
        )
    return verdicts


def _failure(problem: ElementTree.Element, log: str) -> str:
    kind, message = problem.get("type", "error"), problem.get("message", "")
    if kind == "SimFailure":
        return (
            f"the simulator crashed: it stopped before the test ended; its log says: {_cause(log)}"
        )
    return message if kind == "Failure" else f"{kind}: {message}"


def _compressed(path: Path) -> bytes:
    data = io.BytesIO()
    with path.open("rb") as source, gzip.open(data, "wb", compresslevel=1) as target:
        shutil.copyfileobj(source, target)
    return data.getvalue()


def simulate(job: Job) -> Result:
    """Build a job's design, and run its tests once."""
    version = simulator_version(job.sim)
    with tempfile.TemporaryDirectory(prefix="spinal-regress-") as name:
        folder = Path(name)
        try:
            command = simulation_command(job, folder)
        except SpinalError as error:
            # A user's Verilog that does not compile is bad input. Ours is a failed test.
            if job.design or isinstance(error, SettingError):
                raise
            failure = f"the design did not build: {error}"
            return Result([Verdict(test, failure) for test in job.tests], version)
        job.save(folder)
        trouble = _run(job, command, folder)
        log = (folder / "log").read_bytes()[-_LOG_BYTES:].decode(errors="replace")
        counters, waves, sources = folder / "coverage.dat", folder / "dump.vcd", job.tested.sources
        with _DIAGNOSING:
            verdicts = [
                with_evidence(job, folder, one) for one in _verdicts(job, folder, trouble, log)
            ]
        return Result(
            *(verdicts, version, log),
            code_hits=read_hits(counters) if counters.exists() else {},
            waves=_compressed(waves) if waves.exists() else b"",
            digests={core: digest_of(text) for core, text in sources.items()},
            sources=dict(sources) if counters.exists() else {},
        )
