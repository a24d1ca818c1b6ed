"""The burst rule of docs/protocol.md."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.protocol.constants import (
    FEWEST_ATTEMPTS,
    FRUGAL,
    LEAP,
    LONG_STREAK,
    NEED_BITS,
    ONE_ATTEMPT,
    Protocol,
)
from spinal_golden.protocol.worth_tables import SHORTFALLS
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect, extracted
from spinal_rtl.sizes import Sizes, width_of

PACER_LATENCY = Stages(shift=1, halves=1, step=1, grow=1, fill=1, compare=1, choose=1).latency


@dataclass(frozen=True)
class Standing(Record):
    """How a group stands after an answer."""

    sent: Wire  # the subpasses that its blocks have had
    failures: Wire  # its earlier answers in which an attempt failed
    lack: Wire  # how far its untried blocks fall short at most, in notches


@dataclass(frozen=True)
class Pace(Record):
    """The pacer's advice."""

    first: Wire  # the subpasses of a first burst
    total: Wire  # the subpasses in all after a further burst
    need: Wire  # the whole part of the aim


@dataclass(frozen=True)
class Lesson(Record):
    """What an answer teaches the pacer."""

    decoded: Wire  # high for a clock for each block that decoded
    failed: Wire  # and for each that failed
    is_over: Wire  # four clocks or more after those: the aim moves


@module
def burst_size(domain: Domain, sizes: Sizes, *, need: Wire, worth: Wire, size: Wire) -> Processes:
    """Divide a need by a symbol's worth.

    need, worth:  in; in notches; the need is in two's complement
    size:         out; three clocks later, the subpasses, from 1 to all of a block's
    """
    table = Protocol(sizes.config).burst_sizes
    sign, top_notch = len(need) - 1, len(table) - 1
    quotient = like(need)  # in notches
    notch = bus(width_of(top_notch))  # the same, within the table
    entry = looked_up(notch, table, len(size))  # 2 ** (notch / 16), rounded
    delay(domain, entry, size)

    @always(domain.clk.posedge)
    def divide() -> None:
        quotient.next = need - worth
        notch.next = 0 if quotient[sign] else (top_notch if quotient > top_notch else quotient)

    return divide


