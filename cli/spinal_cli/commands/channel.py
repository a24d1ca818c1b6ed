"""Pass a file of symbols through a noisy channel."""

import argparse
from pathlib import Path

from spinal_cli.common import Report, add_config, add_seed, at_least, input_files
from spinal_cli.symbol_flags import FORMATS, add_datatype, add_files, add_recording, source_of, warn

EXAMPLES = """\
  spinal channel sent.sigmf-meta --to heard.sigmf-meta --channel awgn:10
  spinal channel sent.cf32 --to heard.cf32 --channel rayleigh:10 --snr-to fades.f32
  spinal channel sent.csv --to heard.csv --channel bsc:0.05 --config bsc"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_files(parser, f"symbols: {FORMATS}", "the noisy symbols, in any of those formats")
    parser.add_argument(
        "--channel",
        required=True,
        metavar="C",
        help="awgn:DB, rayleigh:DB, trace:FILE, bsc:P, bec:P or dmc:FILE",
    )
    parser.add_argument(
        "--hold", type=at_least(1), default=2, metavar="N", help="symbols that a fade lasts (2)"
    )
    parser.add_argument(
        "--snr-to", type=Path, metavar="FILE", help="write each symbol's SNR, for decode --snr"
    )
    add_recording(parser)
    add_datatype(parser, "the input's")
    add_config(parser)
    add_seed(parser)


def run(args: argparse.Namespace) -> Report:
    from spinal_golden.channel.models import Dmc, Fading
    from spinal_golden.channel.parse import parse_channel
    from spinal_golden.symbols.formats import SymbolFile
    from spinal_golden.symbols.impair import impair_file

    channel = parse_channel(args.channel, args.hold)
    source, target = source_of(args), SymbolFile.named(args.to, args.format)
    states = args.snr_to and SymbolFile.named(args.snr_to, args.format)
    outputs = [target, states] if states else [target]
    for output in outputs:
        output.check_output(*input_files(args))
    result = impair_file(
        source,
        target,
        channel,
        seed=args.seed,
        config=args.config,
        settings=args.set,
        datatype=args.datatype,
        states=states,
    )
    files = [str(member) for output in outputs for member in output.members]
    lines = [
        f"wrote {' and '.join(files)}",
        f"{result.symbols:,} symbols through {channel}, "
        f"whose capacity is {result.capacity:.3f} bits a symbol",
    ]
    if isinstance(channel, Fading) and not states:
        lines.append("decoding needs fewer passes if it knows the fades: see --snr-to")
    if isinstance(channel, Dmc) and target.format != "sigmf":
        lines.append("decode it with --set metric=table --set transitions=FILE")
    data = {"symbols": result.symbols, "capacity": result.capacity, "files": files}
    warn(result.warnings)
    return Report(data | {"warnings": list(result.warnings)}, "\n".join(lines))
