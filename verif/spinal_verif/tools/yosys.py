"""Run the yowasp tools. Their sandbox sees only the folder they run in, so paths are relative."""

import json
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path

from spinal_golden.support.cache import building_in, cache_root
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.extras import require
from spinal_golden.support.process import run

# A ROM becomes logic before Yosys can move a pipeline register across it, and the search for state
# machines, which is slow and would find only the planner, is turned off.
FRONT_END = """\
proc
select -assert-none t:$dlatch t:$adlatch t:$sr
opt_clean
memory_collect
memory_map -rom-only
setattr -set fsm_encoding "none" w:*
"""


def tool_version(tool: str) -> str:
    """Name "yosys", "nextpnr-ecp5" or "nextpnr-ice40" with its version."""
    require(f"yowasp_{tool}".replace("-", "_"), "synth")
    return f"{tool} {version(f'yowasp-{tool}')}"


@cache
def prepare(tool: str) -> tuple[str, ...]:
    """Give the command of a tool, once it has been compiled for this machine.

    A yowasp tool compiles itself at its first start, which takes Yosys minutes, and saves the
    result without a lock. Two first starts would both do that work, and write the same file.
    """
    package = require(f"yowasp_{tool}".replace("-", "_"), "synth").__name__
    call = f"import sys, {package} as t; sys.exit(t.run_{package[7:]}(sys.argv[1:]))"
    command = sys.executable, "-c", call
    with building_in(cache_root(), lock=cache_root() / f"{tool}.lock"):
        run([*command, "--version"])
    return command


def yowasp(tool: str, arguments: list[str], folder: Path) -> str | None:
    """Run a tool, with its log in `{tool}.log`. Give its error if it fails, else None."""
    result = run([*prepare(tool), "-q", "-l", f"{tool}.log", *arguments], cwd=folder)
    if not result.returncode:
        return None
    lines = result.stdout.strip().splitlines() or [f"exit status {result.returncode}"]
    return next((line for line in lines if "ERROR" in line), lines[-1])


def yosys(script: str, folder: Path) -> None:
    (folder / "script.ys").write_text(script, encoding="utf-8")
    if error := yowasp("yosys", ["script.ys"], folder):
        raise SpinalError(f"Yosys failed: {error} (see {folder / 'yosys.log'})")


def statistics(file: Path, module: str) -> dict:
    """Read a module's part of what `stat -json` wrote."""
    return json.loads(file.read_text(encoding="utf-8"))["modules"][f"\\{module}"]


def count(cells: dict[str, int], *prefixes: str) -> int:
    return sum(number for kind, number in cells.items() if kind.startswith(prefixes))
