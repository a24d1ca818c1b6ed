"""Take the cores through an FPGA or ASIC flow, and report area, timing and throughput."""

import argparse
from pathlib import Path
from typing import Any

from spinal_cli.common import Report, add_config, add_out, at_least, config_of, table
from spinal_golden.support.errors import SpinalError

EXAMPLES = """\
  spinal synth --target ecp5
  spinal synth --target ice40 --config small --no-route
  spinal synth --target asic --config small --liberty cells.lib
  spinal synth --target asic --liberty cells.lib --liberty sram.lib --rams my_ram.v"""

_CORES = ("encoder", "decoder")
_ROWS = {
    "luts": "LUTs",
    "cell_area": "cell area",
    "macro_area": "macro area",
    "ffs": "flip-flops",
    "block_rams": "block RAMs",
    "memory_bits": "RAM bits",
    "dsps": "DSPs",
    "fmax_mhz": "Fmax, MHz",
    "wire_load": "wire-load model",
    "hold_misses": "pins that miss hold",
    "bits_per_clock": "bits a clock",
    "mbit_per_s": "Mbit/s",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "--target",
        required=True,
        choices=("ecp5", "ice40", "xilinx", "asic"),
        help="the family or process",
    )
    parser.add_argument(
        "--core",
        choices=(*_CORES, "sender", "receiver"),
        help="only this core (the encoder and the decoder)",
    )
    parser.add_argument("--no-route", action="store_true", help="stop after Yosys: area only")
    parser.add_argument(
        "--liberty",
        type=Path,
        action="append",
        metavar="FILE",
        help="for asic: standard cells or macros; may be repeated (OSU 180 nm)",
    )
    parser.add_argument(
        "--rams",
        type=Path,
        metavar="FILE",
        help="for asic: Verilog that builds spinal_ram from macros (the RAMs are cut out)",
    )
    parser.add_argument("--seed", type=at_least(0), default=1, help="of the placer (1)")
    add_out(parser, "build/synth")


def _cell(value: float | str | None) -> str:
    if isinstance(value, str):
        return value
    return "-" if value is None else f"{round(value, 3):,.10g}"


def _module_table(core: str, modules: list[dict[str, Any]]) -> str:
    keys = [key for key in _ROWS if key in modules[0]]
    rows = [[one["name"], *(_cell(one[key]) for key in ("instances", *keys))] for one in modules]
    return table([f"{core} module", "instances", *(_ROWS[key] for key in keys)], rows)


def run(args: argparse.Namespace) -> Report:
    from spinal_flow.synth.kit import read_kit
    from spinal_flow.synth.throughput import measure

    for flag in "liberty", "rams":
        if getattr(args, flag) and args.target != "asic":
            raise SpinalError(f"--{flag} is for --target asic, not {args.target}")
    config = config_of(args)
    kit = read_kit(args.liberty or (), args.rams) if args.target == "asic" else None
    cores = [args.core] if args.core else _CORES
    options = {"seed": args.seed % 2**31, "route": not args.no_route, "kit": kit}
    figures = measure(config, args.target, cores, args.out, **options)
    rows = [
        [label, *(_cell(figures[core].get(key)) for core in cores)]
        for key, label in _ROWS.items()
        if any(key in found for found in figures.values())
    ]
    lines = [f"{_module_table(core, found['modules'])}\n" for core, found in figures.items()]
    lines += [table([args.target, *cores], rows), ""]
    for core, found in figures.items():
        if path := found.get("critical_path"):
            lines.append(f"{core}: critical path {path['ns']} ns, {path['start']} to {path['end']}")
        if "problem" in found:
            lines.append(f"the {core} {found['problem']}")
    lines.append(f"{', '.join(figures[cores[0]]['tools'])}; logs are in {args.out}")
    fits = not any("problem" in found for found in figures.values())
    return Report({"target": args.target, **figures}, "\n".join(lines), fits)
