"""Tables of numbers, as spreadsheets, instruments and people save them."""

import math
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile.decoding import open_text
from spinal_golden.support.textfile.dialect import SPACES, Dialect, cells, detect
from spinal_golden.support.textfile.words import NUMBER, number, plain, quoted

MAX_VALUES = 2**24
_CHUNK = 2**18  # characters; also the longest line
_PROBE = 500  # lines from which the dialect is found


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of finite numbers."""

    header: tuple[str, ...] | None  # the names of the columns that were chosen, as typed
    values: NDArray[np.float64]  # rows by columns
    lines: NDArray[np.int64]  # each row's line in the file, from 1


def _chunks(path: Path | str, stream: TextIO) -> Iterator[list[str]]:
    """Read whole lines. As in `str.split`, the last of a chunk is empty if it had a line end."""
    while text := stream.read(_CHUNK):
        rest = "" if text.endswith("\n") else stream.readline(_CHUNK)
        if len(rest) == _CHUNK:
            raise SpinalError(f"{path} has a line of over {_CHUNK:,} characters")
        yield (text + rest).split("\n")


class _Parser:
    """Reads rows in one dialect, and holds a file to one decimal mark."""

    def __init__(self, path: Path | str, dialect: Dialect) -> None:
        self.path, self.dialect = path, dialect
        self.marks: set[str] = set()

    def parse(self, lines: list[str], first: int) -> Table:
        values = self._quickly(lines)
        if values is not None:
            return Table(self.dialect.header, values, np.arange(first, first + len(lines)))
        rows = {
            index: self._row(row, index)
            for index, line in enumerate(lines, first)
            if (row := cells(line, self.dialect.delimiter) or self._empty_cell(line))
        }
        values = np.array(list(rows.values())).reshape(len(rows), len(self.dialect.columns))
        return Table(self.dialect.header, values, np.array(list(rows), np.int64))

    def _empty_cell(self, line: str) -> list[str]:
        """In a table of one column, CSV writers quote a missing value, to tell it from no row."""
        return [""] if self.dialect.width == 1 and line.strip() == '""' else []

    def breaks_off(self, line: str) -> bool:
        """Tell whether a line is the start of a row of numbers, and no more."""
        row = cells(line, self.dialect.delimiter)
        whole = len(row) >= self.dialect.width and NUMBER.fullmatch(row[-1])
        return not whole and re.fullmatch(r'[-+\d.,;eE|"\s]*', plain(line)) is not None

    def _quickly(self, lines: list[str]) -> NDArray[np.float64] | None:
        """Let NumPy read lines that are all plain numbers, which is 20 times as fast."""
        delimiter, text = self.dialect.delimiter, "\n".join(lines)
        marks = self.marks | {mark for mark in ".," if mark in text and mark != delimiter}
        if len(marks) > 1:
            return None
        if "," in marks and delimiter != ",":
            lines = text.replace(",", ".").split("\n")
        between = None if delimiter == SPACES else delimiter
        try:
            with warnings.catch_warnings(action="ignore"):
                values = np.loadtxt(lines, delimiter=between, comments=None, ndmin=2)
        except ValueError:
            return None
        if values.shape != (len(lines), self.dialect.width) or not np.isfinite(values).all():
            return None
        self.marks = marks
        return values[:, self.dialect.columns]

    def _row(self, row: list[str], line: int) -> list[float]:
        where, dialect = f"{self.path}, line {line}", self.dialect
        # Empty cells at the end of a row were dropped, and only a header tells that they were.
        shortest = dialect.columns[-1] + 1 if dialect.header else dialect.width
        if not shortest <= len(row) <= dialect.width:
            found = quoted(dialect.delimiter.join(row))
            raise SpinalError(
                f"{where}: expected {dialect.width} cells, but {found} has {len(row)}"
            )
        values = []
        for column in dialect.columns:
            values.append(number(row[column], f"{where}, column {column + 1}"))
            self.marks.update(mark for mark in ".," if mark in row[column])
            if len(self.marks) > 1:
                raise SpinalError(
                    f"{where}: {quoted(row[column])} has another decimal mark than the numbers "
                    "before it; use points or commas throughout, and no thousands separator"
                )
        return values


def stream_table(
    path: Path | str,
    wanted: Callable[[str], bool] | None = None,
    expected: str = "the right columns",
    *,
    least_columns: int = 1,
    may_be_cut: bool = False,
) -> Iterator[Table]:
    """Read a table in pieces, in bounded memory. No piece is empty, and there is at least one.

    `wanted` picks columns by their names in lower case, and `expected` describes them for
    messages. The other columns may hold anything. Without a header, every column is read.
    With `least_columns` above 1, a row such as `1,0` cannot be one number with a decimal comma.
    With `may_be_cut`, a last row that breaks off, with no line end, is left out.
    """
    with open_text(path) as stream:
        chunks = _chunks(path, stream)
        start = next(chunks, [])
        dialect = detect(path, start[:_PROBE], wanted, expected, least_columns)
        parser, line, rows = _Parser(path, dialect), dialect.skip + 1, 0
        for lines in chain([start[dialect.skip :] or [""]], chunks):
            if not lines[-1] or (may_be_cut and parser.breaks_off(lines[-1])):
                lines.pop()
            piece = parser.parse(lines, line)
            line, rows = line + len(lines), rows + len(piece.values)
            if len(piece.values):
                yield piece
    if not rows:
        raise SpinalError(f"{path} has no rows of numbers")


def read_table(
    path: Path | str,
    wanted: Callable[[str], bool] | None = None,
    expected: str = "the right columns",
    *,
    least_columns: int = 1,
    most_values: int = MAX_VALUES,
) -> Table:
    """Read a whole table, as `stream_table` does, and refuse one of over `most_values` numbers."""
    pieces, count = [], 0
    for piece in stream_table(path, wanted, expected, least_columns=least_columns):
        pieces.append(piece)
        count += piece.values.size
        if count > most_values:
            raise SpinalError(f"{path} is too large: the limit is {most_values:,} numbers")
    values = np.concatenate([piece.values for piece in pieces])
    return Table(pieces[0].header, values, np.concatenate([piece.lines for piece in pieces]))


def read_matrix(path: Path | str, most_values: int = MAX_VALUES) -> tuple[tuple[float, ...], ...]:
    """Read a transition matrix: a row for each sent label, of probabilities that sum to 1."""
    table = read_table(path, least_columns=2, most_values=most_values)
    for line, row in zip(table.lines, table.values.tolist(), strict=True):
        for entry in row:
            if not 0 <= entry <= 1:
                raise SpinalError(f"{path}, line {line}: {entry:g} is not a probability (0 to 1)")
        if not math.isclose(sum(row), 1, abs_tol=1e-6):
            raise SpinalError(f"{path}, line {line}: the row sums to {sum(row):.8g}, not 1")
    return tuple(map(tuple, table.values.tolist()))
