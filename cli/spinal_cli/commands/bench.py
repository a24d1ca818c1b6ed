"""Measure the speed of the golden decoder or of the RTL."""

import argparse
from dataclasses import asdict

from spinal_cli.common import Report, add_config, add_seed, at_least, config_of, table
from spinal_cli.link_flags import add_attempts
from spinal_golden.support.errors import SpinalError

EXAMPLES = """\
  spinal bench golden --set beam=256 --passes 8
  spinal bench golden --threads 2
  spinal bench rtl
  spinal bench rtl --channel awgn:10 --attempts 1.2"""

_FLAGS = {"golden": ("passes", "arith", "threads"), "rtl": ("blocks", "channel", "attempts", "sim")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("what", type=str.lower, choices=list(_FLAGS), help="which decoder")
    add_config(parser)
    add_seed(parser)
    golden, rtl = (parser.add_argument_group(f"bench {what}") for what in _FLAGS)
    golden.add_argument("--passes", type=at_least(1), metavar="P", help="in each attempt (2)")
    golden.add_argument(
        "--arith", type=str.lower, choices=["fixed", "float"], help="the arithmetic (fixed)"
    )
    golden.add_argument("--threads", type=at_least(1), metavar="N", help="that share blocks (1)")
    rtl.add_argument("--blocks", type=at_least(1), metavar="N", help="to decode (4000)")
    rtl.add_argument("--channel", metavar="C", help="also measure the goodput of a link over it")
    add_attempts(rtl)
    rtl.add_argument(
        "--sim", type=str.lower, choices=["icarus", "verilator"], help="the simulator (verilator)"
    )


def run(args: argparse.Namespace) -> Report:
    options = {}
    for what, flags in _FLAGS.items():
        for flag in flags:
            if getattr(args, flag) is None:
                continue
            if what != args.what:
                raise SpinalError(f"--{flag} is for bench {what}, not bench {args.what}")
            options[flag] = getattr(args, flag)
    config = config_of(args)
    if args.what == "rtl":
        from spinal_verif.replay.cycles import bench_rtl

        result = bench_rtl(config, seed=args.seed, **options)
        return Report(result.data, table(("measure", "value"), result.rows()))

    from spinal_golden.codec.benchmark import bench_golden

    speed = bench_golden(config, seed=args.seed, **options)
    rows = [
        ("ns per candidate, in a batch", f"{speed.ns_per_candidate:.2f}"),
        ("ns per candidate, a block a call", f"{speed.ns_per_candidate_single:.2f}"),
        ("attempts a second", f"{speed.attempts_per_s:,.0f}"),
        ("blocks decoded", f"{speed.correct:,} of {speed.blocks:,}"),
        ("passes", speed.passes),
        ("threads", speed.threads),
    ]
    return Report(asdict(speed), table(("measure", "value"), rows))
