"""Speed up MyHDL's reading of Python's stack and source, which is most of its time."""

import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import Any
from unittest.mock import patch

from myhdl import _util


def _nearest_frames() -> list[tuple]:
    """Stand in for `inspect.stack`, of which MyHDL reads only six frames and their names."""
    frames = (frame for frame, _ in islice(traceback.walk_stack(sys._getframe(1)), 6))
    return [(frame, None, None, frame.f_code.co_name) for frame in frames]


@contextmanager
def quick_introspection() -> Iterator[None]:
    """Read no source for a stack frame, and a process's source once for all its instances."""
    read = inspect.getsourcelines
    known: dict[object, tuple[list[str], int]] = {}

    def source_lines(function: Any) -> tuple[list[str], int]:
        # Code objects of two files compare equal if their text and line numbers agree.
        code = inspect.unwrap(function).__code__
        key = code.co_filename, code
        if key not in known:
            known[key] = read(function)
        return known[key]

    with (
        patch("inspect.stack", _nearest_frames),
        patch("inspect.getsourcelines", source_lines),
        patch("myhdl._util._dedent", cache(_util._dedent)),
    ):
        yield
