"""The burst rule: how many subpasses to send, so that blocks take a given mean of attempts."""

from dataclasses import dataclass

from spinal_golden.protocol.constants import (
    AIM_FRACTION_BITS,
    FEWEST_ATTEMPTS,
    LEAP,
    LONG_STREAK,
    ONE_ATTEMPT,
    Protocol,
    step_shift,
)


@dataclass
class Pacer:
    """Failures raise the aim and successes lower it, by amounts that balance at `attempts`."""

    protocol: Protocol
    attempts: int  # in sixteenths
    streak: int = 0  # grows while blocks decode at their first attempt

    def __post_init__(self) -> None:
        self.attempts = max(self.attempts, FEWEST_ATTEMPTS)
        self.aim = self.protocol.starting_aim

    @property
    def first(self) -> int:
        """The subpasses of a first burst."""
        return self.protocol.first_bursts[self.aim >> AIM_FRACTION_BITS]

    def decoded(self, sent: int, failures: int) -> None:
        """Learn from a block that decoded on `sent` subpasses, after so many failed attempts."""
        spare, long = self.attempts - ONE_ATTEMPT, self.streak >= LONG_STREAK
        leaps = long and sent < 2 * self.first
        self.aim = max(0, self.aim - spare - leaps * LEAP)
        if not failures and not long:
            self.streak += spare

    def failed(self, sent: int, failures: int) -> int:
        """Learn from a failure on `sent` subpasses; return the total to send for the next try."""
        first, overdue = self.first, failures > self.attempts >> 3
        shift = step_shift(self.attempts) - overdue
        total = sent + max(1, (sent + (1 << shift - 1)) >> shift)
        if not failures:
            self.streak = 0
        # A failure on far less than the present first burst says nothing about that burst.
        if total >= first:
            rise = LEAP if overdue and sent >= first else ONE_ATTEMPT
            self.aim = min(self.aim + rise, self.protocol.highest_aim)
        return max(total, first)
