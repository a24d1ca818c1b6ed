"""The beam search's verdict: find the best survivor whose CRC holds."""

from collections.abc import Sequence
from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, block, label, module
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import ABSENT, Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import chosen, packed, picked, tie
from spinal_rtl.decoder.beam.survivors import survivors_latency
from spinal_rtl.decoder.doubt import SURE_LATENCY
from spinal_rtl.decoder.records import Job, Parent, Step
from spinal_rtl.sizes import Sizes, log2, width_of


@dataclass(frozen=True)
class Verdict(Record):
    """The best survivor whose CRC holds; all zeros if none does."""

    found: Wire  # some parent's CRC holds
    rank: Wire
    cost: Wire  # above that of the best survivor


def new_verdict(sizes: Sizes) -> Verdict:
    return Verdict(found=flag(), rank=bus(sizes.rank_width), cost=bus(sizes.config.path_width))


@block
def _check(domain: Domain, parent: Parent, sure: Wire, target: Wire) -> Processes:
    """A CRC that holds leaves its register at 0, and the known zeros after it keep it there."""
    if parent.state.crc is ABSENT:
        tie(0, target)
        return None

    @always(domain.clk.posedge)
    def registers() -> None:
        target.next = parent.alive and parent.state.crc == 0 and sure

    return registers


def _lowest_set(flags: Sequence[Wire]) -> Wire:
    """The index of the first flag that is set, or any index if none is."""
    numbers = label("slot_number", [bus(width_of(len(flags) - 1)) for _ in flags])
    for value, number in enumerate(numbers):
        tie(value, number)
    lowest = numbers[-1]
    for index in reversed(range(len(flags) - 1)):
        lowest = chosen(flags[index], when_low=lowest, when_high=numbers[index])
        label(f"lowest_from{index}", lowest)
    return lowest


@module
def verdict(
    domain: Domain,
    sizes: Sizes,
    *,
    step: Step,
    job: Job,
    parents: Sequence[Parent],
    sure: Wire,
    judged: Wire,
    answer: Verdict,
) -> Processes:
    """Find the best survivor of an attempt's last level whose CRC holds.

    step, job:       in; only final jobs count, and their folds bring the ranks in order
    parents:         in; `survivors_latency` after the step
    sure:            in; `SURE_LATENCY` after the step; while it is low, no CRC holds
    judged, answer:  out; once for each final job, three clocks after its last parents

    A job with nothing to search is both root and final. It finds nothing, as no CRC starts at 0.
    """
    stages = Stages(parents=survivors_latency(sizes), check=1, lowest=1, keep=1)
    slot_bits, branch_bits = log2(sizes.slots), log2(sizes.branch_folds)
    late_sure = delayed(domain, sure, stages.before("check") - SURE_LATENCY)
    holds = [flag() for _ in parents]  # for each parent: its CRC holds
    for parent, target in zip(parents, holds, strict=True):
        _check(domain, parent, late_sure, target)
    all_holds = packed(holds)
    found = flag()  # some parent's CRC holds
    slot = delayed(domain, _lowest_set(holds), stages["lowest"])  # the best of those
    costs = delayed(domain, [parent.cost for parent in parents], stages.between("parents", "keep"))
    cost = picked(costs, slot)  # its cost
    closing = like(step.valid)  # the step is an attempt's last
    late_closing = delayed(domain, closing, stages.before("keep"), reset=True)
    late = delayed(domain, step, stages.before("keep"))

    @always_comb
    def watch() -> None:
        closing.next = step.valid and job.final and step.last

    @always(domain.clk.posedge)
    def keep() -> None:
        found.next = all_holds != 0
        judged.next = domain.rstn and late_closing
        if late.first or not answer.found:
            answer.found.next = found
            answer.rank.next = late.fold >> branch_bits << slot_bits | slot if found else 0
            answer.cost.next = cost if found else 0

    return watch, keep
