"""The proof `myhdl`: each exported module does what MyHDL's own converter makes of its processes.

MyHDL's text is put inside the exported module, and reads that module's wires. Instances, arrays
and parities are cut out, so that they may give anything. Yosys proves by induction that both texts
drive every wire alike in every clock, if their registers start out the same.
"""

import re
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import CodeType
from typing import Any

from spinal_golden.code.config import PRESETS, Config
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.files import whole_file
from spinal_rtl.convert import convert_core
from spinal_rtl.link_ports import link_cores
from spinal_rtl.ports import CORES
from spinal_rtl.verilog.second_opinion import PORT_PREFIX, TOP, second_opinion
from spinal_verif.formal.proof import Result, work_folder
from spinal_verif.tools.render import render
from spinal_verif.tools.yosys import yowasp

MYHDL = "myhdl"
_CLAIM = "the export of every process of the four cores equals what MyHDL's own converter writes"
_FAULT = " && ", " || "
_TABLE = (0.8, 0.1, 0.1), (0.1, 0.1, 0.8)
_POOLS_AND_GROUPS: dict[str, Any] = {
    "block_bytes": 3, "max_passes": 12, "symbols_per_beat": 2, "contexts": 32,
    "store_pages": 10, "parallel_attempts": 5, "group_blocks": 4,
}  # fmt: skip
# Between them these have every process, with both searches, every metric, pools and groups.
CONFIGS = (
    *(PRESETS[name] for name in ("small", "fast", "stack", "bsc")),
    replace(PRESETS["small"], c=1, metric="table", transitions=_TABLE, crc=0),
    replace(PRESETS["small"], **_POOLS_AND_GROUPS),
)
_SCRIPT = """\
log comparing {name}
design -reset
read_verilog -noautowire {file}
proc -norom
delete t:spinal_* t:$mem* t:$reduce_xor t:$reduce_xnor
delete -output ours/w:*
flatten
hierarchy -top ours
opt_merge
opt_clean
sat -tempinduct -set-init-zero -maxsteps 1 -prove texts_differ 0 -show-public
"""


@dataclass(frozen=True)
class Pair:
    """One module in both texts."""

    text: str
    name: str = field(compare=False)
    processes: frozenset[CodeType] = field(compare=False)
    is_whole: bool = field(compare=False)  # each wire that our processes drive is compared


def core_pairs(config: Config, core: str) -> Iterator[Pair]:
    """Each of a core's modules that has a process."""
    design = convert_core(config, core, f"spinal_{core}")
    bodies = dict(
        re.findall(r"^module (\w+) (.*?)^endmodule", design.text, re.MULTILINE | re.DOTALL)
    )
    for name, module in design.modules.items():
        if opinion := second_opinion(module):
            wires = {wire: bits for wire, bits in module.names.wires.items() if wire in module.live}
            outputs = {wire: len(wires[wire]) for wire in wires if wire in opinion.outputs}
            # MyHDL also drives a wire from a branch that this configuration never takes, though an
            # instance is its real driver. One with no driver would have stopped the export.
            compared = [wire for wire in outputs if wire in module.by_processes]
            text = render(
                __package__,
                "myhdl.v",
                body=bodies[name],
                theirs=opinion.text,
                top=TOP,
                prefix=PORT_PREFIX,
                connected=list(wires),
                outputs=outputs,
                compared=compared,
            )
            yield Pair(text, name, opinion.processes, set(compared) == module.by_processes)


def pairs(configs: Iterable[Config]) -> list[Pair]:
    """Each distinct module of the configurations' cores. A link core holds its codec core."""
    cores = [(config, core) for config in configs for core in link_cores(config) or CORES]
    return list(dict.fromkeys(pair for one in cores for pair in core_pairs(*one)))


def differing(compared: Sequence[Pair], log: Path) -> list[str]:
    """The names of the modules that Yosys does not prove equal. The log shows how each differs."""
    with work_folder() as folder:
        script = ""
        for number, pair in enumerate(compared):
            (folder / f"{number}.v").write_text(pair.text, encoding="utf-8")
            script += _SCRIPT.format(name=pair.name, file=f"{number}.v")
        (folder / "script.ys").write_text(script, encoding="utf-8")
        error = yowasp("yosys", ["script.ys"], folder)
        with whole_file(log) as scratch:
            shutil.copyfile(folder / "yosys.log", scratch)
    if error:
        raise SpinalError(f"Yosys failed: {error} (see {log})")
    parts = log.read_text(encoding="utf-8").split("\ncomparing ")[1:]
    proved = ["Induction step proven: SUCCESS!" in part for part in parts]
    return [pair.name for pair, holds in zip(compared, proved, strict=True) if not holds]


def prove_myhdl(out: Path, configs: Iterable[Config] = CONFIGS) -> Result:
    """Its cover is that every wire which a process of the export drives has been compared."""
    start, compared = time.monotonic(), pairs(configs)
    victim = next(pair for pair in compared if pair.name.endswith("_sequencer"))
    broken = replace(victim, text=victim.text.replace(*_FAULT, 1))
    wrong = differing(compared, out / f"{MYHDL}-proof.log")
    for name in wrong:
        print(f"{name} is not as MyHDL converts it", file=sys.stderr)
    return Result(
        MYHDL,
        _CLAIM,
        unbounded=True,
        depth=1,
        holds=not wrong,
        covered=all(pair.is_whole for pair in compared),
        fault_found=bool(differing([broken], out / f"{MYHDL}-fault.log")),
        seconds=round(time.monotonic() - start, 1),
    )
