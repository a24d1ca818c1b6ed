"""Working out, from a table's first lines, how it was saved."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile.words import NUMBER, plain, quoted

SPACES, NONE = " ", "\0"
_DELIMITERS = ("\t", ";", ",", "|", SPACES)  # the earlier wins a tie
# What a spreadsheet writes where a number should be. Its row is data, not a comment or a title.
_NO_VALUE = re.compile(r"#[A-Z][A-Z/0]*[!?]|#?[Nn]/[Aa]\b|Err:\d+")
# What instruments and loggers put under a column's name: its unit or its type, or a rule.
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-:=_ ]*|db[a-z]{0,3}|decibels?|[mµu]?v|volts?|a\.? ?u\.?|adu|lsbs?"
    r"|arb\.?( units?)?|counts?|units?|unitless|dimensionless|lin(ear)?|ratio"
    r"|float\d*|double|u?int\d*|smp|avg",
    re.I,
)


@dataclass(frozen=True)
class Dialect:
    """Where a table's numbers are."""

    delimiter: str
    skip: int  # lines of title and header
    width: int  # cells in a row
    columns: tuple[int, ...]  # those to read
    header: tuple[str, ...] | None  # their names, each with any unit that a row below it gave


def cells(line: str, delimiter: str) -> list[str]:
    """Split a line, less its comment and its empty cells at the end."""
    line = plain(line).rstrip()
    if not _NO_VALUE.match(line.lstrip()):
        line = re.sub(r"(^\s*#|\s#\s|^```).*", "", line).rstrip()
    if delimiter == SPACES:
        found = [cell.strip('"') for cell in line.split()]
    elif '"' in line and len(line) < csv.field_size_limit():
        found = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        found = line.split(delimiter)
    found = [cell.strip() for cell in found]
    while found and not found[-1]:
        found.pop()
    return found


def _numbers(row: Sequence[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell) or _NO_VALUE.fullmatch(cell)) for cell in row)


def _delimiter(lines: Sequence[str]) -> str:
    """Choose the delimiter under which most cells of the last lines are numbers."""
    sample = [line for line in lines if re.search(r"\d", line) and cells(line, NONE)][-20:]

    def share(delimiter: str) -> float:
        rows = [list(filter(None, cells(line, delimiter))) for line in sample]
        return sum(_numbers(row) / len(row) for row in rows if row)

    def in_use(delimiter: str) -> bool:
        users = sum(delimiter in plain(line).strip(" \n") for line in sample)
        return delimiter == "," or 2 * users >= len(sample)

    return max(filter(in_use, _DELIMITERS), key=share)


def detect(
    path: Path | str,
    lines: Sequence[str],
    wanted: Callable[[str], bool] | None,
    expected: str,
    least_columns: int,
) -> Dialect:
    """Find the delimiter, the header and the columns. See `stream_table` for the arguments."""
    delimiter = _delimiter(lines)
    rows = [cells(line, delimiter) for line in lines]
    numeric = [index for index, row in enumerate(rows) if _numbers(row)]
    if not numeric:
        blank = not any(plain(line).strip() for line in lines)
        raise SpinalError(f"{path} is empty" if blank else f"{path} has no rows of numbers")
    pure = [index for index in numeric if _numbers(rows[index]) == sum(map(bool, rows[index]))]
    width = Counter(len(rows[index]) for index in numeric[::-1]).most_common(1)[0][0]

    # Whatever stands above the numbers is a title or a header, even behind a comment's mark.
    above = {
        index: cells(lines[index].lstrip(" #%"), delimiter)
        for index in range(pure[0] if pure else numeric[-1])
    }
    texts = [index for index, row in above.items() if row and not _numbers(row)]
    named = [index for index in texts if wanted and any(wanted(c.lower()) for c in above[index])]
    full = [index for index in named if len(above[index]) >= width]
    single = least_columns == 1 and not (named and len(above[named[-1]]) > 1)
    decimals = delimiter == "," and single and _one_column(lines, numeric)
    if decimals:
        if not named:
            first = next(index for index in numeric if "," in lines[index])
            raise SpinalError(
                f"{path}, line {first + 1}: {quoted(lines[first].strip())} may be two numbers or "
                f"have a decimal comma; add a header with {expected}"
            )
        delimiter, width = NONE, 1
    headers = full or [index for index in named if decimals or len(above[index]) > 1]
    if wanted and headers:
        names = above[headers[-1]]
        columns = tuple(place for place, name in enumerate(names) if wanted(name.lower()))
        header, skip = [names[place] for place in columns], headers[-1] + 1
        for row, line in zip(rows[skip:], lines[skip:], strict=True):
            if (units := _units(row, columns)) is None or line.strip() == '""':
                break
            pairs = zip(header, units, strict=True)
            header, skip = [f"{name} ({unit})" if unit else name for name, unit in pairs], skip + 1
        return Dialect(delimiter, skip, len(names), columns, tuple(header))

    titles = [index for index in texts if rows[index]]
    if wanted and titles and len(rows[titles[-1]]) >= width:
        raise SpinalError(
            f"{path}, line {titles[-1] + 1}: the header {quoted(lines[titles[-1]].strip())} "
            f"does not have {expected}"
        )
    skip = titles[-1] + 1 if titles else 0
    used = [place for place in range(width) if any(any(r[place : place + 1]) for r in rows[skip:])]
    return Dialect(delimiter, skip, width, tuple(range(used[0], width)), None)


def _units(row: Sequence[str], columns: Sequence[int]) -> list[str] | None:
    """The units of the chosen columns, or None if the row may be data, however faulty."""
    chosen = [row[place] if place < len(row) else "" for place in columns]
    if _numbers(row) or any(re.match(r"\d+[-:/.]\d", cell) for cell in row):  # or a time stamp
        return None
    return (
        [unit.strip("()[]-:=_ ") for unit in chosen] if all(map(_UNIT.fullmatch, chosen)) else None
    )


def _one_column(lines: Sequence[str], numeric: Sequence[int]) -> bool:
    """Tell whether every row, commas and all, could be one number."""
    rows = [cells(lines[index], NONE)[0] for index in numeric]
    return any("," in row for row in rows) and _numbers(rows) == len(rows)
