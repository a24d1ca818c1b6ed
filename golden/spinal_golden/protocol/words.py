"""The two control words."""

from collections.abc import Mapping
from typing import NamedTuple

from spinal_golden.protocol.constants import Carries, Says


class Header(NamedTuple):
    """Goes with each burst, or alone as a poll. Session 0 asks for a session."""

    carries: int = Carries.NOTHING
    session: int = 0
    context: int = 0
    number: int = 0
    turn: int = 0
    round: int = 0
    length: int = 0
    ends: int = 0


class Feedback(NamedTuple):
    """The receiver's word."""

    says: int = Says.WELCOME
    session: int = 0
    context: int = 0
    number: int = 0
    turn: int = 0
    base: int = 0


def pack(word: Header | Feedback, widths: Mapping[str, int]) -> int:
    """A word's bits, with its first field lowest."""
    bits = 0
    for value, width in zip(reversed(word), reversed(list(widths.values())), strict=True):
        bits = bits << width | value
    return bits


def unpack(bits: int, widths: Mapping[str, int]) -> list[int]:
    """The fields of a word, in order."""
    values = []
    for width in widths.values():
        bits, value = divmod(bits, 1 << width)
        values.append(value)
    return values


def scrambled(payload: bytes, round: int) -> bytes:
    """A payload as a round sends it. Scrambling it again restores it."""
    return bytes(byte ^ round for byte in payload)
