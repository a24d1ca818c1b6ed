"""Test the exported Verilog against the golden codec, with cocotb."""

import argparse
import re
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spinal_cli.common import Report, add_config, add_out, at_least, table
from spinal_cli.link_flags import add_attempts

if TYPE_CHECKING:
    from spinal_verif.regress.options import Options

EXAMPLES = """\
  spinal regress
  spinal regress --config small --sim icarus
  spinal regress --rtl build/export --blocks 4 --test 'decoder_*'
  spinal regress --block build/regress/seed-1-decoder_random.json --waves
  spinal regress --link --config small
  spinal regress --seeds 20 --closure --shard 1/4 --out shard-1
  spinal regress --failed build/regress
  spinal regress --random-config --seeds 10 --constraints examples/constraints.toml"""


def _seeds(text: str) -> int | list[int]:
    try:
        seeds = [at_least(0)(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"takes an integer, or a list such as 3,8, not {text!r}"
        ) from None
    return seeds if len(seeds) > 1 else seeds[0]


def _shard(text: str) -> tuple[int, int]:
    found = re.fullmatch(r" *(\d{1,4}) */ *(\d{1,4}) *", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise argparse.ArgumentTypeError(f"takes I/N with I from 1 to N, such as 1/4, not {text!r}")
    return int(found[1]), int(found[2])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_config(parser)
    add("--rtl", type=Path, metavar="DIR", help="test an export folder's Verilog as it stands")
    add(
        "--block", type=Path, metavar="FILE", help="replay the block file of a failure, and no more"
    )
    add("--link", action="store_true", help="test only the sender and the receiver")
    add("--codecs", action="store_true", help="test only the encoder and the decoder")
    add("--random-config", action="store_true", help="draw a configuration for each seed")
    add(
        "--sim",
        type=str.lower,
        default="verilator",
        help="verilator (default), icarus, or one that cocotb's runner knows, such as questa",
    )
    add("--seed", type=_seeds, default=1, help="of messages and noise, or a list such as 3,8 (1)")
    add("--seeds", type=at_least(1), default=1, metavar="N", help="run N seeds from --seed on (1)")
    add(
        "--blocks",
        type=at_least(1),
        metavar="N",
        help="blocks for each channel and random test (by default, what suits the design)",
    )
    add("--list", action="store_true", help="name the tests, and run none")
    add("--shard", type=_shard, metavar="I/N", help="run the I-th of N parts, for spinal merge")
    add("--failed", type=Path, metavar="DIR", help="run again what failed in that run or merge")
    add("--test", action="append", default=[], metavar="NAME", help="run only this; * is wild")
    add(
        "--channel",
        action="append",
        default=[],
        help="for the closed loop and the link, such as awgn:0,10",
    )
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
    add("--workers", type=at_least(1), metavar="N", help="simulators at once (one for each core)")
    add_out(parser, "build/regress")


def options_of(args: argparse.Namespace) -> "Options":
    from spinal_verif.regress.options import Options

    given = vars(args) | {"settings": args.set, "tests": args.test, "channels": args.channel}
    return Options(**{field.name: given[field.name] for field in fields(Options)})


def run(args: argparse.Namespace) -> Report:
    from spinal_golden.support.extras import require

    for module in "cocotb_tools", "cocotb_coverage":
        require(module, "verif")
    from spinal_verif.regress.plan import plan_jobs
    from spinal_verif.regress.runner import regress
    from spinal_verif.stimulus.registry import load_sequences

    options = options_of(args)
    try:
        if not args.list:
            return report_of(regress(options))
        names = list(dict.fromkeys(test for job in plan_jobs(options) for test in job.tests))
        return Report({"names": names}, "\n".join(names))
    finally:
        load_sequences({})  # or a later export in this process would hold the user's vectors


def report_of(summary: Any) -> Report:
    header, rows = summary.channel_table()
    lines = [table(header, rows), ""] if rows else []
    return Report(summary.data(), "\n".join(lines + summary.lines()), summary.ok)
