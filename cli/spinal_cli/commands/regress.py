"""Test the exported Verilog against the golden codec, with cocotb."""

import argparse
from dataclasses import fields
from pathlib import Path

from spinal_cli.common import Report, add_config, add_out, add_seed, at_least, table
from spinal_cli.link_flags import add_attempts

EXAMPLES = """\
  spinal regress
  spinal regress --config small --sim icarus
  spinal regress --rtl build/export --blocks 4 --test 'decoder_*'
  spinal regress --block build/regress/seed-1-decoder_random.json --waves
  spinal regress --link --config small
  spinal regress --seeds 20 --closure
  spinal regress --random-config --seeds 10 --constraints examples/constraints.toml"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_config(parser)
    add("--rtl", type=Path, metavar="DIR", help="test an export folder's Verilog as it stands")
    add(
        "--block", type=Path, metavar="FILE", help="replay the block file of a failure, and no more"
    )
    add("--link", action="store_true", help="test the link cores, not the encoder and decoder")
    add("--random-config", action="store_true", help="draw a configuration for each seed")
    add(
        "--sim",
        type=str.lower,
        choices=("icarus", "verilator"),
        default="verilator",
        help="the simulator (verilator)",
    )
    add_seed(parser)
    add("--seeds", type=at_least(1), default=1, metavar="N", help="run N seeds from --seed on (1)")
    add(
        "--blocks",
        type=at_least(1),
        metavar="N",
        help="blocks for each channel and random test (suits the design and the simulator)",
    )
    add("--test", action="append", default=[], metavar="NAME", help="run only this; * is wild")
    add("--channel", action="append", default=[], help="for the closed loop, such as awgn:0,10")
    add_attempts(parser)
    add("--constraints", type=Path, metavar="FILE", help="TOML that weights the random choices")
    add(
        "--sequences",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="Python to run, which adds sequences",
    )
    add("--coverage", action="store_true", help="also measure line and toggle coverage")
    add("--closure", action="store_true", help="as --coverage, and fail below the coverage goals")
    add(
        "--waves",
        action="store_true",
        help="write a VCD for each seed, and an FST for each failure",
    )
    add("--scheduler", metavar="ADDRESS", help="run the seeds on a Dask cluster")
    add("--workers", type=at_least(1), metavar="N", help="local processes (one for each core)")
    add_out(parser, "build/regress")


def run(args: argparse.Namespace) -> Report:
    from spinal_golden.support.extras import require

    for module in "cocotb_tools", "cocotb_coverage":
        require(module, "verif")
    from spinal_verif.regress.options import Options
    from spinal_verif.regress.runner import regress

    given = vars(args) | {"settings": args.set, "tests": args.test, "channels": args.channel}
    summary = regress(Options(**{field.name: given[field.name] for field in fields(Options)}))
    header, rows = summary.channel_table()
    lines = [table(header, rows), ""] if rows else []
    return Report(summary.data(), "\n".join(lines + summary.lines()), summary.ok)
