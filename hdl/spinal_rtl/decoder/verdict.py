"""The verdict: find the best survivor whose CRC holds."""

from collections.abc import Sequence

from myhdl import always, always_comb, block, downrange

from spinal_rtl.blocks.registers import carry, delay
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    crossbar,
    flag,
    like,
    named,
    pack,
    twin,
)
from spinal_rtl.decoder.survivors import survivors_latency
from spinal_rtl.sizes import Sizes, log2, width_of


@block
def _check(clk: Wire, sizes: Sizes, parent: Record, holds: Wire) -> Instances:
    """A CRC that holds leaves its register at 0, and known zeros after it keep it there."""
    if sizes.config.crc:

        @always(clk.posedge)
        def compare() -> None:
            holds.next = parent.alive and parent.crc == 0

    else:

        @always(clk.posedge)
        def compare() -> None:
            holds.next = False

    return compare


@block
def verdict(
    clk: Wire,
    rstn: Wire,
    sizes: Sizes,
    step: Record,
    job: Record,
    parents: Sequence[Record],
    judged: Wire,
    answer: Record,
) -> Instances:
    """Give one `answer`, with `judged`, for each final job. Its folds bring the ranks in order."""
    slots, slot_bits, branch_bits = sizes.slots, log2(sizes.slots), log2(sizes.branch_folds)
    early = Record(valid=flag(), first=step.first, last=step.last, fold=step.fold)
    late, each, holds = like(early), [flag() for _ in parents], bus(slots)
    found, slot, cost = flag(), bus(width_of(slots - 1)), twin(answer.cost)
    costs = [twin(cost) for _ in parents]
    parts = {
        "wait": carry(clk, rstn, early, late, survivors_latency(sizes) + 2),
        "holds": pack(each, holds),
        "cost": crossbar(costs, [slot], [cost]),
    }
    for number, parent in enumerate(parents):
        parts[f"check{number}"] = _check(clk, sizes, parent, each[number])
        parts[f"wait{number}"] = delay(clk, parent.cost, costs[number], 2)

    @always_comb
    def watch() -> None:
        early.valid.next = step.valid and job.final

    @always(clk.posedge)
    def lowest() -> None:
        found.next = holds != 0
        slot.next = 0
        for number in downrange(slots):
            if holds[number]:
                slot.next = number

    @always(clk.posedge)
    def keep() -> None:
        judged.next = rstn and late.valid and late.last
        if late.first or not answer.found:
            answer.found.next = found
            answer.rank.next = late.fold >> branch_bits << slot_bits | slot if found else 0
            answer.cost.next = cost if found else 0

    return watch, lowest, keep, named(parts)
