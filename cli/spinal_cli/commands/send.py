"""Carry a file over the rateless link, on the golden codec or the RTL."""

from __future__ import annotations

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from spinal_cli.common import Report, add_config, table
from spinal_cli.hardware_link import add_hardware_link, check_link_flags, send_in_hardware
from spinal_cli.link_flags import add_link, policy_of

if TYPE_CHECKING:
    from spinal_golden.link.link import Link
    from spinal_golden.link.transfer import Transfer

EXAMPLES = """\
  spinal send notes.txt --to copy.txt --channel awgn:10
  spinal send notes.txt --to copy.txt --channel awgn:10 --attempts 1.2
  spinal send notes.txt --to copy.txt --channel trace:snr.csv --engine verilator
  spinal send notes.txt --to copy.txt --channel awgn:10 --engine verilator --link hardware
  spinal send notes.txt --to copy.txt --channel bsc:0.05 --config bsc"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="the file to send")
    parser.add_argument("--to", type=Path, required=True, metavar="OUT", help="where it arrives")
    parser.add_argument(
        "--channel",
        required=True,
        metavar="C",
        help="awgn:10, rayleigh:10, bsc:0.05, bec:0.3, trace:FILE or dmc:FILE",
    )
    parser.add_argument(
        "--engine",
        choices=["golden", "icarus", "verilator"],
        default="golden",
        help="what encodes and decodes (golden)",
    )
    add_config(parser)
    parser.set_defaults(config="fast")
    add_link(parser, "adaptive")
    add_hardware_link(parser)


def _send_in_software(args: argparse.Namespace, link: Link) -> Transfer:
    from spinal_golden.link.link import Engine
    from spinal_golden.link.transfer import send_file

    with ExitStack() as stack:
        engine: Engine | None = None
        if args.engine != "golden":
            from spinal_verif.replay.rtl_engine import open_engine

            engine = stack.enter_context(open_engine(args.engine, link.config))
        return send_file(link, args.input, args.to, engine, progress=True)


def run(args: argparse.Namespace) -> Report:
    from spinal_golden.channel.parse import config_for, parse_channel
    from spinal_golden.link.link import Link
    from spinal_golden.support.files import check_output

    check_link_flags(args)
    channel = parse_channel(args.channel, args.hold)
    config = config_for(channel, args.config, args.set)
    link = Link(config, channel, args.seed, policy_of(args))
    check_output(args.to, args.input, args.config, *channel.files)
    if args.link == "hardware":
        result, more_data, more_rows = send_in_hardware(args, link)
    else:
        result, more_data, more_rows = _send_in_software(args, link), {}, []

    tally = result.tally
    data = {
        "bytes": result.size,
        "symbols": tally.symbols,
        "bits_per_symbol": tally.bits_per_symbol,
        "capacity": tally.capacity if tally.symbols else channel.capacity(link.config),
        "fraction": tally.fraction,
        "blocks": tally.blocks,
        "attempts": tally.attempts,
        "false_accepts": tally.false_accepts,
        "sha256": result.sha256,
        "failed_block": result.failed_block,
        **more_data,
    }
    if result.failure:
        print(f"spinal: {result.failure}", file=sys.stderr)
        return Report(data, f"the transfer failed, and {args.to} was not written", ok=False)
    rows = [
        ("bytes", f"{result.size:,}"),
        ("blocks", f"{tally.blocks:,}"),
        ("attempts", f"{tally.attempts:,}"),
        ("false accepts, sent again", tally.false_accepts),
        ("symbols", f"{tally.symbols:,}"),
        ("bits a symbol", f"{tally.bits_per_symbol:.3f}"),
        ("capacity", f"{data['capacity']:.3f}"),
        ("fraction of capacity", f"{tally.fraction:.3f}"),
        *more_rows,
    ]
    verdict = f"wrote {args.to}: its SHA-256 matches the input's"
    return Report(data, f"{table(('engine', args.engine), rows)}\n{verdict}")
