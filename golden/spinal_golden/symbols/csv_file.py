"""CSV: a column `value`, or the columns `i` and `q`."""

import re
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile import Columns, Table, folded, stream_table
from spinal_golden.symbols.samples import Samples, scratch_file, unbroken

_ROLES = {"value": "value", "snr_db": "value", "i": "i", "re": "i", "real": "i"}
_ROLES |= dict.fromkeys(("q", "im", "imag", "imaginary"), "q")
_EXPECTED = "a column named value, or two named i and q"


def _role(name: str) -> str:
    """What a column holds, or "". A unit in brackets does not matter."""
    return _ROLES.get(folded(re.split(r"[(\[]", name)[0]), "")


def _order(path: Path, table: Table) -> list[int]:
    """The columns to read, I before Q."""
    if table.header:
        roles = [_role(name) for name in table.header]
        if sorted(roles) not in (["value"], ["i", "q"]):
            raise SpinalError(f"{path} has {', '.join(table.header)}, but needs {_EXPECTED}")
        return [roles.index(role) for role in sorted(roles)]
    rows, columns = table.values.shape
    counts_up = columns == 2 and rows >= 12 and (np.diff(table.values[:, 0]) > 0).all()
    if columns > 2 or counts_up:
        found = "a first column that counts up" if counts_up else f"{columns} columns"
        raise SpinalError(f"{path}, line {table.lines[0]}: {found}; add a header with {_EXPECTED}")
    return list(range(columns))


def read(path: Path, stack: ExitStack, scratch: Path) -> Samples:
    """Parse the text once, into a binary scratch file."""
    spool = stack.enter_context(scratch_file(scratch))
    order: list[int] = []
    warnings: list[str] = []
    columns = Columns(lambda name: bool(_role(name)), _EXPECTED)
    for table in stream_table(path, columns, warnings.append, may_be_cut=True):
        order = order or _order(path, table)
        spool.write(table.values[:, order].tobytes())
    samples = unbroken(path, spool, np.dtype(np.float64), len(order) > 1)
    return replace(samples, warnings=tuple(warnings))


def write(path: Path, chunks: Iterable[NDArray[Any]], datatype: str, count: int) -> None:
    """Write six digits, which is 120 dB. Each chunk of I and Q holds whole pairs."""
    header, row = ("i,q\n", "%.6g,%.6g\n") if datatype[0] == "c" else ("value\n", "%.6g\n")
    with open(path, "w", encoding="ascii", newline="\n") as stream:
        stream.write(header)
        for chunk in chunks:
            stream.write(row * (len(chunk) // row.count("%")) % tuple(chunk.tolist()))
