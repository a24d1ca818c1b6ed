"""The flags that the commands for symbol files share."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from spinal_cli.common import at_least

if TYPE_CHECKING:
    from spinal_golden.symbols.formats import SymbolFile

FORMATS = ".sigmf-meta, .sigmf, .cf32, .f32, .cs16, .cs8, .cu8, .wav, .npy or .csv"


def add_files(parser: argparse.ArgumentParser, source: str, target: str) -> None:
    parser.add_argument("source", type=Path, metavar="IN", help=source)
    parser.add_argument("--to", type=Path, required=True, metavar="OUT", help=target)
    parser.add_argument(
        "--format",
        choices=("sigmf", "cf32", "f32", "cs16", "cs8", "cu8", "wav", "npy", "csv"),
        help="of a symbol file whose name does not tell",
    )


def add_recording(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--recording", metavar="NAME", help="which to read, if a SigMF archive holds several"
    )
    parser.add_argument(
        "--recording-channel",
        type=at_least(0),
        metavar="N",
        help="which to read, from 0, if a SigMF recording has several",
    )


def add_datatype(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--datatype",
        metavar="TYPE",
        help=f"rf32 or ri16 (real), or cf32, ci16, ci8 or cu8 (I and Q); by default {default}",
    )


def source_of(args: argparse.Namespace) -> SymbolFile:
    """The symbol file to read, with the recording and the channel that the flags pick."""
    from spinal_golden.symbols.formats import SymbolFile

    source = SymbolFile.named(args.source, args.format)
    return replace(source, recording=args.recording, channel=args.recording_channel)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"spinal: warning: {warning}", file=sys.stderr)