@module
def pacer(
    domain: Domain,
    sizes: Sizes,
    *,
    attempts: Wire,
    worth: Wire,
    group: Standing,
    pace: Pace,
    lesson: Lesson,
) -> Processes:
    """Size the bursts, so that blocks take a given mean of attempts.

    attempts:  in; that mean, in sixteenths
    worth:     in; with groups, what a symbol is worth; up to a clock after `group`
    group:     in
    pace:      out; `PACER_LATENCY` after `group`
    lesson:    in; once `pace` is there

    Without groups no word tells a worth or a lack, so the aim itself has to follow the channel.
    """
    protocol, sent, failures = Protocol(sizes.config), group.sent, group.failures
    starting_aim, highest_aim = protocol.starting_aim, protocol.highest_aim
    has_groups, frugal_streak = protocol.has_groups, 4 * LONG_STREAK
    sign = max(highest_aim.bit_length(), len(attempts) + 1) + 1
    aim = bus(sign - 1)  # the need, with a fraction
    moved = bus(sign + 1)  # the next aim, in two's complement, before it is clipped
    change = like(moved)  # what one clock of a lesson adds to that
    clipped = like(aim)  # `moved`, within the aim's range
    wanted = like(attempts)  # `attempts`, raised to its least value
    spare = like(attempts)  # `wanted` less one attempt: the usual fall on a success
    fall = bus(len(attempts) + 1)  # what a success takes from the aim
    rise = bus(LEAP.bit_length())  # what a failure adds to it
    streak = bus(width_of(frugal_streak + FRUGAL))  # the sum of `spare` since a first try failed
    is_frugal = flag()  # few attempts may fail
    is_long = flag()  # the streak is long enough for a leap down
    nearly = bus(len(sent) + 1)  # the most that a block may have been sent, to cause one
    is_near = flag()  # it has been sent no more
    is_fresh = flag()  # the group has not failed yet
    is_late = flag()  # it has failed more often than `allowed`
    overdue = flag()  # the same, a clock later
    leaps_up = flag()  # a failure raises the aim by a leap
    shift = bus(3)  # a failed block grows by `sent` over 2 to the power of this plus 1
    halves = like(sent)  # that growth, in halves of a subpass
    step = like(sent)  # that growth, rounded, and at least 1
    grown = like(pace.total)  # `sent` with that growth
    reaches = flag()  # that is at least a first burst
    need = extracted(aim, protocol.fraction_bits, len(aim) - protocol.fraction_bits)
    signed_need = bus(NEED_BITS + 2)  # the same, in two's complement
    lacking = like(signed_need)  # what the block that has heard least still needs
    filling = like(sent)  # the subpasses that give it that
    filled = like(pace.total)  # `sent` with those
    fills_more = flag()  # that is more than `grown`
    shortfall = looked_up(group.lack, SHORTFALLS, NEED_BITS)  # of what is lacking, below the need
    if has_groups:
        connect((need, need), (pace.need, signed_need))
        burst_size(domain, sizes, need=signed_need, worth=worth, size=pace.first).named("first")
        burst_size(domain, sizes, need=lacking, worth=worth, size=filling).named("further")
    else:
        first_burst = looked_up(need, protocol.burst_sizes, len(sent))  # 2 ** (need / 16), rounded
        delay(domain, first_burst, pace.first)
    # One less than the protocol's shift, which keeps the bit that rounds.
    shifts = [protocol.step_shift(8 * eighths) - 1 for eighths in range(32)]
    usual_shift = like(shift)  # `shift`, for a group that is not overdue
    allowed = extracted(wanted, 3, len(wanted) - 3)  # twice the mean of attempts
    shift_entry = looked_up(allowed, shifts, len(shift))  # more attempts take smaller steps
    delay(domain, shift_entry, usual_shift)

    @always_comb
    def compare() -> None:
        is_late.next = failures > allowed

    @always(domain.clk.posedge)
    def advise() -> None:
        """A failed block grows by a share of what it has had, and an untried one by its lack."""
        wanted.next = FEWEST_ATTEMPTS if attempts < FEWEST_ATTEMPTS else attempts
        overdue.next = is_late
        shift.next = usual_shift - 1 if is_late else usual_shift
        halves.next = sent >> shift
        step.next = (halves >> 1) + (halves[0] or halves == 0)
        grown.next = sent + step
        reaches.next = grown >= pace.first
        if has_groups:
            lacking.next = need - shortfall
            filled.next = sent + filling
            fills_more.next = group.lack != 0 and filled > grown
            pace.total.next = filled if fills_more else grown
        else:
            pace.total.next = grown if reaches else pace.first

    @always(domain.clk.posedge)
    def weigh() -> None:
        """Blocks that were sent before the last leaps must not push the aim any further."""
        spare.next = wanted - ONE_ATTEMPT
        is_fresh.next = failures == 0
        is_frugal.next = wanted < FRUGAL
        is_long.next = streak >= frugal_streak if is_frugal else streak >= LONG_STREAK
        nearly.next = pace.first + (pace.first >> 3) if is_frugal else 2 * pace.first - 1
        is_near.next = sent <= nearly
        leaps_up.next = overdue and sent >= pace.first
        rise.next = (LEAP if leaps_up else ONE_ATTEMPT) if reaches else 0
        fall.next = spare + LEAP if not has_groups and is_long and is_near else spare

    @always(domain.clk.posedge)
    def learn() -> None:
        """Failures raise the aim and successes lower it, so that they balance at `attempts`."""
        if domain.rstn:
            change.next = (rise if lesson.failed else 0) - (fall if lesson.decoded else 0)
        else:
            change.next = 0
        clipped.next = 0 if moved[sign] else (highest_aim if moved > highest_aim else moved)
        if not domain.rstn:
            aim.next = starting_aim
            moved.next = starting_aim
        elif lesson.is_over:
            aim.next = clipped
            moved.next = clipped
        else:
            moved.next = moved + change
        if not domain.rstn or (lesson.failed and is_fresh):
            streak.next = 0
        elif lesson.decoded and is_fresh and not is_long:
            streak.next = streak + spare

    return compare, advise, weigh, learn
