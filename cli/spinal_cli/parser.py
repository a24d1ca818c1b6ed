"""The command line's grammar, gathered from the modules in `commands`."""

import argparse
import difflib
import importlib
import pkgutil
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

from spinal_cli import commands
from spinal_golden.support.errors import SpinalError

_EXAMPLES = """\
examples:
  spinal export --out cores
  spinal regress --config small --sim icarus
  spinal send photo.jpg --to copy.jpg --channel awgn:10
  spinal sweep --channel awgn:0:20:5
  spinal COMMAND --help

exit status: 0 fine; 1 a check failed or data did not decode; 2 bad input or a missing tool"""


class _Parser(argparse.ArgumentParser):
    """A parser whose errors are one line, and whose choices may be typed in any case."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation would stop working on the day that another flag shared it.
        options |= {"allow_abbrev": False, "formatter_class": argparse.RawDescriptionHelpFormatter}
        if sys.version_info >= (3, 14):
            options["color"] = False  # or colour codes reach the error messages, by way of `prog`
        self.flags: list[str] = []
        super().__init__(**options)

    def add_argument(self, *names: Any, **options: Any) -> argparse.Action:
        if options.get("choices"):
            options.setdefault("type", str.lower)
        self.flags += [name for name in names if name.startswith("--")]
        return super().add_argument(*names, **options)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            self.error(f"unknown argument {unknown[0]!r}{_nearest(unknown[0], self.flags)}")
        return parsed, unknown

    def error(self, message: str) -> NoReturn:
        if found := re.match(r"argument COMMAND: invalid choice: '(.*?)'", message):
            message = f"unknown command {found[1]!r}{_nearest(found[1], command_names())}"
        raise SpinalError(f"{message} (see {self.prog} --help)")


class _Version(argparse.Action):
    """Looks the version up only when it is asked for, as that takes longer than the help."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print("spinal", importlib.import_module("importlib.metadata").version("spinal-codes"))
        parser.exit()


def _nearest(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word.partition("=")[0].lower(), list(known), 1, 0.7)
    return f"; did you mean {close[0]}?" if close else ""


def command_names() -> list[str]:
    return [found.name for found in pkgutil.iter_modules(commands.__path__)]


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="spinal",
        description="Rateless spinal codes: Verilog cores, a golden codec and their verification.",
        epilog=_EXAMPLES,
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="print the version"
    )
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in command_names():
        module = importlib.import_module(f"{commands.__name__}.{name}")
        subparser = subparsers.add_parser(
            name,
            help=(module.__doc__ or "").partition("\n")[0],
            description=module.__doc__,
            epilog=f"examples:\n{module.EXAMPLES}",
        )
        module.add_arguments(subparser)
        subparser.add_argument("--json", action="store_true", help="print one JSON object")
        subparser.set_defaults(run=module.run)
    return parser


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Parse a command line. A value such as -5dB stays a value, where argparse sees a flag."""
    joined: list[str] = []
    for word in words:
        if re.match(r"-[\d.]", word) and joined and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return build_parser().parse_args(joined)
