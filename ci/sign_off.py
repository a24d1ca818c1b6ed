"""Run the steps of the sign-off, store their evidence, and write the table of docs/signoff.md.

A run that has passed is not made again until its commands or its Verilog change, or build/ goes.
"""

import argparse
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from signoff import evidence
from signoff.runs import OUT, Run
from signoff.steps import Step, steps

from spinal_golden.support.files import write_text
from spinal_verif.tools.simulators import SIMULATORS, simulator_version
from spinal_verif.tools.yosys import tool_version

BUILD = Path("build/signoff")
_KEPT = (
    *("tests", "blocks", "attempts", "mismatches", "false_accepts", "proved"),
    *("coverage", "line_coverage", "toggle_coverage", "killed", "survived", "equivalent"),
)


def _counts(output: str) -> dict[str, Any]:
    """Read the JSON of a `spinal` command, or the last line of pytest."""
    if not output.startswith("{"):
        passed = re.search(r"(\d+) passed.*\n\Z", output)
        return {"tests": int(passed[1])} if passed else {}
    data = json.loads(output)
    counts = {key: data[key] for key in _KEPT if key in data}
    if "killed" in data:
        cores = {core: one for core, one in data.items() if isinstance(one, dict)}
        counts["survivors"] = [f"{core}: {it}" for core in cores for it in cores[core]["survived"]]
    return counts


def _call(command: str, folder: Path) -> tuple[bool, float]:
    """Run a command of our environment. Say whether it passed, and in how many CPU seconds."""
    program, *words = (word.replace(OUT, str(folder)) for word in shlex.split(command))
    with (folder / "output.txt").open("w") as output, (folder / "log.txt").open("a") as log:
        called = [Path(sys.executable).with_name(program), *words]
        with subprocess.Popen(called, stdout=output, stderr=log) as process:
            _, status, usage = os.wait4(process.pid, 0)
    return not status, usage.ru_utime + usage.ru_stime


def _make(step: Step, run: Run) -> dict[str, Any]:
    folder = BUILD / step.name / run.name
    file = folder / "run.json"
    asked = {"commands": list(run.commands), "verilog": evidence.verilog_digest([run])}
    if file.exists() and asked.items() <= (earlier := json.loads(file.read_bytes())).items():
        return earlier
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    made: dict[str, Any] = {"name": run.name, **asked, "passed": True, "seconds": 0}
    for command in run.commands:
        if made["passed"]:
            made["passed"], seconds = _call(command, folder)
            made["seconds"] += round(seconds)
    made["counts"] = _counts((folder / "output.txt").read_text(errors="replace"))
    if made["passed"]:
        write_text(file, json.dumps(made))
    print(f"{'pass' if made['passed'] else 'FAIL'} {folder}, {made['seconds']} s", flush=True)
    return made


def _conclude(step: Step, scale: int, runs: list[dict[str, Any]]) -> bool:
    failed = [f"`{run['name']}`" for run in runs if not run["passed"]]
    counts = {run["name"]: run["counts"] for run in runs}
    passed, result = (False, ", ".join(failed)) if failed else step.verdict(counts)
    tools = [f"{name} {simulator_version(name)}" for name in SIMULATORS]
    tools += [tool_version("yosys"), f"python {sys.version.split()[0]}"]
    digests = evidence.verilog_digest(step.runs), evidence.generator_digest()
    found = evidence.Evidence(scale, step.what, passed, result, *digests, tools, runs)
    evidence.save(step.name, found)
    word = "PASS" if passed else "FAIL"
    print(f"{word} {step.name}: {result}; {found.minutes:.0f} CPU minutes", flush=True)
    return passed


def main() -> bool:
    known = [step.name for step in steps(1)]
    parser = argparse.ArgumentParser("signoff", description=__doc__)
    parser.add_argument(
        "steps", nargs="*", help=f"any of {', '.join(known)} (all), or `page` for the table alone"
    )
    parser.add_argument("--scale", type=int, default=1, help="multiplies the counts (1)")
    parser.add_argument("--workers", type=int, default=2, help="runs at once (2)")
    args = parser.parse_args()
    for name in set(args.steps) - {*known, "page"}:
        parser.error(f"there is no step {name!r}; there are {', '.join(known)} and page")
    if min(args.scale, args.workers) < 1:
        parser.error("the scale and the workers are 1 or more")
    chosen = [step for step in steps(args.scale) if step.name in (args.steps or known)]
    pool = ThreadPoolExecutor(args.workers)
    try:
        started = [[pool.submit(_make, step, run) for run in step.runs] for step in chosen]
        verdicts = [
            _conclude(step, args.scale, [run.result() for run in runs])
            for step, runs in zip(chosen, started, strict=True)
        ]
    finally:
        pool.shutdown(cancel_futures=True)
    evidence.write_page()
    return all(verdicts)


if __name__ == "__main__":
    sys.exit(not main())
