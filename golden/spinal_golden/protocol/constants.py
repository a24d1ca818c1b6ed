"""The protocol's codes, widths and tables, which the model and the RTL share."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from spinal_golden.code.config import PAGE_PASSES, Config
from spinal_golden.code.constants import CRCS
from spinal_golden.support.errors import SpinalError


class Carries(IntEnum):
    """What follows a header."""

    NOTHING = 0  # a poll
    FIRST = 1  # symbols from the start of their blocks
    NEXT = 2  # the symbols that follow those already heard


class Says(IntEnum):
    """What a feedback word means."""

    WELCOME = 0
    DECODED = 1
    MORE = 2
    MISSED = 3


SESSION_BITS, TURN_BITS, ROUND_BITS = 3, 3, 3
TIMEOUT_BITS = 24
SILENT_VISITS = 2  # visits that a group lets pass before it polls
# By round, the steps of 3 dB by which the receiver lowers every weight, in case its SNR is hopeful.
CAUTION = (0, 3, 0, 6, 0, 9, 0, 6)
CHECK_BYTES = 4  # with groups, a packet's own CRC
CHECK = CRCS[8 * CHECK_BYTES]
SESSION_SHIFT = 16  # the session's place in a check's seed, above the number
# The laps of visits after which the sender's outputs `up` and `progress` fall.
DOWN_LAPS, STUCK_LAPS = 16, 128

# The burst rule. `attempts` counts sixteenths. Needs, worths and sizes are *notches*: logarithms
# with 16 to the octave. The aim is the need, with a fraction.
ONE_ATTEMPT = 16
FEWEST_ATTEMPTS, MOST_ATTEMPTS = 17, 255
NOTCHES = 16
LEAP = 128
LONG_STREAK = 160
FRUGAL = 24  # below so many attempts, failures are rare, and a streak must be four times as long
MOST_FAILURES = 63
NEED_BITS, WORTH_BITS, LACK_BITS = 8, 8, 5
LONGEST_FIRST_BURST = 8192  # symbols, unless one block alone takes more
SPARE_PAGES = 0.15  # of the pool: a first burst leaves these to further bursts

SNR_BITS, ERASED = 8, -128  # an SNR counts half decibels
WORTH_UNIT = 256  # a worth counts this many to the bit


def check_linkable(config: Config) -> None:
    if not config.crc:
        raise SpinalError("the link cores need a CRC to tell when a block has arrived: set crc=24")


def sixteenths(attempts: float) -> int:
    """The value of the sender's `attempts` input for a mean number of attempts."""
    if not 1 <= attempts <= 16:
        raise SpinalError(f"the link cores take 1 to 16 attempts a block, not {attempts:g}")
    return min(max(round(attempts * ONE_ATTEMPT), FEWEST_ATTEMPTS), MOST_ATTEMPTS)


