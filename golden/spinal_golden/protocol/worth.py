"""What the receiver has heard: the bits that its decoder can get from each symbol."""

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import (
    LACK_BITS,
    NOTCHES,
    Protocol,
)
from spinal_golden.protocol.words import Header
from spinal_golden.protocol.worth_tables import (
    MANTISSA_BITS,
    MANTISSAS,
    METER_BITS,
    SLACK,
    USUAL_BITS,
    worths,
)


def notches(value: int) -> int:
    """About `16 log2(value)`, rounded down; 0 for 0."""
    octave = max(0, value.bit_length() - 1)
    return NOTCHES * octave + MANTISSAS[(value << MANTISSA_BITS >> octave) % 2**MANTISSA_BITS]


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
