"""The burst rule of docs/protocol.md."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.protocol.constants import (
    AIM_FRACTION_BITS,
    FEWEST_ATTEMPTS,
    LEAP,
    LONG_STREAK,
    ONE_ATTEMPT,
    Protocol,
    step_shift,
)
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import extracted
from spinal_rtl.sizes import Sizes

PACER_LATENCY = Stages(shift=1, halves=1, step=1, total=1, reaches=1).latency


@dataclass(frozen=True)
class Pace(Record):
    """The pacer's advice on one block."""

    first: Wire  # the subpasses of a first burst
    total: Wire  # the subpasses in all after the next burst, if the block has failed
    reaches: Wire  # `total` is at least `first`


@module
def pacer(
    domain: Domain,
    sizes: Sizes,
    *,
    attempts: Wire,
    sent: Wire,
    failures: Wire,
    pace: Pace,
    decoded: Wire,
    failed: Wire,
) -> Processes:
    """Size the bursts, so that blocks take a given mean of attempts.

    attempts:         in; that mean, in sixteenths
    sent, failures:   in; one block's subpasses and failed attempts so far
    pace:             out; `PACER_LATENCY` after those
    decoded, failed:  in; the block's outcome, once `pace` is there; `first` follows in three clocks
    """
    protocol = Protocol(sizes.config)
    starting_aim, highest_aim = protocol.starting_aim, protocol.highest_aim
    sign = max(highest_aim.bit_length(), len(attempts)) + 1
    aim = bus(sign - 1)  # the size of a first burst: 4,096 times log2 of its subpasses
    moved = bus(sign + 1)  # the next aim, in two's complement, before it is clipped
    is_moved = flag()  # the aim is to take that value
    wanted = like(attempts)  # `attempts`, raised to its least value
    spare = like(attempts)  # `wanted` less one attempt: the usual fall on a success
    fall = bus(len(attempts) + 1)  # what a success takes from the aim
    rise = bus(LEAP.bit_length())  # what a failure adds to it
    streak = like(fall)  # the sum of `spare` since a first attempt last failed
    is_long = flag()  # the streak is long enough for a leap down
    is_near = flag()  # the block has sent under twice a first burst
    is_fresh = flag()  # the block has not failed yet
    overdue = flag()  # `is_late`, a clock later
    leaps_up = flag()  # a failure raises the aim by a leap
    shift = bus(3)  # a block grows by `sent` over 2 to the power of this plus 1
    halves = like(sent)  # that growth, in halves of a subpass
    step = like(sent)  # that growth, rounded, and at least 1
    whole_bits, bursts = len(aim) - AIM_FRACTION_BITS, protocol.first_bursts
    whole_aim = extracted(aim, AIM_FRACTION_BITS, whole_bits)  # in sixteenths of an octave
    first_burst = looked_up(whole_aim, bursts, len(pace.first))  # 2 ** (whole_aim / 16), rounded
    delay(domain, first_burst, pace.first)
    # One less than the protocol's shift, which keeps the bit that rounds.
    shifts = [step_shift(8 * eighths) - 1 for eighths in range(32)]
    usual_shift = like(shift)  # `shift`, for a block that is not overdue
    allowed = extracted(wanted, 3, len(wanted) - 3)  # twice the mean of attempts
    shift_entry = looked_up(allowed, shifts, len(shift))  # more attempts take smaller steps
    delay(domain, shift_entry, usual_shift)
    is_late = flag()  # the block has failed more often than `allowed`

    @always_comb
    def compare() -> None:
        is_late.next = failures > allowed
        rise.next = LEAP if leaps_up else ONE_ATTEMPT

    @always(domain.clk.posedge)
    def advise() -> None:
        """After a failure a block grows by a share of what it has sent, and by at least 1."""
        wanted.next = FEWEST_ATTEMPTS if attempts < FEWEST_ATTEMPTS else attempts
        overdue.next = is_late
        shift.next = usual_shift - 1 if is_late else usual_shift
        halves.next = sent >> shift
        step.next = (halves >> 1) + (halves[0] or halves == 0)
        pace.total.next = sent + step
        pace.reaches.next = pace.total >= pace.first

    @always(domain.clk.posedge)
    def learn() -> None:
        """Failures raise the aim and successes lower it, so that they balance at `attempts`."""
        spare.next = wanted - ONE_ATTEMPT
        is_fresh.next = failures == 0
        is_long.next = streak >= LONG_STREAK
        is_near.next = (sent >> 1) < pace.first
        leaps_up.next = overdue and sent >= pace.first
        fall.next = spare + LEAP if is_long and is_near else spare
        moved.next = aim - fall if decoded else aim + rise
        is_moved.next = domain.rstn and (decoded or (failed and pace.reaches))
        if not domain.rstn:
            aim.next = starting_aim
        elif is_moved:
            aim.next = 0 if moved[sign] else (highest_aim if moved > highest_aim else moved)
        if not domain.rstn or (failed and is_fresh):
            streak.next = 0
        elif decoded and is_fresh and not is_long:
            streak.next = streak + spare

    return compare, advise, learn
