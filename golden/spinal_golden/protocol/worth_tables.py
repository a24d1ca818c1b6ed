"""What a symbol is worth to the decoder: the constants that the model and the RTL share."""

import math
from functools import lru_cache

from spinal_golden.code.config import MAX_WEIGHT, Config
from spinal_golden.protocol.constants import (
    ERASED,
    LACK_BITS,
    NOTCHES,
    SNR_BITS,
    WORTH_UNIT,
)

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
    symbols = config.max_passes * config.levels(config.block_bytes)
    return (symbols * max(worths(config))).bit_length()
