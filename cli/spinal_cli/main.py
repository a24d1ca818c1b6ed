"""Run one command, and turn its result into output and an exit status."""

import atexit
import gc
import io
import json
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout

from spinal_cli.parser import build_parser, parse
from spinal_golden.support.environment import default_libraries
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.extras import EXTRAS, missing


class _Stopped(KeyboardInterrupt):
    """Another signal, made to unwind as Ctrl-C does: scratch files go, and children end."""

    def __init__(self, number: int) -> None:
        self.number = number


@contextmanager
def _signals_unwind() -> Iterator[None]:
    def stop(number: int, _frame: object) -> None:
        raise _Stopped(number)

    # An ignored signal stays ignored, or nohup would not work.
    numbers = [n for n in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) == signal.SIG_DFL]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def _output_to_stderr() -> Iterator[None]:
    """Keep whatever libraries and child processes print out of the JSON."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def _print(text: str) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        print(text, flush=True)
    except OSError as error:
        # Python would try the unwritten text again as it exits, and report that too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise SpinalError(f"cannot write to standard output: {error.strerror}") from error


def _run(words: Sequence[str]) -> int:
    if not words:
        _print(build_parser().format_help().rstrip())
        return 2
    args = parse(words)
    try:
        with _output_to_stderr() if args.json else nullcontext():
            report = args.run(args)
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        for extra, modules in EXTRAS.items():
            if package in (module.partition(".")[0] for module in modules):
                raise missing(package, extra) from error
        raise
    except MemoryError as error:
        raise SpinalError("out of memory; try a smaller beam, block or run") from error
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        raise SpinalError(f"{where}{error.strerror or error}") from error
    _print(json.dumps(report.data, allow_nan=False) if args.json else report.text)
    return 0 if report.ok else 1


def _collect_garbage_less() -> None:
    """Spare the collector its walks over the imported libraries: a sixth of a short run's time."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # the process is ours
        _collect_garbage_less()
    try:
        with _signals_unwind(), default_libraries():
            return _run(sys.argv[1:] if argv is None else argv)
    except SpinalError as error:
        print(f"spinal: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as stop:
        print("spinal: interrupted", file=sys.stderr)
        return 128 + (stop.number if isinstance(stop, _Stopped) else signal.SIGINT)
