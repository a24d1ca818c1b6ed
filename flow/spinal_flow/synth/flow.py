"""Take a configuration's cores through a target's flow, and keep what it leaves."""

import shutil
from pathlib import Path

from spinal_flow.synth.asic import asic_core
from spinal_flow.synth.fpga import FAMILIES, map_core, route_core
from spinal_flow.synth.kit import Kit, read_kit
from spinal_flow.synth.netlist import SIMULATED, simulation_netlist
from spinal_flow.synth.result import Synthesis
from spinal_golden.code.config import Config
from spinal_golden.code.config_file import config_text
from spinal_golden.support.files import whole_file, write_text


def synthesise(
    config: Config,
    core: str,
    target: str,
    *,
    seed: int = 1,
    route: bool = True,
    kit: Kit | None = None,
) -> Synthesis:
    """Run one core through "ecp5", "ice40", "xilinx" or "asic". `seed` is the placer's."""
    if target == "asic":
        return asic_core(config, core, kit or read_kit())
    mapped = map_core(config, core, target)
    if route and FAMILIES[target].placement:
        return route_core(mapped, core, target, seed)
    return mapped


def save(config: Config, core: str, target: str, result: Synthesis, out: Path) -> None:
    """Copy a run's files to `out/core`. A Lattice part also fills `out/netlist`, for `--rtl`."""
    for file in result.files:
        with whole_file(out / core / file.name) as scratch:
            shutil.copyfile(file, scratch)
    if target in SIMULATED:
        write_text(out / "netlist" / f"spinal_{core}.v", simulation_netlist(result, target))
        write_text(out / "netlist" / "config.toml", config_text(config))
