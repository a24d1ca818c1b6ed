"""Write the Verilog cores, with their datasheet, C model, testbenches and tool files."""

import argparse
from pathlib import Path

from spinal_cli.common import Report, add_config, config_of

EXAMPLES = """\
  spinal export --out rtl
  spinal export --config small --set block_bytes=16 --prefix uplink --out rtl/uplink"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder to write")
    parser.add_argument(
        "--prefix", default="spinal", metavar="NAME", help="starts the modules' names (spinal)"
    )


def run(args: argparse.Namespace) -> Report:
    from spinal_flow.export.bundle import export

    names = export(config_of(args), args.out, args.prefix, args.config or "")
    paths = [str(args.out / name) for name in names]
    return Report({"files": paths}, "\n".join(paths))
