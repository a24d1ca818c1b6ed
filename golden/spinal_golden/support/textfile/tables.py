"""Tables of numbers, as spreadsheets, instruments and people save them."""

import logging
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile.decoding import open_text
from spinal_golden.support.textfile.dialect import Columns, Dialect, detect
from spinal_golden.support.textfile.rows import (
    GAPS,
    LONGEST_CELL,
    SPACES,
    Row,
    Warn,
    cells,
    footer,
    is_total,
    left_out,
    numbers,
    split,
    whole_rows,
)
from spinal_golden.support.textfile.words import NUMBER, number, plain, quoted

MAX_VALUES = 2**24
_CHUNK = 2**18  # characters; also the longest line
_PROBE = 500  # lines from which the dialect is found, and the footer
_MOST_WARNINGS = 10


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of finite numbers."""

    header: tuple[str, ...] | None  # the names of the columns that were chosen, as typed
    values: NDArray[np.float64]  # rows by columns
    lines: NDArray[np.int64]  # each row's line in the file, from 1
    labelled: bool  # the file has other columns too


def log_warning(message: str) -> None:
    """Warn on standard error, unless the program has set up logging of its own."""
    logging.getLogger(__name__).warning("spinal: warning: %s", message)


def _chunks(path: Path | str, stream: TextIO) -> Iterator[tuple[list[str], bool]]:
    """Read whole rows, and say whether they end the file. The last chunk holds all of a footer.

    As in `str.split`, the last line of a chunk is empty if the one before it had a line end.
    """

    def read() -> str:
        text = stream.read(_CHUNK)
        for _ in range(LONGEST_CELL):
            if text.endswith("\n") and text.count('"') % 2 == 0:
                break
            text += (rest := stream.readline(_CHUNK))
            if len(rest) == _CHUNK:
                raise SpinalError(f"{path} has a line of over {_CHUNK:,} characters")
        return text

    text = read()
    while len(after := read()) >= _CHUNK:
        yield whole_rows(text), False
        text = after
    yield whole_rows(text + after), True


class _Parser:
    """Reads rows in one dialect, and holds a file to one decimal mark."""

    def __init__(self, path: Path | str, dialect: Dialect, columns: Columns, warn: Warn) -> None:
        self.path, self.dialect, self.want, self.warn = path, dialect, columns, warn
        self.marks: set[str] = set()
        self.warnings = 0

    def parse(self, lines: list[str], first: int, last: bool) -> Table:
        """Read lines, of which the first has the number `first`. `last` ones end the file."""
        dialect, values = self.dialect, self._quickly(lines)
        places = np.arange(first, first + len(lines))
        if values is None:
            rows = [self._cells(line) for line in lines]
            others = {
                at
                for at, row in enumerate(rows)
                if dialect.totals and is_total(row, dialect.columns, dialect.keyed)
            }
            if last:
                tail = max(0, len(rows) - _PROBE)
                others |= {tail + at for at in footer(rows[tail:], dialect.columns)}
            for at in sorted(others):
                self._leave_out(first + at, lines[at])
            kept = [at for at, row in enumerate(rows) if row and at not in others]
            found = [self._row(rows[at], lines[at], first + at) for at in kept]
            values, places = np.array(found).reshape(len(kept), len(dialect.columns)), places[kept]
        return Table(dialect.header, values, places, len(dialect.columns) < dialect.width)

    def _cells(self, line: str) -> Row:
        row = cells(line, self.dialect.delimiter, self.dialect.least)
        # In a table of one column, CSV writers quote a missing value, to tell it from no row.
        if not row and self.dialect.width == 1 and line.strip() == '""':
            return [""]
        return [] if row in self.dialect.heading else row

    def _leave_out(self, line: int, text: str) -> None:
        self.warnings += 1
        if self.warnings <= _MOST_WARNINGS:
            more = ", and so are later ones like it" if self.warnings == _MOST_WARNINGS else ""
            self.warn(left_out(self.path, line, text) + more)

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
        between = None if delimiter in (SPACES, GAPS) else delimiter
        try:
            with warnings.catch_warnings(action="ignore"):
                values = np.loadtxt(lines, delimiter=between, comments=None, ndmin=2)
        except ValueError:
            return None
        if values.shape != (len(lines), self.dialect.width) or not np.isfinite(values).all():
            return None
        self.marks = marks
        return values[:, self.dialect.columns]

    def _row(self, row: Row, text: str, line: int) -> list[float]:
        where, dialect = f"{self.path}, line {line}", self.dialect
        if len(row) < dialect.least:
            row = split(text, dialect.delimiter)  # with its empty cells, which are named below
        # A note may stand beside the table. A number there tells of cells that are out of step.
        noted = dialect.header and dialect.columns[-1] == dialect.width - 1
        if noted and not numbers(row[dialect.width :]) and dialect.delimiter != SPACES:
            row = row[: dialect.width]
        if not dialect.least <= len(row) <= dialect.width:
            raise SpinalError(
                f"{where}: expected {dialect.width} cell{'s' * (dialect.width > 1)}, "
                f"but {quoted(text.strip())} has {len(row)}"
            )
        values = []
        for place, column in enumerate(dialect.columns):
            cell, unit = row[column], self.want.unit
            if unit and cell.lower().endswith(unit) and numbers([cell]):
                cell = cell[: -len(unit)]
            try:
                values.append(number(cell, f"{where}, column {column + 1}"))
            except SpinalError as error:
                if dialect.header:
                    raise SpinalError(f"{error} under {quoted(dialect.header[place])}") from None
                label = dialect.width > 1 and cell and not numbers([cell])
                hint = f"; to read only some columns, add a header with {self.want.expected}"
                raise SpinalError(f"{error}{hint if label else ''}") from None
            self.marks.update(mark for mark in ".," if mark in row[column])
            if len(self.marks) > 1:
                raise SpinalError(
                    f"{where}: {quoted(row[column])} has another decimal mark than the numbers "
                    "before it; use points or commas throughout, and no thousands separator"
                )
        return values


def stream_table(
    path: Path | str, columns: Columns, warn: Warn = log_warning, *, may_be_cut: bool = False
) -> Iterator[Table]:
    """Read a table in pieces, in bounded memory. No piece is empty, and there is at least one.

    Without a header, every column is read. Totals and remarks are left out, with a warning.
    With `may_be_cut`, so is a last row that breaks off, with no line end, but silently.
    """
    with open_text(path) as stream:
        chunks = _chunks(path, stream)
        start, only = next(chunks)
        dialect = detect(path, start[:_PROBE], columns, warn)
        parser, line, rows = _Parser(path, dialect, columns, warn), dialect.skip + 1, 0
        for lines, last in chain([(start[dialect.skip :] or [""], only)], chunks):
            if not lines[-1] or (may_be_cut and parser.breaks_off(lines[-1])):
                lines.pop()
            piece = parser.parse(lines, line, last)
            line, rows = line + len(lines), rows + len(piece.values)
            if len(piece.values):
                yield piece
    if not rows:
        raise SpinalError(f"{path} has no rows of numbers")


def read_table(path: Path | str, columns: Columns) -> Table:
    """Read a whole table, as `stream_table` does."""
    pieces, count = [], 0
    for piece in stream_table(path, columns):
        pieces.append(piece)
        count += piece.values.size
        if count > MAX_VALUES:
            raise SpinalError(f"{path} is too large: the limit is {MAX_VALUES:,} numbers")
    values = np.concatenate([piece.values for piece in pieces])
    return replace(pieces[0], values=values, lines=np.concatenate([p.lines for p in pieces]))
