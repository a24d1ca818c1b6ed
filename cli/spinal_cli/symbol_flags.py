"""The flags that the commands for symbol files share."""

import argparse
from pathlib import Path

FORMATS = ".sigmf-meta, .sigmf, .cf32, .f32, .npy or .csv"


def add_files(parser: argparse.ArgumentParser, source: str, target: str) -> None:
    parser.add_argument("source", type=Path, metavar="IN", help=source)
    parser.add_argument("--to", type=Path, required=True, metavar="OUT", help=target)
    parser.add_argument(
        "--format",
        choices=("sigmf", "cf32", "f32", "npy", "csv"),
        help="of a symbol file whose name does not tell",
    )


def add_datatype(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--datatype",
        metavar="TYPE",
        help=f"rf32, cf32, ri16 or ci16: real or I/Q, float or 16-bit ({default})",
    )
