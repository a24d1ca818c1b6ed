"""Numbers and names as people type them."""

import difflib
import math
import re
from collections.abc import Iterable

from spinal_golden.support.errors import SpinalError

_LOOKALIKES = {
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d"), "-"),
    **dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), " "),
    **dict.fromkeys(map(ord, "\u201c\u201d\u201e"), '"'),
    **dict.fromkeys(map(ord, "\u2018\u2019"), "'"),
    **{ord(digit) + 0xFEE0: digit for digit in "0123456789.+"},  # their full-width forms
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a\0"), None),
}
NUMBER = re.compile(r"[+-]?((\d+(\.\d*|,\d+)?|[.,]\d+)(e[+-]?\d+)?|nan|inf|infinity|∞)", re.I)


def plain(text: str) -> str:
    """Replace a word processor's minus, spaces and quotes with ASCII's."""
    return text.translate(_LOOKALIKES)


def quoted(text: str) -> str:
    """Quote a user's text for a message, on one short line."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def number(text: str, where: str) -> float:
    """Read a finite number, with a decimal point or comma. `where` begins the message if not."""
    typed = plain(text).strip()
    if not NUMBER.fullmatch(typed):
        found = f"{quoted(typed)} is not a number" if typed else "a number is missing"
        raise SpinalError(f"{where}: {found}")
    value = float(typed.replace(",", ".").replace("∞", "inf"))
    if not math.isfinite(value):
        raise SpinalError(f"{where}: {quoted(typed)} is not a finite number")
    return value


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest one, or else all of them."""
    names = list(known)
    close = difflib.get_close_matches(word.lower(), names, 1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(names)}"


def folded(word: str) -> str:
    """A name in the one spelling that comparisons use."""
    return re.sub(r"[-\s]+", "_", plain(word).strip().lower())


def choose(word: str, known: Iterable[str], what: str) -> str:
    """Find a name whatever its case and spacing, or refuse it as an unknown `what`."""
    names = {folded(name): name for name in known}
    if folded(word) not in names:
        raise SpinalError(f"unknown {what} {quoted(word)}; {suggestion(word, names.values())}")
    return names[folded(word)]
