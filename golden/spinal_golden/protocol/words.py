"""The two control words. The fields that only groups have are 0 without them."""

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
    last: int = 0
    mask: int = 0
    start: int = 0
    stop: int = 0
    need: int = 0

    @property
    def blocks(self) -> list[int]:
        """The places in the group of the blocks that the burst carries."""
        return places(self.mask or 1)

    @property
    def group(self) -> tuple[int, int, int, int]:
        """What all headers of one group have in common."""
        return self.number, self.length, self.ends, self.last


class Feedback(NamedTuple):
    """The receiver's word."""

    says: int = Says.WELCOME
    session: int = 0
    context: int = 0
    number: int = 0
    turn: int = 0
    base: int = 0
    mask: int = 0
    failed: int = 0
    lack: int = 0
    worth: int = 0


def places(mask: int) -> list[int]:
    return [place for place in range(mask.bit_length()) if mask >> place & 1]


def pack(word: Header | Feedback, widths: Mapping[str, int]) -> int:
    """A word's bits, with its first field lowest."""
    bits = 0
    for name, width in reversed(list(widths.items())):
        bits = bits << width | getattr(word, name)
    return bits


def unpack(bits: int, widths: Mapping[str, int]) -> list[int]:
    """The fields of a word, in order."""
    values = []
    for width in widths.values():
        bits, value = divmod(bits, 1 << width)
        values.append(value)
    return values
