"""Export the cores as Verilog: the same bytes on every run."""

import inspect
import json
import re
import subprocess
import sys
from dataclasses import asdict, dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

from spinal_golden.code.config import Config
from spinal_golden.code.config_file import config_text
from spinal_golden.code.constants import constants
from spinal_golden.protocol.constants import Protocol, check_linkable
from spinal_golden.support.cache import cached
from spinal_golden.support.environment import python_environment
from spinal_golden.support.errors import SpinalError
from spinal_rtl.insides import Instance, Memory, read_tree
from spinal_rtl.notice import with_notice
from spinal_rtl.ports import CORES
from spinal_rtl.sizes import Sizes, check_buildable

__all__ = [
    "Facts",
    "Instance",
    "Memory",
    "check_buildable",
    "core_files",
    "facts",
    "generator_text",
    "insides",
    "verilog",
]

CODE_FORMAT = 1


@cache
def generator_text() -> tuple[str, ...]:
    """All that shapes the Verilog, other than a configuration and its constants."""
    here = Path(__file__).parent
    rules = Path(inspect.getfile(Config)).parent
    files = sorted([*here.rglob("*.py"), *here.rglob("*.v"), *rules.glob("*.py")])
    files += sorted(Path(inspect.getfile(Protocol)).parent.glob("*.py"))
    return version("myhdl"), *(file.read_text(encoding="utf-8") for file in files)


def _converted(config: Config, core: str, prefix: str) -> Path:
    """The cached folder that `convert.py` has filled for a core."""
    check_buildable(config)
    if core not in CORES:
        check_linkable(config)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", prefix):
        raise SpinalError(
            f"a prefix is a letter and then up to 63 letters, digits or underscores, not {prefix!r}"
        )
    module, settings = f"{prefix}_{core}", json.dumps(asdict(config))

    def build(folder: Path) -> None:
        # MyHDL keeps global state, and so runs in a process of its own.
        result = subprocess.run(
            [sys.executable, "-m", "spinal_rtl.convert", core, module],
            input=settings,
            cwd=folder,
            env=python_environment(),
            capture_output=True,
            text=True,
        )
        if result.returncode:
            cause = (result.stderr.strip() or f"exit status {result.returncode}").splitlines()[-1]
            raise SpinalError(f"could not convert the {core} to Verilog: {cause}")

    return cached("verilog", [module, settings, repr(constants(config)), *generator_text()], build)


def verilog(config: Config, core: str, prefix: str = "spinal") -> str:
    """The file of the module `{prefix}_{core}`, for any of the four cores."""
    file = _converted(config, core, prefix) / f"{prefix}_{core}.v"
    return with_notice(file.name, file.read_text(encoding="utf-8"), config)


def core_files(config: Config, prefix: str = "spinal") -> dict[str, str]:
    """Both cores, the configuration and the code's constants, by file name."""
    files = {f"{prefix}_{core}.v": verilog(config, core, prefix) for core in CORES}
    code = {"format": CODE_FORMAT, "config": asdict(config), **asdict(constants(config))}
    return {**files, "config.toml": config_text(config), "code.json": json.dumps(code) + "\n"}


def insides(config: Config, core: str, prefix: str = "spinal") -> tuple[Instance, list[Memory]]:
    """A core's tree of instances, and its memories."""
    found = json.loads((_converted(config, core, prefix) / "insides.json").read_bytes())
    return read_tree(found["tree"]), [Memory(**memory) for memory in found["memories"]]


@dataclass(frozen=True)
class Facts:
    """What a datasheet says of the cores' insides.

    A job, which is a level of the beam search or a step of the stack search, takes `folds` clocks
    for each batch of passes. The same attempt's next job can start `loop_clocks` after the last.
    """

    lanes: int
    folds: int
    loop_clocks: int
    max_levels: int
    memories: dict[str, list[Memory]]
    trees: dict[str, Instance]


def facts(config: Config, prefix: str = "spinal") -> Facts:
    from spinal_rtl.decoder.core import loop_latency  # MyHDL loads only for those who ask

    sizes, found = Sizes(config), {core: insides(config, core, prefix) for core in CORES}
    return Facts(
        lanes=sizes.lanes,
        folds=sizes.folds,
        loop_clocks=loop_latency(sizes),
        max_levels=sizes.max_levels,
        memories={core: memories for core, (_, memories) in found.items()},
        trees={core: tree for core, (tree, _) in found.items()},
    )
