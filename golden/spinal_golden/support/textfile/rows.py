"""Cutting a table's lines into cells, and telling which rows hold its data."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence

from spinal_golden.support.textfile.words import NUMBER, plain, quoted

Row = list[str]
Warn = Callable[[str], None]

SPACES, GAPS, NONE = " ", "  ", "\0"  # GAPS are wide, so that a cell may hold single spaces
LONGEST_CELL = 20  # lines
_DELIMITERS = ("\t", ";", ",", "|", SPACES, GAPS)  # the earlier wins a tie
# What a spreadsheet or R writes where a number should be. Its row is data, not a title.
_NO_VALUE = re.compile(r"#[A-Z][A-Z/0]*[!?]|#?[Nn]/[Aa]\b|Err:\d+|NA$|NaT$")
_QUANTITY = re.compile(rf"({NUMBER.pattern}) ?(db|%)?", re.I)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
STAMP = re.compile(rf"\d+[-:/.]\d|\d+[- ]{_MONTH}[- ]\d|(\w+,? )?{_MONTH} +\d", re.I)
_OPEN_QUOTE = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')
_CLOSE_QUOTE = re.compile(r'([^"]|"")*" *($|[,;\t|])')
# The labels of rows that sum up the others. A statistic's may also be a setting's name.
_TOTAL = re.compile(r"((.+ )?(sub-?)?totals?|sum)\s*:?", re.I)
_STATISTIC = re.compile(
    r"(overall |grand )?(totals?|sum|summe|gesamt|mean|average|avg|median|min(imum)?|max(imum)?"
    r"|sd|std|std?\.? ?dev|standard deviation|var(iance)?|count|all|overall|(25|50|75)%)"
    r"( snr)?\.?\s*([:=,].*)?",
    re.I,
)


def split(line: str, delimiter: str) -> Row:
    """Cut a line into its cells, the empty ones included."""
    line = plain(line).rstrip(" \r\n")
    if delimiter in (SPACES, GAPS):
        # A unit in brackets belongs to the name before it.
        word = r"\S+(?: [(\[][^\d\s]+[)\]])?" if delimiter == SPACES else r"\S+(?: \S+)*"
        found = [cell.strip('"') for cell in re.findall(rf'(?:"[^"]*")+|{word}', line)]
    elif '"' in line and len(line) < csv.field_size_limit():
        found = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        found = line.split(delimiter)
    return [cell.strip() for cell in found]


def cells(line: str, delimiter: str, least: int = 0) -> Row:
    """Cut a line, less its comment and its empty cells at the end.

    A # that would leave fewer than `least` cells is part of a text, and starts no comment.
    """
    line = plain(line)
    if re.match(r"\s*#|```", line) and not _NO_VALUE.match(line.lstrip()):
        return []
    found = split(re.sub(r"\s#\s.*", "", line), delimiter)
    if len(found) < least:
        found = split(line, delimiter)
    while found and not found[-1]:
        found.pop()
    return found


def whole_rows(text: str) -> list[str]:
    """Split text into lines. A quoted cell's later lines join its first, and are left empty."""
    lines = text.split("\n")
    if '"' not in text:
        return lines
    for first in range(len(lines)):
        while lines[first].count('"') % 2 and _OPEN_QUOTE.search(lines[first]):
            later = range(first + 1, min(len(lines), first + LONGEST_CELL))
            last = next((at for at in later if '"' in lines[at].replace('""', "")), None)
            if last is None or not _CLOSE_QUOTE.match(lines[last]):
                break
            lines[first : last + 1] = [" ".join(lines[first : last + 1]), *[""] * (last - first)]
    return lines


