"""The scheduler: interleave the attempts' levels, so that they fill the long loop of the search."""

from myhdl import always, always_comb, block

from spinal_rtl.blocks.queue import handshake, queue, queue_latency
from spinal_rtl.blocks.registers import carry, hold, load
from spinal_rtl.blocks.sequencer import sequencer
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    choose,
    flag,
    like,
    named,
    part,
    twin,
)
from spinal_rtl.sizes import Sizes, log2


def scheduler_latency(sizes: Sizes) -> int:
    """Give the clocks from a level's keys to the next level's first step."""
    return queue_latency(sizes.ids) + 1


@block
def _follow(
    clk: Wire, rstn: Wire, sizes: Sizes, step: Record, job: Record, keys: Wire, later: Record
) -> Instances:
    """Give the job of the next level, a clock after this one's first step."""
    low, high = sizes.index_width, sizes.key_width - 1
    same = part(later, "context", "length", "top", "passes", "place", "symbols", "outcome")
    best = bus(sizes.config.path_width)
    parts = {"same": carry(clk, rstn, job, same)}

    @always_comb
    def lowest() -> None:
        best.next = 0 if step.root else keys[high:low]

    @always(clk.posedge)
    def descend() -> None:
        later.distance.next = job.distance - 1
        later.final.next = job.distance == 0
        later.last_batch.next = 0 if job.distance == 0 else job.last_batch
        later.spent.next = job.spent + best

    return lowest, descend, named(parts)


@block
def scheduler(
    clk: Wire,
    rstn: Wire,
    sizes: Sizes,
    start: Record,
    new_job: Record,
    selected: Record,
    step: Record,
    job: Record,
    keys: Wire,
    ended: Wire,
    ending: Record,
) -> Instances:
    """Issue a step every clock that has work: new attempts first, then levels as they come back.

    `job` and `keys`, its parents in order, stay still through a job's steps. The search keeps
    order and never stalls, so the next level's job just waits in a queue for `selected` to bring
    its keys. A final job leaves through `ended` and `ending` instead.
    """
    fold_bits, fold_mask = log2(sizes.folds), sizes.folds - 1
    later, resumed, chosen, continues = like(job), like(job), like(job), flag()
    returned, waiting = Record(keys=twin(keys)), handshake()
    back = Record(valid=flag(), ready=waiting.ready)
    issue = Record(valid=flag(), ready=start.ready)
    last_step = bus(sizes.batch_width + fold_bits)
    parts = {
        "steps": sequencer(clk, rstn, issue, last_step, step),
        "job": hold(clk, issue.ready, chosen, job),
        "keys": load(clk, issue.ready, returned.keys, keys),
        "root": load(clk, issue.ready, start.valid, step.root),
        "next": _follow(clk, rstn, sizes, step, job, keys, later),
        "jobs": queue(clk, rstn, sizes.ids, continues, later, waiting, resumed),
        "beams": queue(
            clk, rstn, sizes.ids, selected.valid, part(selected, "keys"), back, returned
        ),
    }
    for name, wire in vars(chosen).items():
        sources = getattr(resumed, name), getattr(new_job, name)
        parts[f"pick_{name}"] = choose(start.valid, *sources, wire)

    @always_comb
    def arbitrate() -> None:
        issue.valid.next = start.valid or (back.valid and waiting.valid)
        waiting.ready.next = issue.ready and not start.valid and back.valid
        last_step.next = chosen.last_batch << fold_bits | fold_mask
        step.last_batch.next = step.batch == job.last_batch
        ending.context.next = later.context
        ending.length.next = later.length
        ending.symbols.next = later.symbols
        ending.outcome.next = later.outcome
        ending.cost.next = later.spent

    @always(clk.posedge)
    def count() -> None:
        step.first_batch.next = step.last or step.last_batch
        step.batch.next = 0 if step.last or step.last_batch else step.batch + 1
        step.fold.next = 0 if step.last else step.fold + step.last_batch & fold_mask
        continues.next = rstn and step.valid and step.first and not job.final
        ended.next = rstn and step.valid and step.first and job.final

    return arbitrate, count, named(parts)
