"""Doubt: an attempt that has heard too little to tell paths apart accepts none.

docs/code.md defines the rule. A level adds its free bits to the doubt, and its symbols take away
the bits that they can settle:

    doubt = max(0, doubt + free - told)

Once the doubt is more than the search can hold in the paths that it keeps, it falls by at most
half a group in a level. A level that was told nothing also needs the block to have bits to spare.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from myhdl import always, always_comb

from spinal_golden.code.constants import held_bits, tells_table
from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.memory import ARRAY_LATENCY, WritePort, array, register_file
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import packed, tie, unpacked
from spinal_rtl.decoder.known_bits import KNOWN_LATENCY, free_bits, known_bits
from spinal_rtl.decoder.level_sum import level_sum, sum_stages
from spinal_rtl.decoder.records import Level, Step, Symbol
from spinal_rtl.decoder.store import store_latency
from spinal_rtl.sizes import Sizes, width_of

SURE_LATENCY = 1
DEEPER_LATENCY = 1
_UPDATE = Stages(fetch=1, add=1, settle=1)


@dataclass(frozen=True)
class _Visit(Record):
    """A job's last step."""

    valid: Wire
    room: Wire
    root: Wire


@dataclass(frozen=True)
class _Account(Record):
    """What the levels so far leave open."""

    doubt: Wire  # the bits of a path that the symbols leave open
    balance: Wire  # bits told less bits free, plus a power of two that keeps it positive
    ample: Wire  # the balance has overflowed, so the block is sure to have bits to spare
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
    stored: _Account,
    free: Wire,
    told: Wire,
    after: _Account,
    is_sure: Wire,
) -> Processes:
    """Add one level to an attempt's account.

    root, stored:    in; the account so far, which at the root is ignored
    free:            in; a clock later, the level's free bits
    told:            in; a clock after that, the bits that the level's symbols can settle
    after, is_sure:  out; a clock after that; whether a path could now be accepted
    """
    k, held, width = sizes.config.k, held_bits(sizes.config), sizes.bit_width
    most_repaid = (k + 1) // 2  # the most by which a doubt that has overflowed can fall
    balance_zero, ample_bit = 2**width, width + 1
    most_held, most_doubt = max(held, most_repaid), max(held, k)
    before = like(stored)  # the account before this level
    unsettled = bus(width)  # the doubt, plus the level's free bits
    least = bus(width)  # the lowest that a doubt which has overflowed can fall to
    has_overflowed = flag()  # the doubt is more than the search can hold
    most_told = bus(width_of(k + most_repaid))  # the most bits that count, if so
    settled = bus(width + 1)  # `unsettled` less the bits told; two's complement
    debited = like(stored.balance)  # the balance, less the free bits
    credited = bus(ample_bit + 1)  # that, plus the bits told
    was_ample = flag()  # `before_ample`, a clock later
    was_unheard = flag()  # `before_unheard`, a clock later
    has_free_bits = flag()  # the level has bits to choose

    @always(domain.clk.posedge)
    def fetch() -> None:
        before.doubt.next = 0 if root else stored.doubt
        before.balance.next = balance_zero if root else stored.balance
        before.ample.next = not root and stored.ample
        before.unheard.next = not root and stored.unheard

    @always(domain.clk.posedge)
    def add_free_bits() -> None:
        """Once ties have overflowed the paths that are kept, doubt can fall only to `least`."""
        unsettled.next = before.doubt + free
        has_overflowed.next = before.doubt > most_held
        least.next = before.doubt - most_repaid
        most_told.next = free + most_repaid
        debited.next = before.balance - free
        has_free_bits.next = free != 0
        was_ample.next = before.ample
        was_unheard.next = before.unheard

    @always_comb
    def subtract() -> None:
        settled.next = unsettled - told
        credited.next = debited + told

    @always(domain.clk.posedge)
    def settle() -> None:
        if has_overflowed and told > most_told:
            after.doubt.next = least
        else:
            after.doubt.next = 0 if settled[width] else settled
        after.balance.next = credited
        after.ample.next = was_ample or credited[ample_bit]
        after.unheard.next = was_unheard or (has_free_bits and told == 0)

    @always_comb
    def judge() -> None:
        is_sure.next = after.doubt <= most_doubt and (
            not after.unheard or after.ample or after.balance > balance_zero
        )

    return fetch, add_free_bits, subtract, settle, judge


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
    deeper:       in, optional; `DEEPER_LATENCY` after a job: it was the first at its level
    symbols:      in; `store_latency` after the step
    sure:         out; `SURE_LATENCY` after a step: the levels before it allow a path to be accepted

    A level is counted before the same attempt's next job can be issued.
    """
    config, sums = sizes.config, sum_stages(sizes.batch)
    stages = Stages(store=store_latency(sizes), tell=1, sum=sums.latency)
    # The update starts early, so that its stage `settle` meets the level's sum.
    update_time = stages.latency - _UPDATE.before("settle")

    tells = [bus(width_of(config.c)) for _ in symbols]  # the most bits that each symbol settles
    for symbol, bits in zip(symbols, tells, strict=True):
        _tells(domain, sizes, symbol, bits)
    first_batch = delayed(domain, step.first_batch, stages.after("tell") + sums["add"])
    told = bus(sizes.bit_width)  # more than a whole block's bits would change nothing
    level_sum(domain, terms=tells, first_batch=first_batch, start=0, total=told)

    known = bus(config.k)  # a mask of the group's known zeros
    known_bits(domain, sizes, level=level, known=known)
    late_known = delayed(domain, known, update_time + _UPDATE.before("add") - KNOWN_LATENCY)
    free = looked_up(late_known, free_bits(sizes), width_of(config.k))

    visit = _Visit(valid=flag(), room=level.attempt.room, root=step.root)
    visited = delayed(domain, visit, DEEPER_LATENCY)
    first_visit = replace(visited, valid=flag())
    reading = delayed(domain, first_visit, update_time - ARRAY_LATENCY - DEEPER_LATENCY)
    fetching = delayed(domain, reading, ARRAY_LATENCY)
    writing = delayed(domain, fetching, _UPDATE.latency)

    after = _Account(
        doubt=bus(sizes.bit_width), balance=bus(sizes.bit_width + 1), ample=flag(), unheard=flag()
    )
    write = WritePort(enable=writing.valid, address=writing.room, data=packed(after))
    word = like(write.data)  # `stored`, packed
    is_sure = flag()  # the account after this level allows a path to be accepted
    was_sure = flag()  # the same, as the step's attempt last stored it
    # As a register file, this would be wide enough for a tool to move it into slow block RAM.
    always_read = flag()
    tie(1, always_read)
    array(
        domain,
        2**sizes.seat_width,
        write=write,
        address=reading.room,
        data=word,
        enable=always_read,
    ).named("accounts")
    stored = unpacked(word, after)  # the account before this level
    reckoning(
        domain,
        sizes,
        root=fetching.root,
        stored=stored,
        free=free,
        told=told,
        after=after,
        is_sure=is_sure,
    )
    verdicts = replace(write, data=is_sure)
    register_file(domain, write=verdicts, address=visit.room, data=was_sure).named("sure")
    delay(domain, was_sure, sure, SURE_LATENCY)

    @always_comb
    def watch() -> None:
        visit.valid.next = step.valid and step.last and not level.final

    @always_comb
    def keep_first_visits() -> None:
        first_visit.valid.next = visited.valid and deeper

    return watch, keep_first_visits
