"""Replay many blocks of link traffic through both cores on Verilator."""

import argparse

from spinal_cli.common import Report, add_config, add_seed, at_least, config_of, table
from spinal_cli.link_flags import add_attempts

EXAMPLES = """\
  spinal soak --blocks 100000
  spinal soak --config wide --channel awgn:0:20:5 --channel rayleigh:10"""

_COUNTS = ("blocks", "attempts", "undecoded", "false_accepts")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_seed(parser)
    parser.add_argument(
        "--blocks", type=at_least(1), default=10_000, metavar="N", help="over all channels (10000)"
    )
    parser.add_argument(
        "--channel",
        action="append",
        default=[],
        metavar="C",
        help="may be repeated (every kind that the configuration can score)",
    )
    add_attempts(parser)


def run(args: argparse.Namespace) -> Report:
    from spinal_golden.channel.parse import parse_channels
    from spinal_golden.support.progress import progress_bar
    from spinal_verif.replay.soak import soak

    config = config_of(args)
    channels = [channel for text in args.channel for channel in parse_channels(text)]
    with progress_bar(True, args.blocks, "block", delay=1) as bar:
        result = soak(config, args.blocks, channels, args.seed, bar.update, attempts=args.attempts)
    totals = {count: result.total(count) for count in _COUNTS}
    counts = {
        channel: {count: getattr(tally, count) for count in _COUNTS}
        for channel, tally in result.tallies.items()
    }
    data = {
        **totals,
        "mismatches": result.mismatches,
        "false_accepts_expected": result.false_accepts_expected,
        "channels": counts,
        **{core: verdict.message for core, verdict in result.verdicts.items()},
    }
    header = ("channel", *(count.replace("_", " ") for count in _COUNTS))
    lines = [
        table(header, [(name, *row.values()) for name, row in {**counts, "all": totals}.items()]),
        f"false accepts expected: {result.false_accepts_expected:.3g}",
        *(f"{core}: {verdict.message}" for core, verdict in result.verdicts.items()),
        f"mismatches: {result.mismatches}",
    ]
    return Report(data, "\n".join(lines), ok=not result.mismatches)
