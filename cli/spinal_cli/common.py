"""The flags and the result type that the commands share."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spinal_golden.code.config import Config


@dataclass(frozen=True)
class Report:
    """What a command found: `data` for `--json`, `text` for people, and exit status 1 if not ok."""

    data: dict[str, Any]
    text: str
    ok: bool = True


# Written out, so that --help need not import NumPy.
CONFIGS = "fast (default), stack, deep, wide, small, bsc, paper, link, link25 or TOML"


def add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="NAME|FILE", help=CONFIGS)
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="override one key"
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=at_least(0), default=1, help="of messages and noise (1)")


def add_out(parser: argparse.ArgumentParser, default: str | None) -> None:
    where = f"folder for the results ({default})" if default else "folder for the results"
    parser.add_argument("--out", type=Path, default=default, metavar="DIR", help=where)


def at_least(low: int) -> Any:
    """Give an argparse type that takes integers from `low` up."""

    def integer(text: str) -> int:
        if int(text) < low:
            raise argparse.ArgumentTypeError(f"must be at least {low}, not {text}")
        if int(text) >= 2**63:
            raise argparse.ArgumentTypeError(f"must be below 2^63, not {text}")
        return int(text)

    return integer


def config_of(args: argparse.Namespace) -> Config:
    from spinal_golden.code.config_file import load_config

    return load_config("fast" if args.config is None else args.config, args.set)


def input_files(args: argparse.Namespace) -> list[str]:
    """Give what the shared flags may name as files to read, for `files.check_output`."""
    names = []
    for flag in ("config", "set", "channel"):
        given = getattr(args, flag, None) or []
        for text in [given] if isinstance(given, str) else given:
            name = text if flag == "config" else re.split(r"[:=]", text, maxsplit=1)[-1]
            names.append(os.path.expanduser(name.strip()))
    return names


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Lay out rows under a header: the first column to the left, the others to the right."""
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if column else cell.ljust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )
