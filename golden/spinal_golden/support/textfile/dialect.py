"""Working out, from a table's first lines, how it was saved."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile.rows import (
    GAPS,
    NONE,
    SPACES,
    STAMP,
    Row,
    Warn,
    after_titles,
    cells,
    find_delimiter,
    first_row,
    is_keyed,
    is_number,
    is_total,
    numbers,
    split,
    taken_for_names,
)
from spinal_golden.support.textfile.words import plain, quoted

# What instruments, loggers and pandas put under a column's name: its unit or its type, the
# statistic that it holds, or a rule.
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-:=_ ]*|db[a-z]{0,3}|decibels?|[mµu]?v|volts?|a\.? ?u\.?|adu|lsbs?"
    r"|arb\.?( units?)?|counts?|units?|unitless|dimensionless|lin(ear)?|ratio"
    r"|float\d*|double|u?int\d*|smp|avg|mean|median|std|var|sem|min|max|sum",
    re.I,
)


@dataclass(frozen=True)
class Columns:
    """Which columns of a table to read. The others may hold anything."""

    wanted: Callable[[str], bool]  # takes a name in lower case
    expected: str  # describes them, for messages
    unit: str = ""  # in lower case; a number may end in it
    # Given the wanted names with their units, says which of them to keep, or refuses them.
    narrow: Callable[[Sequence[str]], Sequence[int]] = lambda names: range(len(names))


@dataclass(frozen=True)
class Dialect:
    """Where a table's numbers are."""

    delimiter: str
    skip: int  # lines of title and header
    least: int  # cells in a row
    width: int  # and the most
    columns: tuple[int, ...]  # those to read
    header: tuple[str, ...] | None = None  # their names, each with any unit from a row below it
    heading: tuple[Row, ...] = ()  # the rows of names and units, which joined files repeat
    totals: bool = True  # rows that are labelled as totals are not data
    keyed: bool = False  # the rows of data are labelled with times or numbers


def detect(path: Path | str, lines: Sequence[str], columns: Columns, warn: Warn) -> Dialect:
    """Find the delimiter, the header and the columns."""
    delimiter = find_delimiter(lines, columns.wanted)
    rows = [cells(line, delimiter) for line in lines]
    first = first_row(rows)
    # Whatever stands above the numbers is a title or a header, even behind a comment's mark.
    above = [cells(line.lstrip(" #%"), delimiter) for line in lines[:first]]
    named = [
        at
        for at, row in enumerate(above)
        if any(columns.wanted(cell.lower()) for cell in row)
        and (not numbers(row) or len(row) - numbers(row) > 1)
    ]
    if first is None:
        if named:  # the parser will name the first cell that is not a number
            return _with_header(path, lines, delimiter, named[0], columns)
        blank = not any(plain(line).strip() for line in lines)
        raise SpinalError(f"{path} is empty" if blank else f"{path} has no rows of numbers")

    body = [row for row in rows[first:] if numbers(row)]
    width = Counter(map(len, body[::-1])).most_common(1)[0][0]
    # R, and pandas in print, give the column of row names no name. But 1,5 may be one number.
    counts = [row[0] for row in body[:3]] in (["0", "1", "2"], ["1", "2", "3"])
    points = any("." in cell for row in body for cell in row)
    in_quotes = re.match(r'"[^"]*"[^"]*$|"\d+"', lines[first])
    row_names = in_quotes or (counts and (delimiter != "," or points))
    if row_names and named and {len(row) for row in body} == {len(above[named[-1]]) + 1}:
        return _with_header(path, lines, delimiter, named[-1], columns, shift=1)

    # A header of several names settles what a comma is. Pandas heads a series with ",0".
    alone = not (named and len(above[named[-1]]) > 1) and ",0" not in lines[: first + 1]
    if delimiter == "," and alone and _one_column(lines[first:]):
        if not named or counts:
            at = next(at for at in range(first, len(lines)) if "," in lines[at])
            raise SpinalError(
                f"{path}, line {at + 1}: {quoted(lines[at].strip())} may be two numbers or "
                f"have a decimal comma; add a header with {columns.expected}, that names "
                "every column"
            )
        delimiter, width = NONE, 1
    headers = [at for at in named if len(above[at]) >= width]
    headers = headers or [at for at in named if len(above[at]) > 1]
    if headers:
        header = max(headers, key=lambda at: (not numbers(above[at]), at))
        return _with_header(path, lines, delimiter, header, columns)

    skip = after_titles(rows, first)
    titles = [at for at in range(skip) if rows[at] and not numbers(rows[at])]
    if titles and len(rows[titles[-1]]) >= width:
        raise SpinalError(
            f"{path}, line {titles[-1] + 1}: the header {quoted(lines[titles[-1]].strip())} "
            f"does not have {columns.expected}"
        )
    top, *below = [row for row in rows[skip:] if numbers(row)]
    start = next(at for at in range(width) if any(any(row[at : at + 1]) for row in [top, *below]))
    if _numbers_the_columns(top, below):
        warn(taken_for_names(path, skip + 1, lines[skip]))
        skip, start = skip + 1, top.index("0")
    return Dialect(delimiter, skip, width, width, tuple(range(start, width)))


