"""Recover a file from a file of symbols."""

from __future__ import annotations

import argparse
import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from spinal_cli.common import Report, add_config, at_least, input_files
from spinal_cli.symbol_flags import FORMATS, add_files, add_recording, source_of, warn

if TYPE_CHECKING:
    from spinal_golden.code.config import Config
    from spinal_golden.symbols.formats import SymbolFile
    from spinal_golden.symbols.receiver import Decoded, Given

EXAMPLES = """\
  spinal decode heard.sigmf-meta --to copy.jpg
  spinal decode heard.sigmf-meta --to copy.jpg --config deep
  spinal decode captures.sigmf --recording roof --to copy.jpg --offset -3 --phase 45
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
        "--offset",
        type=int,
        metavar="N",
        help="samples before the first symbol, or minus those that were lost (sought within 64)",
    )
    parser.add_argument(
        "--phase", metavar="DEGREES", help="by which I and Q are turned, anticlockwise (sought)"
    )
    parser.add_argument(
        "--swapped",
        nargs="?",
        const="yes",
        choices=("yes", "no"),
        help="whether I and Q are exchanged (sought)",
    )
    add_recording(parser)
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
    phase = None
    if args.phase is not None:
        phase = number(re.sub(r"(°|deg(rees?)?)$", "", args.phase.lower().strip()), "--phase")
    swapped = None if args.swapped is None else args.swapped == "yes"
    sender = args.config, args.set, args.length, args.passes, args.sha256
    given = Given(*sender, gain, snr, args.offset, phase, swapped)
    engine = None
    if args.engine != "golden":
        from spinal_verif.replay.rtl_engine import open_engine

        engine = partial(open_engine, args.engine)
    source = source_of(args)
    result = decode_file(source, args.to, given, engine)
    written = args.to if result.ok else result.partial
    data = {
        "bytes": result.description.length,
        "blocks": result.description.blocks,
        "undecoded": result.undecoded,
        "undecoded_ranges": result.gaps,
        "checksum": result.checksum,
        "gain": result.estimate and result.estimate.gain,
        "snr_db": result.estimate and result.estimate.snr_db,
        "offset": result.offset,
        "phase": result.phase,
        "swapped": result.swapped,
        "files": [str(written)] if written else [],
        "warnings": result.warnings,
    }
    warn(result.warnings)
    lines = _lines(result, args.to)
    if not written:
        lines += ["nothing was written. The likely causes:"]
        lines += [f"  - {cause}" for cause in _causes(result, source, given)]
    return Report(data, "\n".join(lines), result.ok)


def _lines(result: Decoded, target: Path) -> list[str]:
    sent = result.description
    lines = [
        f"{sent.blocks - result.undecoded:,} of {sent.blocks:,} blocks decoded "
        f"from {result.passes:.3g} passes"
    ]
    if not result.ok and not result.partial:
        return lines  # an estimate from blocks that did not decode means nothing
    if result.estimate:
        lines[0] += f", at gain {result.estimate.gain:.4g} and {result.estimate.snr_db:.1f} dB"
    if result.offset:
        way = "late" if result.offset > 0 else "early"
        lines.append(
            f"offset {result.offset}: the symbols are {abs(result.offset):,} samples {way}"
        )
    if result.phase:
        lines.append(f"phase {result.phase:.1f} degrees")
    if result.swapped:
        lines.append("I and Q are exchanged")
    if result.ok:
        checks = "SHA-256 matches" if result.checksum else "no SHA-256 to compare"
        return [*lines, f"wrote {target}: {sent.length:,} bytes, {checks}"]
    if result.gaps:
        spans = [f"{a}-{b}" if a < b else str(a) for a, b in result.gaps[:_LISTED]]
        more = " and more (--json lists all)" if len(result.gaps) > _LISTED else ""
        size = sent.config.block_bytes
        lines.append(f"undecoded blocks (of {size} bytes, from 0): {', '.join(spans)}{more}")
    else:
        lines.append("the SHA-256 does not match: at least one block is wrong")
    lines.append(f"{target} was not written; what decoded is in {result.partial}")
    if wider := _wider_search(sent.config):
        lines.append(f"a wider search may recover more: add {wider}")
    return lines


def _wider_search(config: Config) -> str | None:
    if config.search == "beam":
        return f"--set beam={_WIDE_BEAM}" if config.beam < _WIDE_BEAM else None
    effort = min(8 * config.max_steps, 2**20)
    return f"--set stack={_WIDE_BEAM} --set effort={effort}" if config.stack < _WIDE_BEAM else None


def _causes(result: Decoded, source: SymbolFile, given: Given) -> list[str]:
    """Why nothing may have decoded, less whatever the file or the search rules out."""
    from spinal_golden.symbols.alignment import REACH
    from spinal_golden.symbols.formats import RAW
    from spinal_golden.symbols.weights import least_snr_db

    config, causes = result.description.config, []
    if result.passes < 1:
        causes.append("the capture is cut short: it holds less than one pass")
    flags = {"offset": given.offset, "phase": given.phase, "gain": given.gain, "snr": given.snr_db}
    flags["swapped"] = given.swapped
    if told := [f"--{flag}" for flag, value in flags.items() if value is not None]:
        causes.append(f"a wrong {' or '.join(told)}; what is left out is sought")
    if not result.described:
        causes.append("another --length or configuration than the sender's")
    if source.format in RAW:
        causes.append(f"samples of another type than {source.format}, or a header before them")
    if given.offset is None:
        causes.append(f"the first symbol is over {REACH} samples from the start: give --offset")
    causes.append("samples dropped on the way; SigMF can declare those in core:global_index")
    if config.metric != "table":
        causes.append("not one sample a symbol: resample, filter and recover the timing first")
        if result.paired:
            causes.append("a frequency offset, or a phase that drifts")
        causes.append("deep fades: give --snr a file with each symbol's SNR")
    noise = "too much noise"
    if config.metric == "euclid":
        noise += f": these passes need {least_snr_db(config, result.passes):.0f} dB or more"
    return [*causes, noise]
