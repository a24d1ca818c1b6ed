"""FPGA flows: Yosys for all three families, and nextpnr for the two that it knows."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import Path

from spinal_golden.config import Config
from spinal_golden.errors import SpinalError
from spinal_rtl.cache import cached
from spinal_rtl.export import verilog
from spinal_rtl.synth.harness import harness
from spinal_rtl.synth.result import CriticalPath, Synthesis
from spinal_rtl.synth.tools import FRONT_END, count, statistics, tool_version, yosys, yowasp


@dataclass(frozen=True)
class Family:
    """Cell types are given by prefix. `logic` is nextpnr's name for the site of one LUT4."""

    part: str
    synthesis: str
    luts: tuple[str, ...]
    ffs: tuple[str, ...]
    block_rams: tuple[str, ...]
    dsps: tuple[str, ...]
    placement: tuple[str, ...] = ()
    logic: str = ""


# The cores never read a word as it is written, so no logic need define that case. Stopping before
# `check` skips the slow renaming of cells. The ECP5's wider LUTs cost more sites than they save.
FAMILIES = {
    "ecp5": Family(
        "LFE5U-85F-8",
        "synth_ecp5 -nodsp -nowidelut -no-rw-check -run :check",
        ("LUT4",),
        ("TRELLIS_FF",),
        ("DP16KD",),
        ("MULT18X18D",),
        ("--85k", "--speed", "8", "--package", "CABGA381", "--freq", "150"),
        "TRELLIS_COMB",
    ),
    "ice40": Family(
        "iCE40HX8K",
        "synth_ice40 -no-rw-check -run :check",
        ("SB_LUT4",),
        ("SB_DFF",),
        ("SB_RAM40_4K",),
        ("SB_MAC16",),
        ("--hx8k", "--package", "ct256", "--freq", "100"),
        "ICESTORM_LC",
    ),
    "xilinx": Family(
        "7-series",
        "synth_xilinx -family xc7 -nodsp -noiopad -noclkbuf -run :check",
        ("LUT", "SRL"),
        ("FD",),
        ("RAMB",),
        ("DSP48",),
    ),
}
# Distributed RAM, by the LUTs that one cell takes.
_XILINX_LUT_RAMS = {"RAM32M": 4, "RAM64M": 4, "RAM32X1D": 2, "RAM64X1D": 2, "RAM128X1D": 4}


def map_core(config: Config, core: str, target: str) -> Synthesis:
    """Map a core inside its harness. It stays a module of its own, so no port can be pruned."""
    family, module, tool = FAMILIES[target], f"spinal_{core}", tool_version("yosys")
    sources = {"core.v": verilog(config, core), "harness.v": harness(config, core)}
    script = (
        "read_verilog core.v harness.v\nhierarchy -top harness\n"
        f"setattr -mod -set keep_hierarchy 1 {module}\n{FRONT_END}"
        f"{family.synthesis} -top harness\n"
        "check -assert\nblackbox =A:whitebox\ntee -q -o stat.json stat -json\n"
        "write_json netlist.json\n"
        f"select {module}\nsplitnets\nwrite_verilog -noattr -selected netlist.v\n"
    )

    def build(folder: Path) -> None:
        for name, text in sources.items():
            (folder / name).write_text(text, encoding="utf-8")
        yosys(script, folder)

    folder = cached("yosys", [tool, script, *sources.values()], build)
    cells = statistics(folder / "stat.json", module)["num_cells_by_type"]
    memory_luts = sum(cells.get(kind, 0) * luts for kind, luts in _XILINX_LUT_RAMS.items())
    return Synthesis(
        tools=[tool],
        files=[folder / "yosys.log", folder / "netlist.v"],
        luts=count(cells, *family.luts) + memory_luts,
        ffs=count(cells, *family.ffs),
        block_rams=count(cells, *family.block_rams),
        dsps=count(cells, *family.dsps),
    )


def _overflow(log: str) -> str | None:
    for kind, used, available in re.findall(r"(\w+): +(\d+)/ *(\d+) +\d+%", log):
        if int(used) > int(available):
            return f"it needs {used} {kind} of the {available} there are"
    return None


def _critical_path(report: dict) -> CriticalPath:
    """Name a path by its first and last nets that kept a name from the source."""
    inner = next(p for p in report["critical_paths"] if "async" not in p["from"] + p["to"])["path"]
    nets = [step["net"].removeprefix("core.") for step in inner if "net" in step]
    names = [net for net in nets if "$" not in net] or nets
    return CriticalPath(names[0], names[-1], round(sum(step["delay"] for step in inner), 2))


def route_core(mapped: Synthesis, target: str, seed: int) -> Synthesis:
    """Place and route a mapped core. `luts` becomes nextpnr's count, with the harness in it."""
    family, tool = FAMILIES[target], f"nextpnr-{target}"
    netlist = mapped.files[0].with_name("netlist.json")
    arguments = [*family.placement, "--json", netlist.name, "--seed", str(seed)]
    arguments += ["--timing-allow-fail", "--report", "report.json", "--detailed-timing-report"]

    def build(folder: Path) -> None:
        (folder / netlist.name).hardlink_to(netlist)
        error = yowasp(tool, arguments, folder)
        if error and "ERROR" not in error:  # a crash, which says nothing about the design
            raise SpinalError(f"{tool} failed: {error}")
        (folder / "error.txt").write_text(error or "", encoding="utf-8")

    folder = cached("nextpnr", [tool_version(tool), str(netlist), *arguments], build)
    log = folder / f"{tool}.log"
    result = replace(mapped, tools=[*mapped.tools, tool_version(tool)], files=[*mapped.files, log])
    if error := (folder / "error.txt").read_text(encoding="utf-8"):
        cause = _overflow(log.read_text(encoding="utf-8", errors="replace")) or error
        return replace(result, problem=f"does not fit the {family.part}: {cause}")
    report = json.loads((folder / "report.json").read_text(encoding="utf-8"))
    used = {kind: entry["used"] for kind, entry in report["utilization"].items()}
    flip_flops = used.get("TRELLIS_FF", used[family.logic])
    if used[family.logic] < (mapped.luts or 0) or flip_flops < mapped.ffs:
        return replace(result, problem=f"lost cells between Yosys and {tool}")
    fmax = min(clock["achieved"] for clock in report["fmax"].values())
    path = _critical_path(report)
    return replace(result, luts=used[family.logic], fmax_mhz=round(fmax, 1), critical_path=path)
