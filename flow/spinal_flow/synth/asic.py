"""The ASIC flow: map to Liberty libraries and time with OpenSTA, before layout."""

import json
import re
import shutil
from collections import Counter
from pathlib import Path

from spinal_flow.export.rams import USER_RAM_DEFINE
from spinal_flow.synth.kit import Kit
from spinal_flow.synth.modules import CORE_FILE, RAM_FILE, share_out
from spinal_flow.synth.result import CriticalPath, ModuleArea, Synthesis
from spinal_golden.code.config import Config
from spinal_golden.support.cache import cached
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.process import run
from spinal_rtl.export import verilog
from spinal_verif.tools.render import render
from spinal_verif.tools.yosys import FRONT_END, tool_version, yosys

_PERIOD_NS = 100


def _critical_path(report: str) -> CriticalPath:
    """Name a path by its first and last nets that kept a name from the source."""
    # A fault in a Liberty file matters only if it loses a cell, which then becomes a black box.
    if error := re.search(
        r"^Error(?!: cells\d+\.lib).*|.*Creating black box.*", report, re.MULTILINE
    ):
        raise SpinalError(f"OpenSTA could not time the whole core: {error[0]}")
    slack = re.search(r"(-?[\d.]+) +slack", report)
    if slack is None:
        raise SpinalError(f"OpenSTA found no path: {report.strip().splitlines()[-1]}")
    nets = [net for net in re.findall(r"(\S+) \(net\)", report) if net != "aclk"]
    names = [net for net in nets if not re.fullmatch(r"_\d+_", net)] or nets
    return CriticalPath(names[0], names[-1], round(_PERIOD_NS - float(slack[1]), 3))


def _area(name: str, instances: int, cells: Counter[str], kit: Kit) -> ModuleArea:
    known = kit.cells
    if unmapped := cells.keys() - known.keys():
        raise SpinalError(f"the --liberty files have no cell for Yosys's {min(unmapped)}")
    used = [(known[kind], number) for kind, number in cells.items()]
    macros = sum(cell.area * number for cell, number in used if cell.is_macro)
    return ModuleArea(
        name=name,
        instances=instances,
        cell_area=round(sum(cell.area * number for cell, number in used if not cell.is_macro), 3),
        macro_area=round(macros, 3) if kit.rams else None,
        ffs=sum(number for cell, number in used if cell.is_flip_flop),
    )


def _map(script: str, folder: Path) -> None:
    try:
        yosys(script, folder)
    except SpinalError as error:
        if missing := re.search(r"Module `\\(\S+)' referenced in", str(error)):
            raise SpinalError(
                f"the --rams file uses {missing[1]}, which no --liberty file defines"
            ) from None
        raise


def _time(script: str, mapped: Path, version: str) -> Path:
    """Run OpenSTA on the files in the folder `mapped`, and return its log."""

    def build(folder: Path) -> None:
        (tcl := folder / "timing.tcl").write_text(script, encoding="latin-1")
        report = run(["sta", "-no_splash", "-exit", tcl], cwd=mapped, check=True).stdout
        (folder / "sta.log").write_text(report, encoding="utf-8")

    return cached("sta", [version, script, mapped.name], build) / "sta.log"


def asic_core(config: Config, core: str, kit: Kit) -> Synthesis:
    """Map and time a core with an ideal clock. Without the kit's RAMs, its own take no time."""
    module, tool = f"spinal_{core}", tool_version("yosys")
    if not shutil.which("sta"):
        raise SpinalError("OpenSTA was not found; install it: sudo apt-get install opensta")
    sta = f"OpenSTA {run(['sta', '-version'], check=True).stdout.strip()}"
    libraries = {f"cells{number}.lib": one for number, one in enumerate(kit.libraries)}
    sources = {CORE_FILE: verilog(config, core)} | ({RAM_FILE: kit.rams} if kit.rams else {})
    values = {"module": module, "libraries": libraries, "has_rams": bool(kit.rams)}
    script = render(
        __package__,
        "asic.ys",
        sources=sources,
        define=USER_RAM_DEFINE,
        front=FRONT_END,
        driver=kit.weak_driver,
        **values,
    )
    files = sources | {name: library.text for name, library in libraries.items()}
    files["abc.constr"] = f"set_driving_cell {kit.weak_driver}\nset_load 0\n"

    def build(folder: Path) -> None:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8" if name == CORE_FILE else "latin-1")
        _map(script, folder)

    folder = cached("asic", [tool, script, *files.values()], build)
    shares = share_out(json.loads((folder / "netlist.json").read_bytes()), module)
    areas = [_area(name, share.instances, share.cells, kit) for name, share in shares.items()]
    whole = _area(module, 1, sum((share.cells for share in shares.values()), Counter()), kit)
    wire_load = kit.wire_load(whole.cell_area or 0)
    timing = render(__package__, "timing.tcl", period=_PERIOD_NS, wire_load=wire_load, **values)
    log = _time(timing, folder, sta)
    report = log.read_text(encoding="utf-8")
    path = _critical_path(report)
    return Synthesis(
        tools=[tool, sta],
        files=[folder / "yosys.log", log, folder / "netlist.v"],
        ffs=whole.ffs,
        cell_area=whole.cell_area,
        macro_area=whole.macro_area,
        fmax_mhz=round(1000 / path.ns, 1),
        wire_load=wire_load or "none",
        hold_misses=int(report.rpartition("hold misses:")[2]),
        critical_path=path,
        modules=sorted(areas, key=lambda area: -(area.cell_area or 0) - (area.macro_area or 0)),
    )
