"""Convert a MyHDL block to Verilog. As a program it converts one core, for `export.py`."""

import json
import sys
import warnings
from pathlib import Path

from myhdl import ToVerilogWarning, toVerilog

from spinal_golden.code.config import Config
from spinal_rtl.blocks.axis import port
from spinal_rtl.blocks.wiring import Instances, flag
from spinal_rtl.decoder.core import decoder
from spinal_rtl.encoder.core import encoder
from spinal_rtl.introspection import quick_introspection
from spinal_rtl.ports import CORES
from spinal_rtl.sizes import Sizes


def convert(instance: Instances, module: str, folder: Path) -> Path:
    """Write `module.v`. A warning means a wire that is undriven or unread, so it is an error."""
    toVerilog.name, toVerilog.directory = module, str(folder)
    toVerilog.no_myhdl_header = toVerilog.no_testbench = True
    toVerilog.timescale = "1ns/1ps"
    with warnings.catch_warnings():
        warnings.simplefilter("error", ToVerilogWarning)
        toVerilog(instance)
    return folder / f"{module}.v"


def convert_core(config: Config, core: str, module: str, folder: Path) -> Path:
    ports = [port(stream) for stream in CORES[core](config).values()]
    top = encoder if core == "encoder" else decoder
    with quick_introspection():
        return convert(top(flag(), flag(), *ports, Sizes(config)), module, folder)


if __name__ == "__main__":
    convert_core(Config(**json.load(sys.stdin)), sys.argv[1], sys.argv[2], Path.cwd())
