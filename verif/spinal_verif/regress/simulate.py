"""Running one job. A hang, a crash and a test that did not run are failures like any other."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import find_libpython
from cocotb_tools import config as cocotb_config

from spinal_golden.support.environment import python_environment, users_own_variables
from spinal_golden.support.errors import SettingError, SpinalError
from spinal_golden.support.process import cause_in, child, ending
from spinal_verif.coverage.code import read_hits
from spinal_verif.regress.build import simulation_command
from spinal_verif.regress.evidence import with_evidence
from spinal_verif.regress.harness import TOP
from spinal_verif.regress.job import HEARTBEAT, Job, Result, Tally, Verdict
from spinal_verif.tools.simulators import find_simulator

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
    kept = (users_own_variables() if job.sequences else {}) | python_environment()
    libraries = filter(None, [str(cocotb_config.libs_dir), kept.get("LD_LIBRARY_PATH")])
    return kept | {
        "GPI_USERS": f"{_libpython()};{cocotb_config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "LD_LIBRARY_PATH": os.pathsep.join(libraries),
        "COCOTB_TOPLEVEL": TOP,
        "COCOTB_TEST_MODULES": "spinal_verif.env.tests",
        "COCOTB_RANDOM_SEED": str(job.seed),
        "COCOTB_RESULTS_FILE": "results.xml",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "COCOTB_TRUST_INERTIAL_WRITES": str(int(job.sim == "verilator")),
        "COCOTB_ANSI_OUTPUT": "0",
    }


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
        while process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.5)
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
    if trouble and (running := (folder / HEARTBEAT).read_text()):
        return [Verdict(running, trouble)]
    if trouble or not cases:
        return [Verdict(job.tests[0], trouble or f"no test ran: {_cause(log)}")]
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


def simulate(job: Job) -> Result:
    """Build a job's design, and run its tests once."""
    version = find_simulator(job.sim).version
    try:
        command = simulation_command(job)
    except SpinalError as error:
        # A user's Verilog that does not compile is bad input. Ours is a failed test.
        if job.design or isinstance(error, SettingError):
            raise
        return Result([Verdict(job.tests[0], f"the design did not build: {error}")], version)
    with tempfile.TemporaryDirectory(prefix="spinal-regress-") as name:
        folder = Path(name)
        job.save(folder)
        trouble = _run(job, command, folder)
        log = (folder / "log").read_bytes()[-_LOG_BYTES:].decode(errors="replace")
        counters, waves = folder / "coverage.dat", folder / "dump.vcd"
        return Result(
            [with_evidence(job, folder, one) for one in _verdicts(job, folder, trouble, log)],
            version,
            log,
            read_hits(counters) if counters.exists() else {},
            waves.read_bytes() if waves.exists() else b"",
        )
