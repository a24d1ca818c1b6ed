"""The lanes: score all children of a fold side by side."""

from collections.abc import Sequence

from myhdl import always, always_comb, block

from spinal_rtl.blocks.registers import carry, delay
from spinal_rtl.blocks.tables import rom
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    flag,
    like,
    named,
    twin,
    unpack,
)
from spinal_rtl.decoder.branch_cost import branch_cost, controls, cost_latency, prepare
from spinal_rtl.decoder.labels import branch_offsets, child_labels, labels_width, parent_labels
from spinal_rtl.decoder.path_cost import path_cost, path_latency
from spinal_rtl.decoder.store import store_latency
from spinal_rtl.decoder.survivors import survivors_latency
from spinal_rtl.sizes import Sizes, log2


def _label_time(sizes: Sizes) -> int:
    """Symbols enter the lanes this many clocks after the step, and labels one clock sooner."""
    return max(store_latency(sizes), survivors_latency(sizes) + 2)


def lanes_latency(sizes: Sizes) -> int:
    """Give the clocks from a fold's last step to its keys."""
    return _label_time(sizes) + cost_latency(sizes) + path_latency(sizes.beat)


@block
def _known_bits(clk: Wire, sizes: Sizes, job: Record, known: Wire) -> Instances:
    """Give the mask of a level's branch bits that are known zeros, a clock later."""
    config = sizes.config
    tail, every = config.tail, 2**config.k - 1
    padding, table = (
        twin(known),
        sizes.by_length(lambda n: 2 ** (-(8 * n + config.crc) % config.k) - 1),
    )
    parts = {"padding": rom(job.length, table, padding)}

    @always(clk.posedge)
    def mask() -> None:
        known.next = 0 if job.distance > tail else (padding if job.distance == tail else every)

    return mask, named(parts)


@block
def _fate(clk: Wire, sizes: Sizes, branch: int, at: Record, alive: Wire, dead: Wire) -> Instances:
    """A child is dead if its parent is, or if its branch sets a bit that is known to be zero."""
    shift, group = log2(sizes.branches), twin(at.known)

    @always_comb
    def spell() -> None:
        group.next = at.fold << shift | branch

    @always(clk.posedge)
    def judge() -> None:
        dead.next = not alive or group & at.known != 0

    return spell, judge


@block
def _lane(
    clk: Wire, sizes: Sizes, labels: Wire, shared: Sequence[Record], at: Record, key: Wire
) -> Instances:
    config = sizes.config
    each, costs = [bus(config.c) for _ in shared], [bus(config.cost_width) for _ in shared]
    parts = {"labels": unpack(labels, each[::-1])}
    for number, label in enumerate(each):
        parts[f"cost{number}"] = branch_cost(sizes)(
            clk, sizes, label, shared[number], costs[number]
        )
    parts["path"] = path_cost(clk, costs, at.first_batch, at.cost, at.dead, key)
    return named(parts)


@block
def lanes(
    clk: Wire,
    rstn: Wire,
    sizes: Sizes,
    step: Record,
    job: Record,
    parents: Sequence[Record],
    symbols: Sequence[Record],
    scored: Wire,
    keys: Sequence[Wire],
) -> Instances:
    """Give a key, without its index, for each child of a fold; `scored` says when.

    Parents and symbols arrive at their own blocks' latencies; the keys at `lanes_latency`.
    """
    parent_time, label_time = survivors_latency(sizes), _label_time(sizes)
    sum_time, width = lanes_latency(sizes) - 2, labels_width(sizes)
    finishing, rewind, batch, known = flag(), flag(), twin(step.batch), bus(sizes.config.k)
    summing = Record(**vars(like(step, "first_batch", "fold")), known=twin(known))
    offsets, shared = [bus(width) for _ in range(1, sizes.branches)], []
    parts = {
        "scored": delay(clk, finishing, scored, lanes_latency(sizes), rstn),
        "rewind": delay(clk, step.first_batch, rewind, parent_time),
        "restart": delay(clk, step.first_batch, summing.first_batch, sum_time),
        "fold": delay(clk, step.fold, summing.fold, sum_time),
        "known": _known_bits(clk, sizes, job, known),
        "late_known": delay(clk, known, summing.known, sum_time - 1),
    }
    if offsets:
        parts["batch"] = delay(clk, step.batch, batch, label_time - 2)
        parts["offsets"] = branch_offsets(clk, sizes, batch, offsets)
    for number, symbol in enumerate(symbols):
        late = like(symbol)
        shared.append(controls(sizes))
        parts[f"wait{number}"] = carry(clk, None, symbol, late, label_time - store_latency(sizes))
        parts[f"symbol{number}"] = prepare(clk, sizes, late, shared[number])
    for slot, parent in enumerate(parents):
        early, first_child, late = bus(width), bus(width), like(parent, "alive", "cost")
        parts[f"stream{slot}"] = parent_labels(clk, sizes, rewind, parent.shared, early)
        parts[f"labels{slot}"] = delay(clk, early, first_child, label_time - parent_time - 2)
        parts[f"parent{slot}"] = carry(clk, None, parent, late, sum_time - parent_time)
        for branch in range(sizes.branches):
            lane, labels = slot * sizes.branches + branch, bus(width) if branch else first_child
            at = Record(first_batch=summing.first_batch, cost=late.cost, dead=flag())
            if branch:
                parts[f"child{lane}"] = child_labels(first_child, offsets[branch - 1], labels)
            parts[f"fate{lane}"] = _fate(clk, sizes, branch, summing, late.alive, at.dead)
            parts[f"lane{lane}"] = _lane(clk, sizes, labels, shared, at, keys[lane])

    @always_comb
    def finish() -> None:
        finishing.next = step.valid and step.last_batch and not job.final

    return finish, named(parts)
