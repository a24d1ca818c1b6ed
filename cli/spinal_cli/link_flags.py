"""The flags that `send` and `sweep` share."""

import argparse

from spinal_cli.common import add_seed, at_least


def add_link(parser: argparse.ArgumentParser, policy: str) -> None:
    add_seed(parser)
    parser.add_argument(
        "--policy",
        choices=["every", "adaptive"],
        default=policy,
        help=f"try after every subpass, or about four times a block ({policy})",
    )
    parser.add_argument(
        "--feedback-delay",
        type=at_least(0),
        default=0,
        metavar="N",
        help="subpasses sent before the sender hears of a success (0)",
    )
    parser.add_argument(
        "--hold",
        type=at_least(1),
        default=2,
        metavar="N",
        help="real symbols that each SNR of a trace or a fade lasts (2)",
    )
