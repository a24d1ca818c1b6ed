"""Route a link's sender and receiver together, on one ECP5."""

import json
import sys
from dataclasses import replace
from pathlib import Path

from spinal_flow.export.rams import USER_RAM_DEFINE, ecp5_ram
from spinal_flow.synth.fpga import FAMILIES
from spinal_flow.synth.harness import harness
from spinal_golden.code.config import PRESETS, Config
from spinal_golden.support.cache import cached
from spinal_rtl.export import verilog
from spinal_rtl.link_ports import LINK_CORES
from spinal_verif.tools.yosys import FRONT_END, tool_version, yosys, yowasp

TOP = """module top (input clk, input serial_in, output serial_out);
  wire between;
  round_sender sender (clk, serial_in, between);
  round_receiver receiver (clk, between, serial_out);
endmodule
"""
# Eight flip-flops share one reset pin. Yosys finds hundreds of small resets in the logic, and on a
# full part the placer then never finds a tile for the last of them. This leaves those to the LUTs.
FEW_RESETS = (
    "dfflegalize -cell $_DFF_P_ 01 -cell $_DFFE_P?_ 01 -cell $_SDFF_PP?_ r -cell $_SDFFE_PP??_ r "
    "-minsrst 60"
)
FOR_A_45F = replace(PRESETS["link"], store_pages=64, parallel_attempts=32)
CELLS = {"luts": "TRELLIS_COMB", "ffs": "TRELLIS_FF", "block_rams": "DP16KD"}


def route_link(config: Config, device: int) -> dict[str, float]:
    """nextpnr's counts and clock rate on an LFE5U-`device`F, with a harness round each core."""
    family, sources = FAMILIES["ecp5"], {"ram.v": ecp5_ram(), "top.v": TOP}
    for core in LINK_CORES:
        registers = harness(config, core, is_lean=True)
        renamed = registers.replace("module harness", f"module round_{core}")
        sources[f"{core}.v"] = verilog(config, core) + renamed
    script = (
        f"read_verilog -D{USER_RAM_DEFINE} {' '.join(sources)}\nhierarchy -top top\n"
        f"setattr -mod -set keep_hierarchy 1 spinal_sender spinal_receiver\n{FRONT_END}"
        f"{family.synthesis.replace(':check', ':map_ffs')} -top top\n{FEW_RESETS}\n"
        f"{family.synthesis.replace(':check', 'map_ffs:check')}\n"
        "blackbox =A:whitebox\nwrite_json netlist.json\n"
    )
    arguments = [word.replace("--85k", f"--{device}k") for word in family.placement]
    arguments += ["--json", "netlist.json", "--timing-allow-fail", "--report", "report.json"]

    def build(folder: Path) -> None:
        for name, text in sources.items():
            (folder / name).write_text(text, encoding="utf-8")
        yosys(script, folder)
        if error := yowasp("nextpnr-ecp5", arguments, folder):
            log = (folder / "nextpnr-ecp5.log").read_text(encoding="utf-8").splitlines()
            usage = [line for line in log if any(f"{cell}: " in line for cell in CELLS.values())]
            sys.exit("\n".join([f"both ends do not fit a {device}F: {error}", *usage]))
        (folder / "netlist.json").unlink()

    tools = map(tool_version, ("yosys", "nextpnr-ecp5"))
    folder = cached("nextpnr", [*tools, script, *sources.values(), *arguments], build)
    report = json.loads((folder / "report.json").read_bytes())
    fmax = min(clock["achieved"] for clock in report["fmax"].values())
    used = {key: report["utilization"][cell]["used"] for key, cell in CELLS.items()}
    return used | {"fmax_mhz": round(fmax, 1)}
