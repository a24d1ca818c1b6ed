"""Parse the command line, run one command, and turn its result into output and an exit status."""

import argparse
import importlib
import json
import pkgutil
import sys
from collections.abc import Sequence

from spinal_cli import commands
from spinal_golden.errors import SpinalError


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="spinal", description="Rateless spinal codes.")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        subparser = subparsers.add_parser(
            found.name,
            help=module.__doc__,
            description=module.__doc__,
            epilog=f"examples:\n{module.EXAMPLES}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(subparser)
        subparser.add_argument("--json", action="store_true", help="print one JSON object")
        subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    try:
        report = args.run(args)
    except SpinalError as error:
        print(f"spinal: {error}", file=sys.stderr)
        return 2
    print(json.dumps(report.data, allow_nan=False) if args.json else report.text)
    return 0 if report.ok else 1