@dataclass(frozen=True)
class Protocol:
    """The numbers that follow from a configuration. Both ends must have the same."""

    config: Config

    @cached_property
    def has_groups(self) -> bool:
        return self.config.group_blocks > 1

    @cached_property
    def processes(self) -> int:
        """The groups that can be in flight. Each has `group_blocks` contexts of the decoder."""
        return self.config.contexts // self.config.group_blocks

    @cached_property
    def group_bytes(self) -> int:
        return self.config.group_blocks * self.config.block_bytes

    @cached_property
    def slot_bits(self) -> int:
        return ((2 if self.has_groups else 4) * self.processes - 1).bit_length()

    @cached_property
    def window(self) -> int:
        """Groups that the receiver can hold: enough that a slow one seldom idles the others."""
        return 2**self.slot_bits

    @cached_property
    def number_bits(self) -> int:
        """Numbers wrap after 16 windows."""
        return self.slot_bits + 4

    def distance(self, start: int, number: int) -> int:
        """How many groups `number` lies after `start`."""
        return (number - start) % 2**self.number_bits

    # The words.

    @cached_property
    def header_widths(self) -> dict[str, int]:
        blocks, subpass_bits = self.config.group_blocks, self.most_subpasses.bit_length()
        of_groups = {"last": (blocks - 1).bit_length(), "mask": blocks}
        of_groups |= {"start": subpass_bits, "stop": subpass_bits, "need": NEED_BITS}
        return {
            "carries": 2,
            **self._address_widths,
            "round": ROUND_BITS,
            "length": self.config.block_bytes.bit_length(),
            "ends": 1,
            **(of_groups if self.has_groups else {}),
        }

    @cached_property
    def feedback_widths(self) -> dict[str, int]:
        blocks = self.config.group_blocks
        of_groups = {"mask": blocks, "failed": blocks.bit_length()}
        of_groups |= {"lack": LACK_BITS, "worth": WORTH_BITS}
        widths = {"says": 2, **self._address_widths, "base": self.number_bits}
        return widths | (of_groups if self.has_groups else {})

    @property
    def _address_widths(self) -> dict[str, int]:
        return {
            "session": SESSION_BITS,
            "context": max(1, (self.processes - 1).bit_length()),
            "number": self.number_bits,
            "turn": TURN_BITS,
        }

    # Blocks.

    def coded(self, length: int) -> int:
        """The bytes that a block is coded as. In a group, all blocks need the same subpasses."""
        return max(length, self.shortest) if self.has_groups else length

    @cached_property
    def shortest(self) -> int:
        """The shortest block that has as many subpasses as the longest."""
        lengths = range(1, self.config.block_bytes + 1)
        return next(one for one in lengths if self._in_a_pass(one) == self._in_a_pass(lengths[-1]))

    def _in_a_pass(self, length: int) -> int:
        return min(self.config.subpasses, self.config.levels(length))

    def subpasses(self, length: int) -> int:
        """All the subpasses that a block has. A short one has fewer in each pass."""
        return self.config.max_passes * self._in_a_pass(self.coded(length))

    @cached_property
    def most_subpasses(self) -> int:
        return self.subpasses(self.config.block_bytes)

    # The decoder's pool.

    @cached_property
    def page_shift(self) -> int:
        """The sender counts a page for this power of two of subpasses, which is never too few."""
        return (PAGE_PASSES * self._in_a_pass(self.coded(1))).bit_length() - 1

    def pages(self, subpasses: int) -> int:
        """The pages that the sender counts for one block. Without a pool it counts none."""
        pages = min(self.config.block_pages, -(-subpasses >> self.page_shift))
        return pages if self.config.store_pages else 0

    @cached_property
    def first_pages(self) -> int:
        """The most pages that may be in use once a first burst has begun beside others."""
        return self.config.store_pages - int(SPARE_PAGES * self.config.store_pages)

    @cached_property
    def first_subpasses(self) -> int:
        """The most subpasses of all blocks in a first burst."""
        length = self.config.block_bytes
        return LONGEST_FIRST_BURST * self._in_a_pass(length) // self.config.levels(length)

    # The burst rule.

    @cached_property
    def burst_sizes(self) -> tuple[int, ...]:
        """The subpasses for each notch, up to the first that is a whole block."""
        sizes = [1]
        while sizes[-1] < self.most_subpasses:
            sizes.append(min(self.most_subpasses, round(2 ** (len(sizes) / NOTCHES))))
        return tuple(sizes)

    @cached_property
    def fraction_bits(self) -> int:
        """Those of the aim. Groups have more blocks in flight, so each must move it less."""
        return 10 if self.has_groups else 8

    @cached_property
    def highest_aim(self) -> int:
        notches = 2**NEED_BITS if self.has_groups else len(self.burst_sizes)
        return (notches << self.fraction_bits) - 1

    @cached_property
    def starting_aim(self) -> int:
        """With groups, a block's bits. Without, the fewest symbols that could hold them."""
        config = self.config
        if self.has_groups:
            bits = self._in_a_pass(config.block_bytes) * config.k
            return round(NOTCHES * math.log2(bits * WORTH_UNIT)) + 1 << self.fraction_bits
        fewest = config.subpasses * config.k // config.c
        return sum(size < fewest for size in self.burst_sizes[:-1]) << self.fraction_bits

    def scale(self, length: int) -> int:
        """The symbols of a block's mean subpass, in notches."""
        coded = self.coded(length)
        return round(NOTCHES * math.log2(self.config.levels(coded) / self._in_a_pass(coded)))

    def step_shift(self, attempts: int) -> int:
        """A failed block gets what it has been sent so far, shifted right by this much."""
        return 2 + (attempts >= FRUGAL or self.has_groups) + (attempts >= 48) + (attempts >= 96)

    # Time.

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
        return min(steps * (48 + config.seats * folds * 8 // config.batch), 2**TIMEOUT_BITS - 1)

    def spell(self, timeout: int) -> int:
        """The clocks of silence between two visits, for a value of the sender's `timeout` input."""
        return (timeout + (1 << (32 * self.processes - 1).bit_length())) // self.processes
