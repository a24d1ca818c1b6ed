"""Doubt: an attempt that has heard too little to tell paths apart accepts none.

docs/code.md defines the rule. A level adds its free bits to the doubt, and its symbols take away
the bits that they can settle.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from myhdl import always, always_comb

from spinal_golden.code.constants import held_bits, tells_table
from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.memory import WritePort, register_file
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.decoder.known_bits import KNOWN_LATENCY, free_bits, known_bits
from spinal_rtl.decoder.level_sum import level_sum, sum_stages
from spinal_rtl.decoder.records import Level, Step, Symbol
from spinal_rtl.decoder.store import store_latency
from spinal_rtl.sizes import Sizes, width_of

SURE_LATENCY = 1
DEEPER_LATENCY = 1


@dataclass(frozen=True)
class _Visit(Record):
    """A job's last step."""

    valid: Wire
    context: Wire
    root: Wire


@block
def _tells(domain: Domain, sizes: Sizes, symbol: Symbol, target: Wire) -> Processes:
    """The most bits that a symbol can settle, a clock later."""
    index = symbol.sample if sizes.config.metric == "table" else symbol.weight
    entry = looked_up(index, tells_table(sizes.config), len(target))

    @always(domain.clk.posedge)
    def registers() -> None:
        target.next = entry if symbol.weight != 0 else 0

    return registers


@module
def doubt(
    domain: Domain,
    sizes: Sizes,
    *,
    step: Step,
    level: Level,
    deeper: Wire | bool,
    symbols: Sequence[Symbol],
    sure: Wire,
) -> Processes:
    """Count the bits of each attempt's path that its symbols cannot settle.

    step, level:  in; every step of the search
    deeper:       in, if there is one; `DEEPER_LATENCY` after a job: it was the first at its level
    symbols:      in; `store_latency` after the step
    sure:         out; `SURE_LATENCY` after a step: the levels before it leave little enough doubt

    A level is counted well before the same attempt's next job is issued.
    """
    config, sums = sizes.config, sum_stages(sizes.batch)
    update = Stages(fetch=1, add=1, settle=1, limit=1)
    # The update starts early, so that its stage `settle` meets the level's sum.
    stages = Stages(store=store_latency(sizes), tell=1, sum=sums.latency)
    fetch_time = stages.latency - update.before("settle")
    held, repaid = held_bits(config), (config.k + 1) // 2
    overflowing, allowed = max(held, repaid), max(held, config.k)

    tells = [bus(width_of(config.c)) for _ in symbols]
    for symbol, bits in zip(symbols, tells, strict=True):
        _tells(domain, sizes, symbol, bits)
    first_batch = delayed(domain, step.first_batch, stages.after("tell") + sums["add"])
    told = bus(width_of(config.k + overflowing))  # more than this would change nothing
    level_sum(domain, terms=tells, first_batch=first_batch, start=0, total=told)

    known = bus(config.k)
    known_bits(domain, sizes, level=level, known=known)
    late_known = delayed(domain, known, fetch_time + update.before("add") - KNOWN_LATENCY)
    free = looked_up(late_known, free_bits(sizes), width_of(config.k))

    visit = _Visit(valid=flag(), context=level.attempt.context, root=step.root)
    visited = delayed(domain, visit, DEEPER_LATENCY)
    first_visit = replace(visited, valid=flag())
    fetching = delayed(domain, first_visit, fetch_time - DEEPER_LATENCY)
    writing = delayed(domain, fetching, update.latency)
    stored = bus(sizes.bit_width)
    before, unsettled, least, settled, after = (like(stored) for _ in range(5))
    late_least = delayed(domain, least, update["settle"])
    is_small, was_small = flag(), flag()
    write = WritePort(enable=writing.valid, address=writing.context, data=after)
    register_file(domain, write=write, address=fetching.context, data=stored)
    write_small = WritePort(enable=writing.valid, address=writing.context, data=is_small)
    register_file(domain, write=write_small, address=visit.context, data=was_small)
    delay(domain, was_small, sure, SURE_LATENCY)

    @always_comb
    def watch() -> None:
        visit.valid.next = step.valid and step.last and not level.final
        first_visit.valid.next = visited.valid and deeper
        is_small.next = after <= allowed

    @always(domain.clk.posedge)
    def count() -> None:
        """Once ties have overflowed the paths that are kept, doubt can fall only slowly."""
        before.next = 0 if fetching.root else stored
        unsettled.next = before + free
        least.next = before - repaid if before > overflowing else 0
        settled.next = unsettled - told if unsettled > told else 0
        after.next = settled if settled > late_least else late_least

    return watch, count
