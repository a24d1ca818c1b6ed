"""A transition matrix, with whatever labels, totals and notes stand round it."""

import math
import re
from functools import partial
from pathlib import Path

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile.decoding import read_text
from spinal_golden.support.textfile.rows import (
    Row,
    Warn,
    after_titles,
    cells,
    find_delimiter,
    first_row,
    footer,
    is_number,
    left_out,
    numbers,
    split,
    taken_for_names,
    whole_rows,
)
from spinal_golden.support.textfile.tables import log_warning
from spinal_golden.support.textfile.words import NUMBER, number, quoted

Matrix = dict[int, list[float]]  # rows, by their line in the file


def read_matrix(
    path: Path | str, most_values: int = 2**16, warn: Warn = log_warning
) -> tuple[tuple[float, ...], ...]:
    """Read a row for each sent label, of probabilities that sum to 1."""
    text = read_text(path)
    if re.match(r"\s*\[\s*\[", text):  # as NumPy prints an array
        text = re.sub(r"[\[\]]", " ", text)
    lines = whole_rows(text)
    delimiter = find_delimiter(lines[:500], lambda name: False)
    rows = [cells(line, delimiter) for line in lines]
    first = first_row(rows)
    if first is None:
        raise SpinalError(f"{path} has no rows of numbers")
    start = after_titles(rows, first)
    body = {line: row for line, row in enumerate(rows[start:], start + 1) if row}
    names = next(filter(None, rows[:start][::-1]), [])
    if len(body) > 1 and _names_the_outputs(*list(body.values())[:2]):
        if not names and is_number(body[start + 1][0]):
            warn(taken_for_names(path, start + 1, lines[start]))
        names = body.pop(start + 1)
    for line in _footer(body):
        warn(left_out(path, line, lines[line - 1]))
        del body[line]

    matrix = _numbers(path, body, bool(names))
    *above, last = matrix.values()
    sums = map(sum, zip(*above, strict=True))
    if len(above) > 1 and all(map(partial(math.isclose, abs_tol=1e-6), sums, last)):
        line, _ = matrix.popitem()
        warn(left_out(path, line, lines[line - 1]))
    matrix = _without_spare_columns(matrix, bool(names))
    if sum(map(len, matrix.values())) > most_values:
        raise SpinalError(f"{path} is too large: the limit is {most_values:,} numbers")
    _check(path, matrix, {line: split(lines[line - 1], delimiter) for line in matrix})
    counted = [int(found[1]) for name in names if (found := re.fullmatch(r"\D*(\d{1,4})\D*", name))]
    if counted != sorted(counted) == [*range(len(next(iter(matrix.values()))))]:
        warn(f"{path}: the outputs are numbered in the file's order, not as its header has them")
    top = next(iter(body))
    if not names and matrix[top] == [0, 1] and {"0", "1"} <= set(body[top]) and len(matrix) > 2:
        doubt = (
            f"{path}, line {top}: {quoted(lines[top - 1])} may be the columns' names, as pandas "
            "writes them; if so delete it, and if not write 0.0 and 1.0"
        )
        # Labels come in powers of two, so such a count of rows speaks for probabilities.
        if len(matrix).bit_count() > 1:
            raise SpinalError(doubt)
        warn(doubt)
    return tuple(map(tuple, matrix.values()))


def _names_the_outputs(top: Row, second: Row) -> bool:
    """Tell whether a first row is a header of whole numbers, and not probabilities."""
    # Over a column of row labels there is no cell, an empty one, or a word over an index.
    shorter = len(top) == len(second) - 1 and is_number(second[-1])
    worded = not is_number(top[0]) and is_number(second[0])
    corner = bool(second[0]) and (shorter or not top[0] or worded)
    names = [cell for cell in top if is_number(cell)]
    if len(names) < 2 or not all(re.fullmatch(r"[-+]?\d{1,9}", name) for name in names):
        return False
    values = [int(name) for name in names]
    if values != sorted(set(values)):
        return corner and not top[0] and len(set(values)) == len(values)
    # After 0 and 1, a far greater number is a count or a date beside two probabilities.
    return corner or values[:2] != [0, 1] or values[2:3] == [2]


