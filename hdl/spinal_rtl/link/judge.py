"""Which blocks have heard enough to be worth an attempt."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.protocol.constants import LACK_BITS, NOTCHES
from spinal_golden.protocol.worth_tables import SLACK, heard_bits
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort, array
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.link.meter import logarithm, logarithm_latency
from spinal_rtl.link.records import Meal, place_bits
from spinal_rtl.sizes import Sizes, width_of


@dataclass(frozen=True)
class Morsel(Record):
    """A beat of one block, as the judge sees it."""

    valid: Wire
    context: Wire  # the decoder's
    opens: Wire  # it is the first of the block's portion
    restarts: Wire  # the portion starts the block
    closes: Wire  # it is the last of the portion
    is_last: Wire  # the portion is the last of its burst
    need: Wire  # what the block must have heard, in notches
    worth: Wire  # of the beat's symbols


def _stages(sizes: Sizes) -> Stages:
    notches = logarithm_latency(heard_bits(sizes.config))
    return Stages(read=2, recall=1, add=1, notches=notches, subtract=1, compare=1)


def judge_latency(sizes: Sizes) -> int:
    return _stages(sizes).latency


@module
def judge(
    domain: Domain, sizes: Sizes, *, beat: Morsel, tries: Wire, is_fed: Wire, meal: Meal
) -> Processes:
    """Add up what each block's symbols are worth, and ask for an attempt only if that is enough.

    beat:          in; in any clock; two portions of one block lie many clocks apart
    tries:         out; `judge_latency` later: the beat ends a portion, and is to ask for an attempt
    is_fed, meal:  out; a clock after that, for a burst's last beat
    """
    stages, width, most_lack = _stages(sizes), heard_bits(sizes.config), 2**LACK_BITS - 1
    sign, low_bits = max(len(beat.need), width_of(NOTCHES * max(width, 8))), place_bits(sizes)
    recalling = delayed(domain, beat, stages["read"])
    adding = delayed(domain, recalling, stages["recall"])
    added = delayed(domain, adding, stages["add"])
    weighed = delayed(domain, added, stages["notches"])
    compared = delayed(domain, weighed, stages["subtract"])
    judged = delayed(domain, compared, stages["compare"])
    heard = bus(width)  # the worth of the block's symbols so far
    stored = like(heard)  # the same, as its last portion left it
    earlier = like(heard)  # that, or 0 if the block starts now
    write = WritePort(flag(), added.context, heard)
    array(domain, sizes.ids, write=write, address=beat.context, data=stored).named("heard")
    notches = bus(sign)  # those of `heard`
    logarithm(domain, value=heard, notches=notches)
    deficit = bus(sign + 1)  # how far that falls short of the need, in two's complement
    is_enough = flag()  # it falls short by no more than the slack
    lack = bus(LACK_BITS)  # the deficit, of a block that is not tried
    is_fresh = flag()  # no portion of this burst has closed yet

    @always_comb
    def steer() -> None:
        write.enable.next = added.valid and added.closes
        is_enough.next = deficit[sign] or deficit <= SLACK

    @always(domain.clk.posedge)
    def add() -> None:
        earlier.next = 0 if recalling.restarts else stored
        if adding.valid:
            heard.next = (earlier if adding.opens else heard) + adding.worth
        deficit.next = weighed.need - notches
        tries.next = compared.closes and is_enough
        lack.next = 0 if is_enough else (most_lack if deficit > most_lack else deficit)

    @always(domain.clk.posedge)
    def sum_up() -> None:
        is_fed.next = domain.rstn and judged.valid and judged.closes and judged.is_last
        if judged.valid and judged.closes:
            meal.context.next = judged.context >> low_bits
            meal.attempts.next = tries if is_fresh else meal.attempts + tries
            if is_fresh or lack > meal.lack:
                meal.lack.next = lack
            is_fresh.next = judged.is_last
        if not domain.rstn:
            is_fresh.next = True

    return steer, add, sum_up
