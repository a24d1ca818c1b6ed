"""Measure the rate against capacity, over a range of channels."""

import argparse
from typing import Any

from spinal_cli.common import CONFIGS, Report, add_out, at_least, table
from spinal_cli.link_flags import add_link, policy_of

EXAMPLES = """\
  spinal sweep --channel awgn:-5:25:5 --out results
  spinal sweep --channel awgn:0,10,20 --config fast --config wide --policy adaptive
  spinal sweep --channel awgn:0:20:5 --vary hash=affine,lookup3
  spinal sweep --channel bsc:0.01,0.05,0.11 --config bsc --scheduler tcp://HOST:8786"""

_HEADER = (
    *("channel", "config", "capacity", "rate", "fraction", "stderr", "passes", "10%", "90%"),
    *("attempts", "blocks", "undecoded", "false"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def repeated(flag: str, metavar: str, text: str, required: bool = False) -> None:
        text += "; may be repeated"
        parser.add_argument(
            flag, action="append", default=[], required=required, metavar=metavar, help=text
        )

    repeated("--channel", "C", "such as awgn:0,5,10, awgn:-5:25:5 or trace:FILE", required=True)
    repeated("--config", "NAME|FILE", f"a curve: {CONFIGS}")
    repeated("--set", "KEY=VALUE", "override one key in every curve")
    repeated("--vary", "KEY=A,B", "a curve for each value of a key")
    parser.add_argument(
        "--blocks", type=at_least(1), default=500, metavar="N", help="at each point (500)"
    )
    parser.add_argument(
        "--stop",
        choices=["crc", "genie"],
        default="crc",
        help="when the CRC holds, or when the best path is the message (crc)",
    )
    parser.add_argument(
        "--arith",
        choices=["fixed", "float"],
        default="fixed",
        help="the RTL's fixed point, or floating point (fixed)",
    )
    add_link(parser, "every")
    add_out(parser, None)
    parser.add_argument("--workers", type=at_least(1), metavar="N", help="local processes (cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")


def run(args: argparse.Namespace) -> Report:
    from spinal_golden.channel.parse import parse_channels
    from spinal_golden.support.files import check_output
    from spinal_golden.support.plotting import require_matplotlib
    from spinal_golden.sweep.points import curves, plan
    from spinal_golden.sweep.report import FILES, summary, write_results
    from spinal_golden.sweep.run import run_sweep

    channels = [channel for text in args.channel for channel in parse_channels(text, args.hold)]
    configs = curves(args.config or ["fast"], args.set, args.vary, channels[0])
    options = {"seed": args.seed, "stop": args.stop, "arith": args.arith}
    policy = policy_of(args)
    points = plan(configs, channels, args.blocks, policy=policy, **options)
    if args.out:
        inputs = [*args.config, *(file for channel in channels for file in channel.files)]
        for name in FILES:
            check_output(args.out / name, *inputs)
        require_matplotlib()
    run_sweep(points, args.out, args.scheduler, args.workers, progress=True)

    data = summary(points)
    text = table(_HEADER, [_row(point) for point in data["points"]])
    if not args.out:
        return Report(data, text)
    write_results(args.out, points, text)
    return Report(data, f"{text}\nwrote {', '.join(FILES)} in {args.out}")


def _row(point: dict[str, Any]) -> list[object]:
    keys = ("capacity", "bits_per_symbol", "fraction", "stderr")
    counts = ("passes_mean", "passes_p10", "passes_p90", "attempts_mean")
    return [
        point["channel"],
        point["config"],
        *("-" if point[key] is None else f"{point[key]:.3f}" for key in keys),
        *("-" if point[key] is None else f"{point[key]:.2f}" for key in counts),
        *(point[key] for key in ("blocks", "undecoded", "false_accepts")),
    ]
