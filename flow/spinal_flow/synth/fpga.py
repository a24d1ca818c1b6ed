"""FPGA flows: Yosys for all three families, and nextpnr for the two that it knows."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import Path

from spinal_flow.export.rams import USER_RAM_DEFINE, ecp5_ram
from spinal_flow.synth.harness import harness
from spinal_flow.synth.modules import CORE_FILE, RAM_FILE, share_out
from spinal_flow.synth.result import CriticalPath, ModuleArea, Synthesis
from spinal_golden.code.config import Config
from spinal_golden.support.cache import cached
from spinal_golden.support.errors import SpinalError
from spinal_rtl.export import verilog
from spinal_verif.tools.yosys import FRONT_END, count, statistics, tool_version, yosys, yowasp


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
# Eight cells of an iCE40 share one enable, so an enable of fewer flip-flops would waste the others.
# The placer's usual weights let it tear a small control loop across the die.
_TIGHT = "--placer-heap-timingweight", "50", "--placer-heap-critexp", "4"
FAMILIES = {
    "ecp5": Family(
        "LFE5U-85F-8",
        "synth_ecp5 -nodsp -nowidelut -no-rw-check -run :check",
        ("LUT4",),
        ("TRELLIS_FF",),
        ("DP16KD", "PDPW16KD"),
        ("MULT18X18D",),
        ("--85k", "--speed", "8", "--package", "CABGA381", "--freq", "150", *_TIGHT),
        "TRELLIS_COMB",
    ),
    "ice40": Family(
        "iCE40HX8K",
        "synth_ice40 -no-rw-check -dffe_min_ce_use 8 -run :check",
        ("SB_LUT4",),
        ("SB_DFF",),
        ("SB_RAM40_4K",),
        ("SB_MAC16",),
        ("--hx8k", "--package", "ct256", "--freq", "100"),
        "ICESTORM_LC",
    ),
    "xilinx": Family(
        "7-series",
        "synth_xilinx -flatten -family xc7 -nodsp -noiopad -noclkbuf -run :check",
        ("LUT", "SRL"),
        ("FD",),
        ("RAMB",),
        ("DSP48",),
    ),
}
# Distributed RAM, by the LUTs that one cell takes.
_XILINX_LUT_RAMS = {"RAM32M": 4, "RAM64M": 4, "RAM32X1D": 2, "RAM64X1D": 2, "RAM128X1D": 4}
# The ECP5's carry cells and distributed RAM, by the LUT4 sites that nextpnr counts for one.
_ECP5_SITES = {"CCU2C": 2, "TRELLIS_DPR16X4": 6}


def _luts(cells: dict[str, int], family: Family, others: dict[str, int]) -> int:
    """Count the plain LUTs, and those that `others` says each cell of another type takes."""
    return count(cells, *family.luts) + sum(cells.get(kind, 0) * n for kind, n in others.items())


def _modules(netlist: dict, core: str, family: Family, others: dict[str, int]) -> list[ModuleArea]:
    areas = [
        ModuleArea(
            name=name,
            instances=share.instances,
            luts=_luts(share.cells, family, others),
            ffs=count(share.cells, *family.ffs),
            block_rams=count(share.cells, *family.block_rams),
        )
        for name, share in share_out(netlist, f"spinal_{core}").items()
    ]
    return sorted(areas, key=lambda area: -(area.luts or 0))


def map_core(config: Config, core: str, target: str) -> Synthesis:
    """Map a core inside its harness.

    The core's inner modules are flattened. It stays a module of its own, so no port can be pruned.
    """
    family, module, tool = FAMILIES[target], f"spinal_{core}", tool_version("yosys")
    sources = {CORE_FILE: verilog(config, core), "harness.v": harness(config, core)}
    defines = ""
    if target == "ecp5":
        sources[RAM_FILE], defines = ecp5_ram(), f"-D{USER_RAM_DEFINE}"
    script = (
        f"read_verilog {defines} {' '.join(sources)}\nhierarchy -top harness\n"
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
    netlist = json.loads((folder / "netlist.json").read_bytes())
    return Synthesis(
        tools=[tool],
        files=[folder / "yosys.log", folder / "netlist.v"],
        luts=_luts(cells, family, _XILINX_LUT_RAMS),
        ffs=count(cells, *family.ffs),
        block_rams=count(cells, *family.block_rams),
        dsps=count(cells, *family.dsps),
        modules=_modules(netlist, core, family, _XILINX_LUT_RAMS),
    )


def _overflow(log: str) -> str | None:
    for kind, used, available in re.findall(r"(\w+): +(\d+)/ *(\d+) +\d+%", log):
        if int(used) > int(available):
            return f"it needs {used} {kind} of the {available} there are"
    return None


def _register_name(module: dict, placed: str) -> str:
    """Name a flip-flop by its wire in the source. Any other cell keeps its own name."""
    name, cells = re.sub(r"^core\.|_(DFF)?LC$", "", placed), module["cells"]
    pins = cells.get(name, {}).get("connections", {})
    if "O" in pins:  # an iCE40's cell is named after its LUT
        fed = (cell["connections"] for cell in cells.values())
        pins = next((other for other in fed if other.get("D") == pins["O"]), pins)
    bits = set(pins.get("Q", ()))
    wires = (wire for wire, net in module["netnames"].items() if bits.intersection(net["bits"]))
    return min((wire for wire in wires if "$" not in wire), key=len, default=name)


def _critical_path(report: dict, module: dict) -> CriticalPath:
    steps = next(p for p in report["critical_paths"] if "async" not in p["from"] + p["to"])["path"]
    start, end = (_register_name(module, step["to"]["cell"]) for step in (steps[0], steps[-1]))
    return CriticalPath(start, end, round(sum(step["delay"] for step in steps), 2))


def route_core(mapped: Synthesis, core: str, target: str, seed: int) -> Synthesis:
    """Place and route a mapped core. `luts` becomes nextpnr's count, with the harness in it."""
    family, tool = FAMILIES[target], f"nextpnr-{target}"
    text = mapped.files[-1].with_name("netlist.json").read_text(encoding="utf-8")
    arguments = [*family.placement, "--json", "netlist.json", "--seed", str(seed)]
    arguments += ["--timing-allow-fail", "--report", "report.json", "--detailed-timing-report"]

    def build(folder: Path) -> None:
        (folder / "netlist.json").write_text(text, encoding="utf-8")
        error = yowasp(tool, arguments, folder)
        (folder / "netlist.json").unlink()
        if error and "ERROR" not in error:  # a crash, which says nothing about the design
            raise SpinalError(f"{tool} failed: {error}")
        (folder / "error.txt").write_text(error or "", encoding="utf-8")

    folder = cached("nextpnr", [tool_version(tool), text, *arguments], build)
    log = folder / f"{tool}.log"
    result = replace(mapped, tools=[*mapped.tools, tool_version(tool)], files=[*mapped.files, log])
    if error := (folder / "error.txt").read_text(encoding="utf-8"):
        cause = _overflow(log.read_text(encoding="utf-8", errors="replace")) or error
        return replace(result, problem=f"does not fit the {family.part}: {cause}")
    result.files.append(folder / "report.json")
    report = json.loads(result.files[-1].read_bytes())
    used = {kind: entry["used"] for kind, entry in report["utilization"].items()}
    flip_flops = used.get("TRELLIS_FF", used[family.logic])
    if used[family.logic] < (mapped.luts or 0) or flip_flops < mapped.ffs:
        return replace(result, problem=f"lost cells between Yosys and {tool}")
    fmax = min(clock["achieved"] for clock in report["fmax"].values())
    netlist = json.loads(text)
    return replace(
        result,
        luts=used[family.logic],
        fmax_mhz=round(fmax, 1),
        critical_path=_critical_path(report, netlist["modules"][f"spinal_{core}"]),
        modules=_modules(netlist, core, family, _ECP5_SITES),
    )
