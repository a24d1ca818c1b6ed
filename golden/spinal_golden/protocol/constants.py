"""The protocol's codes, widths and tables, which the model and the RTL share."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from spinal_golden.code.config import Config
from spinal_golden.support.errors import SpinalError


class Carries(IntEnum):
    """What follows a header."""

    NOTHING = 0  # a poll
    FIRST = 1  # a block's symbols from its start
    NEXT = 2  # the symbols that follow those already heard


class Says(IntEnum):
    """What a feedback word means."""

    WELCOME = 0
    DECODED = 1
    MORE = 2
    MISSED = 3


SESSION_BITS, TURN_BITS, ROUND_BITS = 3, 3, 3
TIMEOUT_BITS = 24
SILENT_VISITS = 2  # visits that a block lets pass before it polls

# The burst rule. `attempts` counts sixteenths, and the aim is a logarithm of the first burst.
ONE_ATTEMPT = 16
FEWEST_ATTEMPTS, MOST_ATTEMPTS = 17, 255
AIM_FRACTION_BITS, SIZES_PER_OCTAVE = 8, 16
LEAP = 128
LONG_STREAK = 160
MOST_FAILURES = 63

SNR_BITS, ERASED = 8, -128  # an SNR counts half decibels


def check_linkable(config: Config) -> None:
    if not config.crc:
        raise SpinalError("the link cores need a CRC to tell when a block has arrived: set crc=24")


def sixteenths(attempts: float) -> int:
    """The value of the sender's `attempts` input for a mean number of attempts."""
    if not 1 <= attempts <= 16:
        raise SpinalError(f"the link cores take 1 to 16 attempts a block, not {attempts:g}")
    return min(max(round(attempts * ONE_ATTEMPT), FEWEST_ATTEMPTS), MOST_ATTEMPTS)


def step_shift(attempts: int) -> int:
    """A further burst is what has been sent so far, shifted right by this much."""
    return 2 + (attempts >= 24) + (attempts >= 48) + (attempts >= 96)


@dataclass(frozen=True)
class Protocol:
    """The numbers that follow from a configuration. Both ends must have the same."""

    config: Config

    @cached_property
    def slot_bits(self) -> int:
        return (4 * self.config.contexts - 1).bit_length()

    @cached_property
    def window(self) -> int:
        """Blocks that the receiver can hold: enough that a slow one seldom idles the contexts."""
        return 2**self.slot_bits

    @cached_property
    def number_bits(self) -> int:
        """Block numbers wrap after 16 windows."""
        return self.slot_bits + 4

    @cached_property
    def header_widths(self) -> dict[str, int]:
        return {
            "carries": 2,
            **self._address_widths,
            "round": ROUND_BITS,
            "length": self.config.block_bytes.bit_length(),
            "ends": 1,
        }

    @cached_property
    def feedback_widths(self) -> dict[str, int]:
        return {"says": 2, **self._address_widths, "base": self.number_bits}

    @property
    def _address_widths(self) -> dict[str, int]:
        return {
            "session": SESSION_BITS,
            "context": max(1, (self.config.contexts - 1).bit_length()),
            "number": self.number_bits,
            "turn": TURN_BITS,
        }

    def subpasses(self, length: int) -> int:
        """All the subpasses that a block has. A short one has fewer in each pass."""
        return self.config.max_passes * min(self.config.subpasses, self.config.levels(length))

    @cached_property
    def first_bursts(self) -> tuple[int, ...]:
        """A first burst's subpasses, for each whole value of the aim."""
        most, sizes = self.subpasses(self.config.block_bytes), [1]
        while sizes[-1] < most:
            sizes.append(min(most, round(2 ** (len(sizes) / SIZES_PER_OCTAVE))))
        return tuple(sizes)

    @cached_property
    def highest_aim(self) -> int:
        return (len(self.first_bursts) << AIM_FRACTION_BITS) - 1

    @cached_property
    def starting_aim(self) -> int:
        """After a reset, the sender tries the fewest symbols that could hold a block's bits."""
        fewest = self.config.subpasses * self.config.k // self.config.c
        below = sum(size < fewest for size in self.first_bursts[:-1])
        return below << AIM_FRACTION_BITS

    @cached_property
    def timeout(self) -> int:
        """Clocks that suit the sender's `timeout` input, before the modem's round trip is added.

        It is about what one attempt takes on a full decoder, on a poor channel.
        """
        config = self.config
        if config.search == "stack":
            steps, children = config.max_steps // 2, 2**config.k
        else:
            steps, children = config.levels(config.block_bytes), config.beam * 2**config.k
        folds = -(-children // config.lanes)
        return min(steps * (48 + config.contexts * folds * 8 // config.batch), 2**TIMEOUT_BITS - 1)

    def spell(self, timeout: int) -> int:
        """The clocks of silence between two visits, for a value of the sender's `timeout` input."""
        contexts = self.config.contexts
        return (timeout + (1 << (32 * contexts - 1).bit_length())) // contexts

    def distance(self, start: int, number: int) -> int:
        """How many blocks `number` lies after `start`."""
        return (number - start) % 2**self.number_bits
