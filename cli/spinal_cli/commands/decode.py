"""Recover a file from a file of symbols."""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from spinal_cli.common import Report, add_config, at_least, input_files
from spinal_cli.symbol_flags import FORMATS, add_files

if TYPE_CHECKING:
    from spinal_golden.symbols.receiver import Decoded

EXAMPLES = """\
  spinal decode heard.sigmf-meta --to copy.jpg
  spinal decode heard.sigmf-meta --to copy.jpg --set beam=64
  spinal decode capture.cf32 --to copy.jpg --length 48213 --engine verilator"""

_LISTED = 20
_WIDE_BEAM = 256


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_files(parser, f"symbols: {FORMATS}", "written only if all of it decodes; else OUT.partial")
    parser.add_argument(
        "--length", type=at_least(0), metavar="BYTES", help="of the file sent (SigMF holds it)"
    )
    parser.add_argument("--sha256", metavar="HEX", help="of the file sent (SigMF holds it)")
    parser.add_argument(
        "--passes", type=at_least(1), metavar="P", help="ignore what follows P passes"
    )
    parser.add_argument("--gain", metavar="G", help="the signal's RMS in the file (estimated)")
    parser.add_argument(
        "--snr", metavar="DB|FILE", help="of all symbols, or a file with each one's (estimated)"
    )
    parser.add_argument(
        "--engine",
        choices=("golden", "icarus", "verilator"),
        default="golden",
        help="the golden codec (default), or the RTL in a simulator",
    )
    add_config(parser)


def run(args: argparse.Namespace) -> Report:
    from spinal_golden.support.files import check_output
    from spinal_golden.support.textfile import number
    from spinal_golden.symbols.formats import SymbolFile
    from spinal_golden.symbols.receiver import Given, decode_file

    check_output(args.to, *input_files(args))
    snr: float | SymbolFile | None = None
    if args.snr is not None and Path(args.snr).suffix[1:2].isalpha():
        snr = SymbolFile.named(Path(args.snr), args.format)
    elif args.snr is not None:
        snr = number(args.snr.lower().strip().removesuffix("db"), "--snr")
    gain = None if args.gain is None else number(args.gain, "--gain")
    given = Given(args.config, args.set, args.length, args.passes, args.sha256, gain, snr)
    engine = None
    if args.engine != "golden":
        from spinal_verif.replay.rtl_engine import open_engine

        engine = partial(open_engine, args.engine)
    result = decode_file(SymbolFile.named(args.source, args.format), args.to, given, engine)
    written = args.to if result.ok else result.partial
    data = {
        "bytes": result.description.length,
        "blocks": result.description.blocks,
        "undecoded": result.undecoded,
        "undecoded_ranges": result.gaps,
        "checksum": result.checksum,
        "gain": result.estimate and result.estimate.gain,
        "snr_db": result.estimate and result.estimate.snr_db,
        "files": [str(written)] if written else [],
    }
    return Report(data, _text(result, args.to), result.ok)


def _text(result: Decoded, target: Path) -> str:
    sent = result.description
    lines = [
        f"{sent.blocks - result.undecoded:,} of {sent.blocks:,} blocks decoded "
        f"from {result.passes:.3g} passes"
    ]
    if result.estimate:
        lines[0] += f", at gain {result.estimate.gain:.4g} and {result.estimate.snr_db:.1f} dB"
    if result.ok:
        checks = "SHA-256 matches" if result.checksum else "no SHA-256 to compare"
        return "\n".join([*lines, f"wrote {target}: {sent.length:,} bytes, {checks}"])
    if result.gaps:
        spans = [f"{a}-{b}" if a < b else str(a) for a, b in result.gaps[:_LISTED]]
        more = " and more (--json lists all)" if len(result.gaps) > _LISTED else ""
        size = sent.config.block_bytes
        lines.append(f"undecoded blocks (of {size} bytes, from 0): {', '.join(spans)}{more}")
    else:
        lines.append("the SHA-256 does not match: at least one block is wrong")
    if result.partial:
        lines.append(f"{target} was not written; what decoded is in {result.partial}")
        if sent.config.beam < _WIDE_BEAM:
            lines.append(f"a wider search may recover more: add --set beam={_WIDE_BEAM}")
    else:
        lines.append("nothing was written: too much noise, or another length or configuration")
    return "\n".join(lines)
