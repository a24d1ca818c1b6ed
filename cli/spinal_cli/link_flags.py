"""The flags of the commands that run a link."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from spinal_cli.common import add_seed, at_least

if TYPE_CHECKING:
    from spinal_golden.link.policy import Policy


def _mean_attempts(text: str) -> float:
    from spinal_golden.support.textfile.words import number

    return number(text, "--attempts")


def add_attempts(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--attempts",
        type=_mean_attempts,
        metavar="X",
        help="the adaptive policy's mean attempts a block, from 1.1 up (at most about 4)",
    )


def add_link(parser: argparse.ArgumentParser, policy: str) -> None:
    """Add the flags that `send` and `sweep` share. `policy` is the command's default."""
    add_seed(parser)
    parser.set_defaults(usual_policy=policy)
    parser.add_argument(
        "--policy",
        choices=["every", "adaptive"],
        help=f"try after every subpass, or where recent blocks decoded ({policy})",
    )
    add_attempts(parser)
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


def policy_of(args: argparse.Namespace) -> Policy:
    """The policy that `add_link`'s flags ask for. `--attempts` implies the adaptive one."""
    from spinal_golden.link.policy import Policy

    name = args.policy or (args.usual_policy if args.attempts is None else "adaptive")
    return Policy(name, args.feedback_delay, args.attempts)
