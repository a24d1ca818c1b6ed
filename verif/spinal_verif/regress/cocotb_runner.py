"""A program that builds and runs a job, in its folder, through cocotb's own runner.

Its arguments are the simulator, 1 or 0 for waves, and the Verilog files.
"""

import os
import sys
from pathlib import Path

from cocotb_tools.runner import get_runner

from spinal_verif.replay.harness import TOP

if __name__ == "__main__":
    sim, waves, *files = sys.argv[1:]
    runner, here = get_runner(sim.removeprefix("cocotb:")), Path.cwd()
    runner.build(
        sources=[here / name for name in files],
        hdl_toplevel=TOP,
        defines={"WAVES": 1} if int(waves) else {},
        build_dir=here / "built",
        timescale=("1ns", "1ps"),
    )
    if int(waves) and sim == "cocotb:icarus":  # its runner ends the command with "-none"
        os.environ["SIM_CMD_SUFFIX"] = "-vcd"
    runner.test(
        test_module=os.environ["COCOTB_TEST_MODULES"],
        hdl_toplevel=TOP,
        hdl_toplevel_lang="verilog",
        test_dir=here,
        results_xml=str(here / "results.xml"),
    )
