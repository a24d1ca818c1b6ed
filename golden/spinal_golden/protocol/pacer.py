"""The burst rule: how many subpasses to send, so that blocks take a given mean of attempts."""

from dataclasses import dataclass

from spinal_golden.protocol.constants import (
    FEWEST_ATTEMPTS,
    FRUGAL,
    LEAP,
    LONG_STREAK,
    ONE_ATTEMPT,
    Protocol,
)
from spinal_golden.protocol.worth_tables import SHORTFALLS


@dataclass
class Pacer:
    """Failures raise the aim and successes lower it, by amounts that balance at `attempts`.

    Without groups no word tells a worth or a lack, so the aim itself has to follow the channel.
    """

    protocol: Protocol
    attempts: int  # in sixteenths
    streak: int = 0  # without groups, it grows while blocks decode at their first attempt
    worth: int = 0  # of a symbol, as the receiver last told it

    def __post_init__(self) -> None:
        self.attempts = max(self.attempts, FEWEST_ATTEMPTS)
        self.aim = self.protocol.starting_aim

    @property
    def need(self) -> int:
        return self.aim >> self.protocol.fraction_bits

    def _size(self, need: int) -> int:
        sizes = self.protocol.burst_sizes
        return sizes[min(max(0, need - self.worth), len(sizes) - 1)]

    @property
    def first(self) -> int:
        """The subpasses of a first burst."""
        return self._size(self.need)

    def _is_overdue(self, failures: int) -> bool:
        return failures > self.attempts >> 3

    def _grown(self, sent: int, failures: int) -> int:
        shift = self.protocol.step_shift(self.attempts) - self._is_overdue(failures)
        return sent + max(1, (sent + (1 << shift - 1)) >> shift)

    def total(self, sent: int, failures: int, lack: int) -> int:
        """The subpasses in all after a further burst. `failures` counts the earlier ones."""
        grown = self._grown(sent, failures)
        if not self.protocol.has_groups:
            return max(grown, self.first)
        return max(grown, sent + self._size(self.need - SHORTFALLS[lack])) if lack else grown

    def learn(self, sent: int, failures: int, decoded: int, failed: int) -> None:
        """Learn from an answer in which so many blocks decoded and failed on `sent` subpasses."""
        first, spare, is_frugal = self.first, self.attempts - ONE_ATTEMPT, self.attempts < FRUGAL
        # Blocks that were sent before the last leaps must not push the aim any further.
        is_near = sent <= first + (first >> 3) if is_frugal else sent < 2 * first
        is_long = self.streak >= LONG_STREAK << 2 * is_frugal
        fall = spare + LEAP * (is_long and is_near)
        rise = LEAP if self._is_overdue(failures) and sent >= first else ONE_ATTEMPT
        rise *= self._grown(sent, failures) >= first
        self.aim = min(max(0, self.aim + failed * rise - decoded * fall), self.protocol.highest_aim)
        if not failures and not self.protocol.has_groups:
            self.streak = 0 if failed else self.streak + decoded * spare * (not is_long)
