"""What an attempt or a request comes to. The values are those on the cores' status ports."""

from enum import IntEnum


class Outcome(IntEnum):
    """The decoder's answer to a request for an attempt."""

    DECODED = 0
    RETRY = 1
    EXHAUSTED = 2
    DELIVERED = 3
    UNCHECKED = 4
    ERROR = 5
    FULL = 6


class Refusal(IntEnum):
    """Why the encoder turned an input down."""

    TOO_LONG = 1
    EMPTY = 2
    NO_PASSES = 3
    NO_CONTEXT = 4