def _with_header(
    path: Path | str, lines: Sequence[str], delimiter: str, at: int, want: Columns, shift: int = 0
) -> Dialect:
    """The dialect of a table whose header is line `at`, less the names of `shift` columns."""
    line = lines[at].lstrip(" #%")
    names, heading, skip = [""] * shift + cells(line, delimiter), [cells(line, delimiter)], at + 1
    columns = [place for place, name in enumerate(names) if want.wanted(name.lower())]
    header = [names[place] for place in columns]
    rows = [cells(below, delimiter, len(names)) for below in lines[skip:]]
    data = next((row for row in rows if numbers(row)), [])
    for row, below in zip(rows, lines[skip:], strict=True):
        if (units := _units(row, columns)) is None or below.strip() == '""':
            break
        if len(heading) == 1 and _lacks_its_values(row, data, columns):
            break
        pairs = zip(header, units, strict=True)
        header, skip = [f"{name} ({unit})" if unit else name for name, unit in pairs], skip + 1
        heading += [row] if any(units) else []
    try:
        kept = want.narrow(header)
    except SpinalError as error:
        raise SpinalError(f"{path}, line {at + 1}: {error}") from None
    chosen = tuple(columns[place] for place in kept)
    rows = [row for row in rows[skip - at - 1 :] if row]
    least = max(chosen) + 1
    if delimiter in (SPACES, GAPS):
        # Spaces cannot mark an empty cell, so a later number would move into its place.
        places = (place for row in rows for place, cell in enumerate(row) if is_number(cell))
        least = max([least, *(place + 1 for place in places if place < len(names))])
    width = max(len(names), len(split(line.partition(" # ")[0], delimiter)))
    totals = not (rows and is_total(rows[0], chosen))
    chosen_names = tuple(header[place] for place in kept)
    keyed = bool(rows) and is_keyed(rows[0], chosen)
    layout = delimiter, skip, least, width, chosen
    return Dialect(*layout, chosen_names, tuple(heading), totals, keyed)


def _units(row: Sequence[str], columns: Sequence[int]) -> list[str] | None:
    """The units of the chosen columns, or None if the row may be data, however faulty."""
    chosen = [row[place] if place < len(row) else "" for place in columns]
    if numbers(row) or any(map(STAMP.match, row)):
        return None
    return (
        [unit.strip("()[]-:=_ ") for unit in chosen] if all(map(_UNIT.fullmatch, chosen)) else None
    )


def _lacks_its_values(row: Row, data: Row, columns: Sequence[int]) -> bool:
    """Tell a first row with empty cells from units: it has a word where `data` has one too."""
    if any(cell for at, cell in enumerate(row) if at in columns):
        return False
    others = [other for cell, other in zip(row, data, strict=False) if cell and other]
    return not all(is_number(other) or STAMP.match(other) for other in others)


def _one_column(lines: Sequence[str]) -> bool:
    """Tell whether every row, commas and all, could be one number."""
    rows = [cells(line, NONE)[0] for line in lines if numbers(cells(line, ","))]
    rows = [row for row in rows if not is_total(row.split(","), ())]
    return any("," in row for row in rows) and numbers(rows) == len(rows)


def _numbers_the_columns(top: Row, below: Sequence[Row]) -> bool:
    """Tell whether a first row is the 0, 1, 2... that pandas writes for columns without names."""
    indexed = not top[0] and bool(below) and all(row[0] for row in below)
    names = top[indexed:]
    if not below or names != [str(place) for place in range(len(names))]:
        return False
    values = [cell for row in below for cell in row]
    # A writer that puts a mark in every number would have written 0.0 for a zero.
    marked = all(re.search(r"[.,e]", cell) for cell in values)
    sure = len(names) > 1 or any(re.search(r"[.,]0$|\d{9}", cell) for cell in values)
    return indexed or len(names) > 4 or (marked and sure)
