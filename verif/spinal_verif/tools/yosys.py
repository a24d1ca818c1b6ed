"""Run the yowasp tools. Their sandbox sees only the folder they run in, so paths are relative."""

import hashlib
import json
import os
import sys
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from spinal_golden.support.environment import python_environment
from spinal_golden.support.errors import SettingError, SpinalError
from spinal_golden.support.extras import require
from spinal_golden.support.process import ending, run
from spinal_golden.support.seal import guarded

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


def _compiled_file(package: str) -> Path:
    """Where the yowasp runtime keeps a tool's machine code."""
    from platformdirs import user_cache_dir

    chosen = python_environment().get("YOWASP_CACHE_DIR")
    home = Path(os.path.expanduser(chosen or user_cache_dir("YoWASP", appauthor=False)))
    wasm = f"{package.removeprefix('yowasp_').replace('_', '-')}.wasm"
    digest = hashlib.sha1(files(package).joinpath(wasm).read_bytes(), usedforsecurity=False)
    return home.absolute() / package / wasm / digest.hexdigest()


@cache
def prepare(tool: str) -> tuple[str, ...]:
    """The command of a tool, once it has been compiled for this machine.

    A yowasp tool compiles itself at its first start, which takes Yosys minutes. It saves the result
    without a lock, and runs what it finds there without a checksum, so we supply both.
    """
    package = require(f"yowasp_{tool}".replace("-", "_"), "synth").__name__
    call = f"import sys, {package} as t; sys.exit(t.run_{package[7:]}(sys.argv[1:]))"
    command, compiled = (sys.executable, "-c", call), _compiled_file(package)
    try:
        with guarded(compiled.with_suffix(".seal"), compiled.name):
            run([*command, "--version"], env=python_environment(), check=True)
    except OSError as error:
        raise SettingError(
            f"cannot compile {tool} into {compiled.parent}: {error.strerror or error}; "
            "YOWASP_CACHE_DIR names that cache's folder"
        ) from error
    return command


def yowasp(tool: str, arguments: list[str], folder: Path) -> str | None:
    """Run a tool, with its log in `{tool}.log`. Returns its error if it fails, else None."""
    command = [*prepare(tool), "-q", "-l", f"{tool}.log", *arguments]
    result = run(command, cwd=folder, env=python_environment())
    if not result.returncode:
        return None
    lines = result.stdout.strip().splitlines() or [ending(result.returncode)]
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