def is_number(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a unit, or stands where one is missing."""
    return bool(_QUANTITY.fullmatch(cell) or _NO_VALUE.fullmatch(cell))


def numbers(row: Sequence[str]) -> int:
    return sum(map(is_number, row))


def find_delimiter(lines: Sequence[str], wanted: Callable[[str], bool]) -> str:
    """Choose the delimiter that cuts a header like the rows, and then leaves the most numbers."""
    sample = [line for line in lines if re.search(r"\d", line) and cells(line, NONE)][-20:]

    def in_use(delimiter: str) -> bool:
        users = sum(delimiter in plain(line).strip(" \n") for line in sample)
        return delimiter == "," or 2 * users >= len(sample)

    def merit(delimiter: str) -> tuple[bool, float, bool]:
        heads = [cells(line.lstrip(" #%"), delimiter) for line in lines]
        widths = {len(row) for row in heads if any(wanted(cell.lower()) for cell in row)} - {1}
        rows = [cells(line, delimiter) for line in sample]
        alike = sum(len(row) in widths and numbers(row) > 0 for row in rows)
        share = sum(numbers(row) / sum(map(bool, row)) for row in rows if row)
        return 2 * alike >= len(rows) > 0, share, bool(widths)

    return max(filter(in_use, _DELIMITERS), key=merit)


def first_row(rows: Sequence[Row]) -> int | None:
    """The first row that is surely not a title: one like most, or as wide and all numbers."""
    shapes = {at: tuple(map(is_number, row)) for at, row in enumerate(rows) if numbers(row)}
    if not shapes:
        return None
    usual = Counter(reversed(shapes.values())).most_common(1)[0][0]
    pure = (True,) * len(usual)
    return next(at for at, shape in shapes.items() if shape in (usual, pure))


def after_titles(rows: Sequence[Row], first: int) -> int:
    """Where the table starts, if no header marks it. A row with numbers may be faulty data."""
    titles = [
        at
        for at, row in enumerate(rows[:first])
        if row and (not numbers(row) or not (is_number(row[0]) or rows[at + 1]))
    ]
    return next(at for at in range(titles[-1] + 1 if titles else 0, first + 1) if rows[at])


def _label(row: Row, columns: Collection[int]) -> str:
    """The first cell of a row that is not one of the numbers to read."""
    labels = (cell for at, cell in enumerate(row) if not (at in columns and is_number(cell)))
    return next(filter(None, labels), "")


def is_keyed(row: Row, columns: Collection[int]) -> bool:
    """Whether a row is labelled with a time or a number."""
    label = _label(row, columns)
    return is_number(label) or bool(STAMP.match(label))


def is_total(row: Row, columns: Collection[int], keyed: bool = False) -> bool:
    """Whether a row sums up others. Among `keyed` rows, so does any statistic."""
    label = _label(row, columns)
    return bool(_TOTAL.fullmatch(label) or (keyed and _STATISTIC.fullmatch(label)))


def footer(rows: Sequence[Row], columns: Collection[int]) -> list[int]:
    """Which of a table's last rows are totals, statistics or remarks, and not data."""
    filled = [at for at, row in enumerate(rows) if row]
    labels = [_label(rows[at], columns) for at in filled]
    # In any language, such a row lacks the time, the number or the name that all others start with.
    keys = [] if 0 in columns else [rows[at][0] for at in filled]
    keyed = max(
        (
            sum(marks)
            for marks in ([bool(STAMP.match(k)) or is_number(k) for k in keys], [*map(bool, keys)])
            if marks == sorted(marks, reverse=True) and len(keys) / 2 < sum(marks) < len(keys)
        ),
        default=len(filled),
    )
    end = len(filled)
    while end > 1:
        row, label = rows[filled[end - 1]], labels[end - 1]
        # A word that names several rows, or the first, is a setting such as min or max.
        statistic = labels.count(label) == 1 and not _STATISTIC.fullmatch(labels[0])
        statistic = statistic and bool(_STATISTIC.fullmatch(label))
        remark = len(row) == 1 < len(rows[filled[0]]) and re.match(r"[^\W\d]{2,}:? \S", label)
        if not (statistic or end > keyed or (remark and keys and not STAMP.match(label))):
            break
        end -= 1
    return filled[end:]


def left_out(path: object, line: int, text: str) -> str:
    return f"{path}, line {line}: {quoted(text.strip())} is left out, as a total or a remark"


def taken_for_names(path: object, line: int, text: str) -> str:
    return f"{path}, line {line}: {quoted(text.strip())} is taken for the columns' names"
