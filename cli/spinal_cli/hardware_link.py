"""`spinal send --link hardware`: its flags, and what it adds to the report."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from spinal_cli.common import at_least
from spinal_golden.support.errors import SpinalError

if TYPE_CHECKING:
    from spinal_golden.link.link import Link
    from spinal_golden.link.transfer import Transfer

_USUAL_ATTEMPTS = 2


def _probability(text: str) -> float:
    from spinal_golden.support.textfile.words import number

    digits = text.strip().removesuffix("%")
    return number(digits, "--control-loss") / (1 if digits == text.strip() else 100)


def add_hardware_link(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--link",
        type=str.lower,
        choices=["software", "hardware"],
        default="software",
        help=f"Python's link, or the link cores' at {_USUAL_ATTEMPTS} attempts (software)",
    )
    parser.add_argument(
        "--control-loss",
        type=_probability,
        metavar="P",
        help="for the link cores: the share of headers and feedback words that are lost (0)",
    )
    parser.add_argument(
        "--control-delay",
        type=at_least(0),
        metavar="CLOCKS",
        help="for the link cores: the delay of each direction (0)",
    )
    parser.add_argument(
        "--packet-bytes",
        type=at_least(1),
        metavar="N",
        help="for the link cores: the size of the packets that carry the file (about 8 kB)",
    )


def check_link_flags(args: argparse.Namespace) -> None:
    """Refuse flags that the chosen link would ignore."""
    if args.link == "software":
        if args.control_loss is not None or args.control_delay is not None:
            raise SpinalError("--control-loss and --control-delay need --link hardware")
        if args.packet_bytes is not None:
            raise SpinalError("--packet-bytes needs --link hardware")
    elif args.engine == "golden":
        raise SpinalError("--link hardware needs a simulator: add --engine verilator")
    elif args.policy == "every" or args.feedback_delay:
        raise SpinalError(
            "the link cores size their own bursts: "
            "use --attempts and --control-delay, not --policy every or --feedback-delay"
        )


def send_in_hardware(
    args: argparse.Namespace, link: Link
) -> tuple[Transfer, dict[str, object], list[tuple[str, object]]]:
    """Carry the file through the link cores. The keys and rows are figures that only they have."""
    from spinal_verif.replay.transfer import Control, send_through_cores

    result = send_through_cores(
        link.config,
        link.channel,
        args.input,
        args.to,
        sim=args.engine,
        seed=args.seed,
        attempts=args.attempts or _USUAL_ATTEMPTS,
        control=Control(args.control_loss or 0, args.control_delay or 0),
        packet_bytes=args.packet_bytes,
        progress=True,
    )
    median, slow = result.latency(50), result.latency(99)
    data: dict[str, object] = {
        "control_bits": result.control_bits,
        "net_fraction": result.net_fraction,
        "clocks": result.clocks,
        "bits_per_clock": result.bits_per_clock,
        "latency_median_clocks": median,
        "latency_p99_clocks": slow,
    }
    rows: list[tuple[str, object]] = [
        ("control bits", f"{result.control_bits:,}"),
        ("control bits a payload bit", f"{result.control_bits / max(1, 8 * result.size):.3f}"),
        ("net fraction", f"{result.net_fraction:.3f}"),
        ("clocks", f"{result.clocks:,}"),
        ("bits a clock", f"{result.bits_per_clock:.3f}"),
        ("packets' median latency, clocks", f"{median or 0:,}"),
        ("their 99th percentile", f"{slow or 0:,}"),
    ]
    return result, data, rows