def _footer(body: dict[int, Row]) -> list[int]:
    lines, rows = list(body), list(body.values())
    columns = [at for at, cell in enumerate(rows[0]) if is_number(cell)]
    return [lines[at] for at in footer(rows, columns)]


def _numbers(path: Path | str, body: dict[int, Row], named: bool) -> Matrix:
    """Read the columns in which at least half of the rows have a number."""
    width = max(map(len, body.values()))
    rows = {line: row + [""] * (width - len(row)) for line, row in body.items()}
    columns = list(zip(*rows.values(), strict=True))
    chosen = [at for at, column in enumerate(columns) if 2 * numbers(column) >= len(rows)]
    # Under a header, counts and years may stand beside the probabilities, however they are written.
    sizes = {at: [_size(cell) for cell in columns[at] if NUMBER.fullmatch(cell)] for at in chosen}
    if named and sum(max(some, default=0) <= 1 for some in sizes.values()) > 1:
        chosen = [at for at in chosen if min(sizes[at], default=0) <= 1 + 1e-6]
    matrix: Matrix = {}
    for line, row in rows.items():
        # A number astray in another column tells of a row that is out of step.
        astray = [cell for at, cell in enumerate(row) if at not in chosen and _is_fraction(cell)]
        if astray or not chosen:
            found = f"expected {len(chosen)} numbers, but the row has {numbers(row)}"
            raise SpinalError(f"{path}, line {line}: {found}")
        matrix[line] = [
            number(row[at].removesuffix("%"), f"{path}, line {line}, column {at + 1}")
            / (100 if row[at].endswith("%") else 1)
            for at in chosen
        ]
    return matrix


def _size(cell: str) -> float:
    return abs(float(cell.replace(",", ".").replace("∞", "inf")))


def _is_fraction(cell: str) -> bool:
    return bool(re.fullmatch(r"0?[.,]\d+", cell))


def _without_spare_columns(matrix: Matrix, named: bool) -> Matrix:
    """Drop an index and the rows' totals."""
    columns = [list(column) for column in zip(*matrix.values(), strict=True)]
    if all(map(_is_one, map(sum, matrix.values()))):
        return matrix
    indices = [[*range(low, low + len(matrix))] for low in (0, 1)]
    for end in 0, -1:
        rest = columns[1:] if end == 0 else columns[:-1]
        if len(matrix) > 1 and len(rest) > 1 and columns[end] in indices and (named or end == 0):
            columns = columns if all(map(_is_one, map(sum, zip(*columns, strict=True)))) else rest
    if len(columns) > 2 and all(map(_is_one, columns[-1])):
        columns.pop()
    rows = [list(row) for row in zip(*columns, strict=True)]
    # If what is left is no nearer to a matrix, the message should speak of the file as it is.
    nearer = any(map(_is_one, map(sum, rows))) or max(map(max, rows)) <= 1
    return dict(zip(matrix, rows, strict=True)) if nearer else matrix


def _is_one(value: float) -> bool:
    return math.isclose(value, 1, abs_tol=1e-6)


def _check(path: Path | str, matrix: Matrix, typed: dict[int, Row]) -> None:
    for line, row in matrix.items():
        for entry in row:
            if not 0 <= entry <= 1:
                raise SpinalError(f"{path}, line {line}: {entry:g} is not a probability (0 to 1)")
        if not _is_one(sum(row)):
            turned = all(map(_is_one, map(sum, zip(*matrix.values(), strict=True))))
            hint = "; the columns do, so transpose the matrix" if turned else ""
            if sum(row) < 1 and "" in typed[line][1:] and not (turned and len(row) > 1):
                hint = f"; column {typed[line].index('', 1) + 1} is empty"
            raise SpinalError(f"{path}, line {line}: the row sums to {sum(row):.8g}, not 1{hint}")
