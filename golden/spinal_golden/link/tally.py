"""Counts over many blocks, and the rates that follow from them."""

import math
from collections import Counter
from dataclasses import dataclass, field

from spinal_golden.link.link import Delivery

# Capacities are summed as integers, so a total does not depend on how blocks were shared out.
_UNIT = 2**64


@dataclass
class Tally:
    """Sums over blocks. Its size does not grow with their number."""

    blocks: int = 0
    undecoded: int = 0
    false_accepts: int = 0
    attempts: int = 0
    symbols: int = 0
    bits: int = 0  # of payloads that arrived right
    offered: int = 0  # the capacity of the symbols sent
    bits_squared: int = 0
    bits_by_offered: int = 0
    offered_squared: int = 0
    needed: Counter[int] = field(default_factory=Counter)  # right blocks, by their symbols

    def count(self, delivery: Delivery) -> None:
        right = delivery.received == delivery.sent
        bits, offered = 8 * len(delivery.sent) * right, int(delivery.capacity * _UNIT)
        self.blocks += 1
        self.attempts += delivery.attempts
        self.symbols += delivery.symbols
        self.bits += bits
        self.offered += offered
        self.bits_squared += bits * bits
        self.bits_by_offered += bits * offered
        self.offered_squared += offered * offered
        if right:
            self.needed[delivery.symbols] += 1
        elif delivery.received is None:
            self.undecoded += 1
        else:
            self.false_accepts += 1

    def offer(self, capacity: float) -> None:
        """Add the capacity, in bits, of symbols that belong to no one block."""
        self.offered += int(capacity * _UNIT)

    def merged(self, other: "Tally") -> "Tally":
        """The tally of both sets of blocks."""
        sums = {key: value + vars(other)[key] for key, value in vars(self).items()}
        return Tally(**sums)

    def symbols_needed(self, percent: int) -> int | None:
        """The symbols within which `percent` of all blocks arrived, if so many did."""
        arrived = 0
        for symbols, blocks in sorted(self.needed.items()):
            arrived += blocks
            if 100 * arrived >= percent * self.blocks:
                return symbols
        return None

    @property
    def bits_per_symbol(self) -> float:
        return self.bits / self.symbols if self.symbols else 0.0

    @property
    def capacity(self) -> float:
        """The mean capacity of the symbols sent."""
        return self.offered / (self.symbols * _UNIT) if self.symbols else 0.0

    @property
    def fraction(self) -> float:
        """The rate over the capacity; 0 where there is no capacity."""
        return self.bits * _UNIT / self.offered if self.offered else 0.0

    @property
    def stderr(self) -> float | None:
        """The standard error of `fraction`, a ratio of two sums. One block gives none."""
        if self.blocks < 2:
            return None
        if not self.offered:
            return 0.0
        residuals = (
            self.bits_squared * self.offered**2
            - 2 * self.bits_by_offered * self.bits * self.offered
            + self.offered_squared * self.bits**2
        )
        return math.sqrt(residuals * self.blocks * _UNIT**2 / ((self.blocks - 1) * self.offered**4))
