"""Give a channel's capacity, Gallager's exponent and the paper's bounds."""

import argparse
from dataclasses import asdict

from spinal_cli.common import Report, add_config, config_of, table

EXAMPLES = """\
  spinal bound --channel awgn:10
  spinal bound --channel bsc:0.05 --rate 0.5
  spinal bound --channel awgn:20 --gap 0.1 --set c=8

Without --config, bsc, bec and dmc take the preset bsc, which sends bits."""

_LIMITS = {
    "capacity": "capacity, bits/symbol",
    "cutoff_rate": "cutoff rate, bits/symbol",
    "passes": "the paper's passes, L",
    "exponent": "exponent at rate {rate:.4g}, bits",
    "rho": "its rho",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--channel", required=True, metavar="C", help="such as awgn:10 or dmc:FILE")
    parser.add_argument("--rate", metavar="R", help="in bits per real symbol (k / L)")
    parser.add_argument("--gap", metavar="BITS", help="to capacity, to choose beta and c (1 / k)")
    add_config(parser)


def _shown(value: float | None) -> str:
    return "none" if value is None else str(value) if isinstance(value, int) else f"{value:.4g}"


def run(args: argparse.Namespace) -> Report:
    from spinal_golden.channel.parse import parse_channel
    from spinal_golden.support.textfile import number
    from spinal_golden.theory.bounds import bound

    channel = parse_channel(args.channel)
    if args.config is None and channel.discrete:
        args.config = "bsc"
    rate = None if args.rate is None else number(args.rate, "--rate")
    gap = None if args.gap is None else number(args.gap, "--gap")
    config = config_of(args)
    found = bound(config, channel, rate, gap)

    rows = [
        (label.format(rate=found.rate), *(_shown(getattr(of, key)) for of in (found, found.code)))
        for key, label in _LIMITS.items()
    ]
    ideal = "best input" if channel.discrete else "Gaussian input"
    lines = [table((channel.name, ideal, "this code's"), rows), ""]
    if found.lemma1 is not None:
        lines.append(f"Lemma 1's exponent, in closed form: {found.lemma1:.4g} bits")
    lines.append(f"Two paths collide within a block with probability at most {found.collision:.2g}")
    if proof := found.proof:
        lines.append(
            f"The proof needs a tail of {proof.depth} levels, a beam of 2^{proof.beam_log2} "
            f"and nu = {proof.nu}"
        )
    if choice := found.map:
        lines.append(
            f"For a gap of {choice.gap:.4g} bits the paper takes beta = {choice.beta:.3f} "
            f"and c = {choice.c}"
        )
    return Report({"channel": channel.name, **asdict(found)}, "\n".join(lines))
