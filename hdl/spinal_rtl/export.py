"""Export the cores as Verilog: the same bytes on every run."""

import json
import os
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
from spinal_golden.support.cache import cached
from spinal_golden.support.errors import SpinalError
from spinal_rtl.ports import CORES
from spinal_rtl.sizes import Sizes, check_buildable

__all__ = ["Facts", "Memory", "check_buildable", "core_files", "facts", "memories", "verilog"]

CODE_FORMAT = 1
_ARRAY = re.compile(r"^reg \[(\d+):0\] (\w+_(ram|regfile)) \[0:(\d+)-1\];", re.MULTILINE)


@cache
def _sources() -> tuple[str, ...]:
    here = Path(__file__).parent
    names = "convert", "introspection", "matrices", "ports", "sizes"
    files = [here / f"{name}.py" for name in names]
    for folder in ("blocks", "decoder", "encoder"):
        files += sorted((here / folder).glob("*.py"))
    return version("myhdl"), *(file.read_text(encoding="utf-8") for file in files)


def verilog(config: Config, core: str, prefix: str = "spinal") -> str:
    """Give the module `{prefix}_{core}`, where `core` is "encoder" or "decoder"."""
    check_buildable(config)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", prefix):
        raise SpinalError(
            f"a prefix is a letter and then up to 63 letters, digits or underscores, not {prefix!r}"
        )
    module, settings = f"{prefix}_{core}", json.dumps(asdict(config))

    def build(folder: Path) -> None:
        # MyHDL's output follows the order of sets, so it runs afresh with the hash seed fixed.
        result = subprocess.run(
            [sys.executable, "-m", "spinal_rtl.convert", core, module],
            input=settings,
            cwd=folder,
            env={**os.environ, "PYTHONHASHSEED": "0"},
            capture_output=True,
            text=True,
        )
        if result.returncode:
            cause = (result.stderr.strip() or f"exit status {result.returncode}").splitlines()[-1]
            raise SpinalError(f"MyHDL could not convert the {core}: {cause}")

    folder = cached("verilog", [module, settings, repr(constants(config)), *_sources()], build)
    return (folder / f"{module}.v").read_text(encoding="utf-8")


def core_files(config: Config, prefix: str = "spinal") -> dict[str, str]:
    """Give both cores, the configuration and the code's constants, by file name."""
    files = {f"{prefix}_{core}.v": verilog(config, core, prefix) for core in CORES}
    code = {"format": CODE_FORMAT, "config": asdict(config), **asdict(constants(config))}
    return {**files, "config.toml": config_text(config), "code.json": json.dumps(code) + "\n"}


@dataclass(frozen=True)
class Memory:
    """An array in the Verilog, with the processes `{name}_write` and `{name}_read`."""

    name: str
    words: int
    width: int
    registered: bool  # a RAM's read takes a clock; a register file's takes none


def memories(text: str) -> list[Memory]:
    """List the arrays of an exported core."""
    return [
        Memory(name, int(words), int(high) + 1, kind == "ram")
        for high, name, kind, words in _ARRAY.findall(text)
    ]


@dataclass(frozen=True)
class Facts:
    """A level takes `folds` clocks for each batch of `symbols_per_beat` passes.

    The same attempt's next level can start `loop_clocks` after the last of those clocks.
    """

    lanes: int
    folds: int
    loop_clocks: int
    max_levels: int
    memories: dict[str, list[Memory]]


def facts(config: Config, prefix: str = "spinal") -> Facts:
    """Give what a datasheet says of the cores' insides."""
    from spinal_rtl.decoder.core import loop_latency  # MyHDL loads only for those who ask

    sizes = Sizes(config)
    arrays = {core: memories(verilog(config, core, prefix)) for core in CORES}
    return Facts(sizes.lanes, sizes.folds, loop_latency(sizes), sizes.max_levels, arrays)
