"""The lanes: score all children of a fold side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, block, label, module
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag
from spinal_rtl.blocks.wiring import pack, unpacked
from spinal_rtl.decoder.known_bits import KNOWN_LATENCY, known_bits
from spinal_rtl.decoder.labels import LABELS_LATENCY, branch_offsets, label_stream, labels_width
from spinal_rtl.decoder.level_sum import level_sum, sum_stages
from spinal_rtl.decoder.metrics import METRICS
from spinal_rtl.decoder.metrics.interface import LABEL_LEAD
from spinal_rtl.decoder.records import Level, Parent, Step, Symbol
from spinal_rtl.decoder.store import store_latency
from spinal_rtl.sizes import Sizes, log2


@dataclass(frozen=True)
class _Shared(Record):
    """What the lanes of all parents share, each field timed for the stage that reads it."""

    rewind: Wire  # with the parent: this is a fold's first batch
    offsets: list[Wire]  # with the labels: see `branch_offsets`
    symbols: list[Record]  # the metric's controls for each pass of the batch
    first_batch: Wire  # this and the fields below come before the stage `accumulate`
    fold: Wire
    known: Wire  # the group's bits that must be zero


def lane_stages(sizes: Sizes, parent_latency: int) -> Stages:
    """The timing from a step to its keys, where parents come `parent_latency` after the step."""
    earliest_symbol = max(store_latency(sizes), parent_latency + LABELS_LATENCY + LABEL_LEAD)
    sums = sum_stages(sizes.batch)
    return Stages(
        parent=parent_latency,
        labels=LABELS_LATENCY,
        wait=earliest_symbol - LABEL_LEAD - LABELS_LATENCY - parent_latency,
        label_lead=LABEL_LEAD,
        cost=METRICS[sizes.config.metric].latency,
        add=sums["add"],
        accumulate=sums["accumulate"],
        clip=sums["clip"],
    )


@module
def lane(
    domain: Domain,
    sizes: Sizes,
    *,
    labels: Wire,
    symbols: Sequence[Record],
    first_batch: Wire,
    parent_cost: Wire,
    cost: Wire,
) -> Processes:
    """Score one child: its parent's cost, plus the branch cost of each symbol of its level.

    labels:                    in; the child's labels for a batch, `LABEL_LEAD` before its symbols
    symbols:                   in; the metric's controls for those passes
    first_batch, parent_cost:  in; timed for `level_sum`, whose terms are the branch costs
    cost:                      out; at the end of that sum, the path cost so far, saturated
    """
    config = sizes.config
    labels_from_last = unpacked(labels, [bus(config.c) for _ in symbols])
    costs = [bus(config.cost_width) for _ in symbols]  # the branch cost of each pass
    for number, (own, controls) in enumerate(zip(labels_from_last[::-1], symbols, strict=True)):
        METRICS[config.metric].branch_cost(
            domain, sizes, label=own, controls=controls, cost=costs[number]
        ).named(f"cost{number}")
    level_sum(domain, terms=costs, first_batch=first_batch, start=parent_cost, total=cost)


@block
def _add_offset(first_child: Wire, offset: Wire, target: Wire) -> Processes:
    @always_comb
    def add() -> None:
        target.next = first_child ^ offset

    return add


@block
def _is_dead(
    domain: Domain, sizes: Sizes, branch: int, shared: _Shared, alive: Wire, target: Wire
) -> Processes:
    """A child is dead if its parent is, or if its group sets a bit that is known to be zero."""
    shift = log2(sizes.branches)

    @always(domain.clk.posedge)
    def registers() -> None:
        target.next = not alive or (shared.fold << shift | branch) & shared.known != 0

    return registers


@module
def family(
    domain: Domain,
    sizes: Sizes,
    parent_latency: int,
    *,
    parent: Parent,
    shared: _Shared,
    keys: Sequence[Wire],
) -> Processes:
    """Score the children of one parent that fall in a fold, each on a lane of its own.

    parent:  in; with each step
    shared:  in; the level's symbols and controls, each as its stage needs it
    keys:    out; for each child a dead flag above its path cost, at the end of `lane_stages`
    """
    stages, width = lane_stages(sizes, parent_latency), labels_width(sizes)
    early_labels = bus(width)  # those of the fold's first child
    label_stream(domain, sizes, rewind=shared.rewind, spine=parent.state.spine, labels=early_labels)
    first_labels = delayed(domain, early_labels, stages["wait"])
    late = delayed(domain, parent, stages.between("parent", "accumulate"))
    for branch, key in enumerate(keys):
        labels = label(f"labels{branch}", bus(width)) if branch else first_labels
        if branch:
            _add_offset(first_labels, shared.offsets[branch - 1], labels)
        cost = label(f"cost{branch}", bus(sizes.config.path_width))
        lane(
            domain,
            sizes,
            labels=labels,
            symbols=shared.symbols,
            first_batch=shared.first_batch,
            parent_cost=late.cost,
            cost=cost,
        ).named(f"lane{branch}")
        dies = label(f"dies{branch}", flag())  # its parent is dead, or it sets a known zero
        dead = label(f"dead{branch}", flag())  # the same, timed for its cost
        _is_dead(domain, sizes, branch, shared, late.alive, dies)
        delay(domain, dies, dead, stages.rest("accumulate"))
        pack([cost, dead], key)


@module
def lanes(
    domain: Domain,
    sizes: Sizes,
    parent_latency: int,
    *,
    step: Step,
    level: Level,
    parents: Sequence[Parent],
    symbols: Sequence[Symbol],
    scored: Wire,
    keys: Sequence[Wire],
) -> Processes:
    """Score every child of a fold against the symbols of its level.

    step, level:   in; a fold and a batch, in any clock
    parents:       in; the fold's parents, `parent_latency` after the step
    symbols:       in; the batch, `store_latency` after the step
    scored, keys:  out; after a fold's last batch, a dead flag above a path cost for each child

    The keys come at the end of `lane_stages`. A final job has none.
    """
    stages, metric = lane_stages(sizes, parent_latency), METRICS[sizes.config.metric]
    summing = stages.before("accumulate")
    known = bus(sizes.config.k)  # a mask of the group's known zeros
    finishing = flag()  # the step is a fold's last
    known_bits(domain, sizes, level=level, known=known)
    shared = _Shared(
        rewind=delayed(domain, step.first_batch, stages.after("parent")),
        offsets=[bus(labels_width(sizes)) for _ in range(1, sizes.branches)],
        symbols=[metric.new_controls(sizes) for _ in symbols],
        first_batch=delayed(domain, step.first_batch, summing),
        fold=delayed(domain, step.fold, summing),
        known=delayed(domain, known, summing - KNOWN_LATENCY),
    )
    batch = delayed(domain, step.batch, stages.after("wait") - LABELS_LATENCY)
    branch_offsets(domain, sizes, batch=batch, offsets=shared.offsets)
    late_symbols = delayed(domain, symbols, stages.before("cost") - store_latency(sizes))
    for number, (symbol, controls) in enumerate(zip(late_symbols, shared.symbols, strict=True)):
        metric.prepare(domain, sizes, symbol=symbol, controls=controls).named(f"prepare{number}")
    for slot, parent in enumerate(parents):
        own = keys[slot * sizes.branches : (slot + 1) * sizes.branches]
        family(domain, sizes, parent_latency, parent=parent, shared=shared, keys=own).named(
            f"family{slot}"
        )
    delay(domain, finishing, scored, stages.latency, reset=True)

    @always_comb
    def finish() -> None:
        finishing.next = step.valid and step.last_batch and not level.final

    return finish
