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
from spinal_rtl.blocks.wiring import packed, unpacked
from spinal_rtl.decoder.known_bits import KNOWN_LATENCY, free_bits, known_bits
from spinal_rtl.decoder.level_sum import level_sum, sum_stages
from spinal_rtl.decoder.records import Level, Step, Symbol
from spinal_rtl.decoder.store import store_latency
from spinal_rtl.sizes import Sizes, width_of

SURE_LATENCY = 1
DEEPER_LATENCY = 1
_UPDATE = Stages(add=1, settle=1, limit=1)


@dataclass(frozen=True)
class _Visit(Record):
    """A job's last step."""

    valid: Wire
    context: Wire
    root: Wire


@dataclass(frozen=True)
class _Account(Record):
    """What the levels so far leave open."""

    doubt: Wire
    balance: Wire  # bits told less bits free, counted from a power of two; it stops at twice that
    unheard: Wire  # some level with free bits has been told nothing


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
def reckoning(
    domain: Domain,
    sizes: Sizes,
    *,
    root: Wire,
    before: _Account,
    free: Wire,
    told: Wire,
    after: _Account,
    is_sure: Wire,
) -> Processes:
    """Add one level to an attempt's account.

    root, before, free:  in; the account, which at the root is ignored, and the level's free bits
    told:                in; a clock later, the bits that the level's symbols can settle
    after, is_sure:      out; three clocks after `before`; whether a path could now be accepted
    """
    k, held, even = sizes.config.k, held_bits(sizes.config), 2**sizes.bit_width
    repaid = (k + 1) // 2
    overflowing, allowed, ample = max(held, repaid), max(held, k), 2 * even
    unsettled, least, settled = like(before.doubt), like(before.doubt), like(before.doubt)
    debited, credited = like(before.balance), like(before.balance)
    late_least = delayed(domain, least, _UPDATE["settle"])
    was_unheard, has_free_bits, unheard = flag(), flag(), flag()
    delay(domain, unheard, after.unheard, _UPDATE["limit"])

    @always(domain.clk.posedge)
    def count_doubt() -> None:
        """Once ties have overflowed the paths that are kept, doubt can fall only slowly."""
        unsettled.next = (0 if root else before.doubt) + free
        least.next = before.doubt - repaid if not root and before.doubt > overflowing else 0
        settled.next = unsettled - told if unsettled > told else 0
        after.doubt.next = settled if settled > late_least else late_least

    @always(domain.clk.posedge)
    def count_balance() -> None:
        debited.next = (even if root else before.balance) - free
        credited.next = debited + told
        after.balance.next = ample if credited >= ample else credited
        was_unheard.next = not root and before.unheard
        has_free_bits.next = free != 0
        unheard.next = was_unheard or (has_free_bits and told == 0)

    @always_comb
    def judge() -> None:
        is_sure.next = after.doubt <= allowed and (not after.unheard or after.balance > even)

    return count_doubt, count_balance, judge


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
    """Decide whether each attempt has heard enough to tell its paths apart.

    step, level:  in; every step of the search
    deeper:       in, if there is one; `DEEPER_LATENCY` after a job: it was the first at its level
    symbols:      in; `store_latency` after the step
    sure:         out; `SURE_LATENCY` after a step: the levels before it allow a path to be accepted

    A level is counted before the same attempt's next job can be issued.
    """
    config, sums = sizes.config, sum_stages(sizes.batch)
    stages = Stages(store=store_latency(sizes), tell=1, sum=sums.latency)
    # The update starts early, so that its stage `settle` meets the level's sum.
    update_time, fetch = stages.latency - _UPDATE.before("settle"), Stages(read=1)

    tells = [bus(width_of(config.c)) for _ in symbols]
    for symbol, bits in zip(symbols, tells, strict=True):
        _tells(domain, sizes, symbol, bits)
    first_batch = delayed(domain, step.first_batch, stages.after("tell") + sums["add"])
    told = bus(sizes.bit_width)  # more than a whole block's bits would change nothing
    level_sum(domain, terms=tells, first_batch=first_batch, start=0, total=told)

    known = bus(config.k)
    known_bits(domain, sizes, level=level, known=known)
    late_known = delayed(domain, known, update_time - KNOWN_LATENCY)
    free = looked_up(late_known, free_bits(sizes), width_of(config.k))

    visit = _Visit(valid=flag(), context=level.attempt.context, root=step.root)
    visited = delayed(domain, visit, DEEPER_LATENCY)
    first_visit = replace(visited, valid=flag())
    fetching = delayed(domain, first_visit, update_time - fetch.latency - DEEPER_LATENCY)
    updating = delayed(domain, fetching, fetch.latency)
    writing = delayed(domain, updating, _UPDATE.latency)

    after = _Account(doubt=bus(sizes.bit_width), balance=bus(sizes.bit_width + 2), unheard=flag())
    write = WritePort(enable=writing.valid, address=writing.context, data=packed(after))
    stored, is_sure, was_sure = like(write.data), flag(), flag()
    register_file(domain, write=write, address=fetching.context, data=stored)
    before = delayed(domain, unpacked(stored, after), fetch.latency)
    reckoning(
        domain,
        sizes,
        root=updating.root,
        before=before,
        free=free,
        told=told,
        after=after,
        is_sure=is_sure,
    )
    register_file(domain, write=replace(write, data=is_sure), address=visit.context, data=was_sure)
    delay(domain, was_sure, sure, SURE_LATENCY)

    @always_comb
    def watch() -> None:
        visit.valid.next = step.valid and step.last and not level.final

    @always_comb
    def keep_first_visits() -> None:
        first_visit.valid.next = visited.valid and deeper

    return watch, keep_first_visits
