"""The ASIC flow: map to a Liberty library and time with OpenSTA, before layout."""

import re
import shutil
from pathlib import Path

from spinal_flow.synth.result import CriticalPath, Synthesis
from spinal_golden.code.config import Config
from spinal_golden.support.cache import cached
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.process import run
from spinal_rtl.export import verilog
from spinal_verif.tools.yosys import FRONT_END, statistics, tool_version, yosys

_PACKAGE = "qflow-tech-osu018"
_OSU018 = Path("usr/share/qflow/tech/osu018/osu018_stdcells.lib")
_PERIOD_NS = 100

# The RAMs are cut out, and their pins become ports. Register files stay, as flip-flops.
_MAPPING = """\
synth -top {module} -noabc -no-rw-check -run :fine
memory_map c:*_regfile
expose -evert t:$mem_v2
opt -full
techmap
opt -fast
tee -q -o generic.json stat -json
dfflibmap -liberty cells.lib
abc -liberty cells.lib -script +strash;dch;map,-G,250;topo;buffer,-p,-N,10;upsize;dnsize
splitnets
opt_clean -purge
tee -q -o stat.json stat -json -liberty cells.lib
write_verilog -noattr -noexpr -simple-lhs netlist.v
"""
_TIMING = """\
read_liberty cells.lib
set_cmd_units -time ns
read_verilog netlist.v
link_design {module}
create_clock -name clock -period {period} aclk
set_input_delay 0 -clock clock [delete_from_list [all_inputs] [get_ports aclk]]
set_output_delay 0 -clock clock [delete_from_list [all_outputs] [get_ports *_CLK]]
report_checks -path_delay max -digits 3 -fields net
"""


def default_library() -> Path:
    """Give Debian's OSU 180 nm library. Its package is unpacked alone, as it depends on dozens."""
    if ("/" / _OSU018).exists():
        return "/" / _OSU018

    def fetch(folder: Path) -> None:
        if (
            not shutil.which("apt-get")
            or run(["apt-get", "download", _PACKAGE], cwd=folder).returncode
        ):
            raise SpinalError(
                f"cannot download {_PACKAGE}: run sudo apt-get update, or give --liberty FILE"
            )
        run(["dpkg", "-x", next(folder.glob("*.deb")), folder], check=True)

    return cached("liberty", [_PACKAGE], fetch) / _OSU018


def _read_library(liberty: Path) -> str:
    try:
        text = liberty.read_text(encoding="latin-1")
    except OSError as error:
        raise SpinalError(f"cannot read {liberty}: {error.strerror}") from error
    if not re.search(r"\blibrary\s*\(", text) or not re.search(r"\bcell\s*\(", text):
        raise SpinalError(f"{liberty} is not a Liberty file in plain text: it defines no cell")
    return text.removeprefix("\xef\xbb\xbf")


def _critical_path(report: str) -> CriticalPath:
    """Name a path by its first and last nets that kept a name from the source."""
    slack = re.search(r"(-?[\d.]+) +slack", report)
    if slack is None:
        raise SpinalError(f"OpenSTA found no path: {report.strip().splitlines()[-1]}")
    nets = [net for net in re.findall(r"(\S+) \(net\)", report) if net != "aclk"]
    names = [net for net in nets if not re.fullmatch(r"_\d+_", net)] or nets
    return CriticalPath(names[0], names[-1], round(_PERIOD_NS - float(slack[1]), 3))


def asic_core(config: Config, core: str, liberty: Path | None) -> Synthesis:
    """Map and time a core's logic, with an ideal clock, no wires, and RAMs that take no time."""
    library, tool = _read_library(liberty or default_library()), tool_version("yosys")
    if not shutil.which("sta"):
        raise SpinalError("OpenSTA was not found; install it: sudo apt-get install opensta")
    module, text = f"spinal_{core}", verilog(config, core)
    script = f"read_verilog core.v\n{FRONT_END}{_MAPPING.format(module=module)}"
    timing = _TIMING.format(module=module, period=_PERIOD_NS)
    sta = f"OpenSTA {run(['sta', '-version'], check=True).stdout.strip()}"

    def build(folder: Path) -> None:
        (folder / "core.v").write_text(text, encoding="utf-8")
        (folder / "cells.lib").write_text(library, encoding="latin-1")
        (folder / "timing.tcl").write_text(timing, encoding="utf-8")
        yosys(script, folder)
        report = run(["sta", "-no_splash", "-exit", "timing.tcl"], cwd=folder, check=True).stdout
        (folder / "sta.log").write_text(report, encoding="utf-8")

    folder = cached("asic", [tool, sta, script, timing, text, library], build)
    path = _critical_path((folder / "sta.log").read_text(encoding="utf-8"))
    generic = statistics(folder / "generic.json", module)["num_cells_by_type"]
    return Synthesis(
        tools=[tool, sta],
        files=[folder / name for name in ("yosys.log", "sta.log", "netlist.v")],
        ffs=sum(number for kind, number in generic.items() if "DFF" in kind),
        cell_area=statistics(folder / "stat.json", module)["area"],
        fmax_mhz=round(1000 / path.ns, 1),
        critical_path=path,
    )
