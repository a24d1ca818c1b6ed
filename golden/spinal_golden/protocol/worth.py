"""What the receiver has heard: the bits that its decoder can get from each symbol."""

import math
from functools import lru_cache

from spinal_golden.code.config import MAX_WEIGHT, Config
from spinal_golden.code.frame import frame
from spinal_golden.protocol.constants import (
    ERASED,
    LACK_BITS,
    NOTCHES,
    SNR_BITS,
    WORTH_UNIT,
    Protocol,
)
from spinal_golden.protocol.words import Header

_GAP = 1.75  # the factor of SNR by which the decoder falls short of capacity
_MOST_OF_K = 0.8  # however good the channel, a search needs more than one pass
SLACK = 1  # notches: a block that lacks no more is tried all the same
MANTISSA_BITS = 5
# By the bits that follow a number's highest, its notches above that power of two.
MANTISSAS = tuple(
    int(NOTCHES * math.log2(1 + (bits + 0.5) / 2**MANTISSA_BITS))
    for bits in range(2**MANTISSA_BITS)
)
# By a word's `lack`, the notches by which what is missing lies below the need.
SHORTFALLS = (
    0,
    *(round(-NOTCHES * math.log2(1 - 2 ** (-lack / NOTCHES))) for lack in range(1, 2**LACK_BITS)),
)
METER_BITS = 9  # the meter adds up this power of two of beats
USUAL_BITS = 5  # and the usual worth follows about this power of two of such sums


def notches(value: int) -> int:
    """About `16 log2(value)`, rounded down; 0 for 0."""
    octave = max(0, value.bit_length() - 1)
    return NOTCHES * octave + MANTISSAS[(value << MANTISSA_BITS >> octave) % 2**MANTISSA_BITS]


@lru_cache(maxsize=16)
def worths(config: Config) -> tuple[int, ...]:
    """A symbol's worth: by its `snr` taken as unsigned, or for other metrics by its weight."""
    most = _MOST_OF_K * min(config.k, config.c)
    if config.metric != "euclid":
        return (0, *[round(WORTH_UNIT * most * 0.75)] * MAX_WEIGHT)
    halves = [code - 2**SNR_BITS * (code >= -ERASED) for code in range(2**SNR_BITS)]
    bits = (min(most, math.log2(1 + 10 ** (half / 20) / _GAP) / 2) for half in halves)
    return tuple(round(WORTH_UNIT * one) for one in bits)


def heard_bits(config: Config) -> int:
    """The width of a block's sum of worths."""
    return (frame(config, config.block_bytes).max_symbols * max(worths(config))).bit_length()


def lack_of(protocol: Protocol, header: Header, length: int, heard: int) -> int:
    """The notches by which a block's worth falls short of the need; 0 if it is to be tried."""
    lack = header.need + protocol.scale(length) - notches(heard)
    is_last_chance = header.stop == protocol.most_subpasses
    return 0 if lack <= SLACK or is_last_chance else min(lack, 2**LACK_BITS - 1)


class Meter:
    """What a symbol is worth now, from the first slot of every beat."""

    def __init__(self, config: Config) -> None:
        self._now = self._usual = max(worths(config)) << METER_BITS
        self._sum = self._beats = 0
        self._has_measured = False

    def hint(self, worth: int) -> bool:
        """A poll's SNR stands in until symbols have been measured. Tell whether it is taken."""
        if is_taken := worth > 0 and not self._has_measured:
            self._now = self._usual = worth << METER_BITS
        return is_taken

    def add(self, worth: int) -> bool:
        """Take one beat's worth, and tell whether that has completed a sum."""
        self._sum, self._beats = self._sum + worth, self._beats + 1
        if self._beats < 2**METER_BITS:
            return False
        self._now, self._sum, self._beats = self._sum, 0, 0
        change = self._now - self._usual >> USUAL_BITS
        self._usual = self._usual + change if self._has_measured else self._now
        self._has_measured = True
        return True

    @property
    def is_fading(self) -> bool:
        return self._now < self._usual

    @property
    def worth(self) -> int:
        """In notches. A fade may end, so in one it is halfway to the usual worth."""
        return notches(max(self._now, self._now + self._usual >> 1) >> METER_BITS)
