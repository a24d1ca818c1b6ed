"""The symbol store: written in transmit order, and read a level at a time.

It is cut into banks by the low bits of the pass and of the place. The symbols of a beat differ in
one of those, and the passes of a batch in the first, so no bank is wanted twice in a clock.

A bank is a row of *shelves*. With `store_pages`, a shelf is a page, which holds four passes of
whichever block has it. Without, it belongs to a context, and holds all passes of its block.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.code.config import PAGE_PASSES
from spinal_rtl.blocks.address import ROW_LATENCY, ROW_LEAD, first_row
from spinal_rtl.blocks.hierarchy import Processes, block, label, module
from spinal_rtl.blocks.memory import WritePort, write_port
from spinal_rtl.blocks.puncture import PLACE_LATENCY, Cursor, advance, place_of
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like, total_width
from spinal_rtl.blocks.wiring import extracted, packed, picked, splice, unpack
from spinal_rtl.decoder.records import Arrival, Level, Step, Symbol
from spinal_rtl.sizes import Sizes, log2, width_of


@dataclass(frozen=True)
class _BankWrite(WritePort):
    bank: Wire


def _pass_banks(sizes: Sizes) -> int:
    return max(sizes.batch, sizes.beat)


def _pass_bits(sizes: Sizes) -> int:
    """The address bits that count a shelf's passes within a bank."""
    config = sizes.config
    passes = min(PAGE_PASSES, config.max_passes) if config.store_pages else config.max_passes
    return log2(-(-passes // _pass_banks(sizes)))


def _shelves(sizes: Sizes) -> int:
    return sizes.config.store_pages or sizes.config.contexts


def _rows(sizes: Sizes) -> int:
    return -(-sizes.max_levels // sizes.beat)


def _depth(sizes: Sizes) -> int:
    return _shelves(sizes) * _rows(sizes) << _pass_bits(sizes)


def _stages(sizes: Sizes) -> Stages:
    read = ram_latency(_depth(sizes), sizes.config.ram_words)
    return Stages(place=PLACE_LATENCY, address=ROW_LATENCY, read=read, erase=1)


def store_latency(sizes: Sizes) -> int:
    """The clocks from a step to its symbols."""
    return _stages(sizes).latency


@block
def _address(
    domain: Domain, sizes: Sizes, *, base: Wire, place: Wire, passes: Wire, target: Wire
) -> Processes:
    """The address in a bank, a clock later. `passes` is without its bank's bits."""
    shift = log2(sizes.beat)
    row = like(base)  # the row within the bank
    late_passes = delayed(domain, passes, ROW_LATENCY)
    splice(row, late_passes, _pass_bits(sizes), target)

    @always(domain.clk.posedge)
    def add() -> None:
        row.next = base + (place >> shift)

    return add


def _new_base(sizes: Sizes) -> Wire:
    return bus(width_of(_shelves(sizes) * _rows(sizes) - 1))


def _find_base(domain: Domain, sizes: Sizes, shelf: Wire, base: Wire) -> None:
    """A shelf's first row, `ROW_LEAD` later."""
    first_row(domain, _shelves(sizes), _rows(sizes), owner=shelf, row=base)


@module
def page_table(
    domain: Domain, sizes: Sizes, *, arrival: Arrival, context: Wire, batch: Wire, base: Wire
) -> Processes:
    """Remember the pages of every block, each by its first row.

    arrival:         in; a beat, which may have taken a page
    context, batch:  in; a batch of a block's passes, which all lie on one page
    base:            out; that page's first row, `PLACE_LATENCY` later
    """
    paging, depth = arrival.paging, sizes.ids << sizes.leaf_bits
    assert ram_latency(depth, depth) == PLACE_LATENCY
    turned = bus(log2(depth))  # the entry of the page that the beat has taken
    splice(arrival.context, paging.leaf, sizes.leaf_bits, turned)
    write = WritePort(
        enable=delayed(domain, paging.turns, ROW_LEAD),
        address=delayed(domain, turned, ROW_LEAD),
        data=like(base),
    )
    _find_base(domain, sizes, paging.pages[-1], write.data)
    leaf = extracted(batch, log2(PAGE_PASSES // sizes.batch), sizes.leaf_bits)
    wanted = like(turned)  # the entry of the batch's page
    splice(context, leaf, sizes.leaf_bits, wanted)
    tiled_ram(domain, depth, depth, write=write, address=wanted, data=base).named("entries")


@module
def router(domain: Domain, sizes: Sizes, slot: int, *, beat: Arrival, out: _BankWrite) -> Processes:
    """Find the bank and the address of one symbol of each beat.

    beat:  in; this block takes the symbol in `slot`
    out:   out; two clocks later; not enabled for an empty slot, or past `max_passes`
    """
    stages = Stages(cursor=ROW_LEAD, address=ROW_LATENCY)
    max_passes, place_bits = sizes.config.max_passes, log2(sizes.beat)
    pass_mask, place_mask = _pass_banks(sizes) - 1, sizes.beat - 1
    own = like(beat.cursor) if slot else beat.cursor
    if slot:
        advance(max_passes, top=beat.top, count=slot, now=beat.cursor, then=own)
    cursor = delayed(domain, own, stages["cursor"])
    present = flag()  # the beat has a symbol in this slot
    passes = extracted(cursor.passes, log2(_pass_banks(sizes)), _pass_bits(sizes))
    shelf = beat.paging.pages[slot] if sizes.config.store_pages else beat.context
    base = _new_base(sizes)  # the shelf's first row
    _find_base(domain, sizes, shelf, base)
    _address(domain, sizes, base=base, place=cursor.place, passes=passes, target=out.address).named(
        "write"
    )
    symbol = packed(beat.symbols[slot])
    delay(domain, symbol, out.data, stages.latency)

    @always(domain.clk.posedge)
    def choose_bank() -> None:
        present.next = beat.valid and beat.count > slot
        out.enable.next = present and cursor.passes != max_passes
        out.bank.next = (cursor.passes & pass_mask) << place_bits | cursor.place & place_mask

    return choose_bank


@block
def _steer(
    domain: Domain, bank: int, first: _BankWrite, second: _BankWrite, write: WritePort
) -> Processes:
    """Pass to a bank whichever symbol of the beat is its own."""

    @always(domain.clk.posedge)
    def registers() -> None:
        write.enable.next = (
            first.enable if first.bank == bank else second.enable and second.bank == bank
        )
        write.address.next = first.address if first.bank == bank else second.address
        write.data.next = first.data if first.bank == bank else second.data

    return registers


@module
def eraser(
    domain: Domain,
    sizes: Sizes,
    lane: int,
    *,
    batch: Wire,
    place: Wire,
    stored: Cursor,
    word: Wire,
    symbol: Symbol,
) -> Processes:
    """Turn a word of the store into an erasure if its symbol has not been received.

    batch, place:  in; the symbol is pass number `lane` within this batch, at this place
    stored:        in; with them, the first symbol that has not come
    word:          in; as the bank gives it, an address and a RAM's read after them
    symbol:        out; a clock after `word`
    """
    own, batch_size = Stages(compare=1, combine=1), sizes.batch
    number = bus(sizes.passes_width + 2)  # of the symbol's pass
    erased = like(word)  # the word, or 0, which has weight 0
    earlier_pass = flag()  # that pass has come whole
    current_pass = flag()  # that pass is the one under way
    earlier_place = flag()  # that pass has sent this place
    received = flag()  # the symbol has come
    wait = _stages(sizes).between("place", "erase") - own.latency
    late_received = delayed(domain, received, wait)
    unpack(erased, symbol)

    @always_comb
    def count() -> None:
        number.next = batch * batch_size + lane

    @always(domain.clk.posedge)
    def erase() -> None:
        earlier_pass.next = number < stored.passes
        current_pass.next = number == stored.passes
        earlier_place.next = place > stored.place
        received.next = earlier_pass or (current_pass and earlier_place)
        erased.next = word if late_received else 0

    return count, erase


@module
def store(
    domain: Domain,
    sizes: Sizes,
    *,
    arrival: Arrival,
    step: Step,
    level: Level,
    symbols: Sequence[Symbol],
) -> Processes:
    """Keep every context's symbols, and give the search those of one level.

    arrival:      in; a beat to store, in any clock; it is written before its attempt can read
    step, level:  in; asks for a batch of a level's passes, in any clock
    symbols:      out; that batch, `store_latency` later, with erasures for what has not come
    """
    config, stages, depth = sizes.config, _stages(sizes), _depth(sizes)
    width, banks = total_width(symbols[0]), _pass_banks(sizes) * sizes.beat
    port = write_port(depth, width)
    routed = [
        like(_BankWrite(port.enable, port.address, port.data, bank=bus(width_of(banks - 1))))
        for _ in range(sizes.beat)
    ]
    for slot, out in enumerate(routed):
        router(domain, sizes, slot, beat=arrival, out=out).named(f"router{slot}")

    attempt = level.attempt
    place = like(level.distance)  # the level's place in a pass
    address = like(port.address)  # of the batch, in every bank
    place_of(domain, config.subpasses, top=attempt.top, distance=level.distance, place=place)
    batch = delayed(domain, step.batch, stages.after("place"))
    stored = delayed(domain, attempt.stored, stages.after("place"))
    base = _new_base(sizes)  # the first row of the batch's shelf
    if config.store_pages:
        page_table(
            domain, sizes, arrival=arrival, context=attempt.context, batch=step.batch, base=base
        )
    else:
        context = delayed(domain, attempt.context, stages.before("address") - ROW_LEAD)
        _find_base(domain, sizes, context, base)
    # A batch narrower than a beat reads only some of the pass banks, and its low bit says which.
    spare_bits = log2(_pass_banks(sizes) // sizes.batch)
    passes = extracted(batch, spare_bits, _pass_bits(sizes))
    _address(domain, sizes, base=base, place=place, passes=passes, target=address).named("read")
    side = bus(max(1, spare_bits + log2(sizes.beat)))  # which of a lane's banks has its symbol
    pass_side = extracted(batch, 0, spare_bits)
    splice(pass_side, place, log2(sizes.beat), side)
    late_side = delayed(domain, side, stages.between("place", "erase"))

    words = [bus(width) for _ in range(banks)]  # from each bank
    for bank, word in enumerate(words):
        write = label(f"write{bank}", like(port))  # the symbol of the beat that is this bank's
        _steer(domain, bank, routed[0], routed[-1], write)
        ram = tiled_ram(domain, depth, config.ram_words, write=write, address=address, data=word)
        ram.named(f"bank{bank}")
    for lane, symbol in enumerate(symbols):
        own = [word for bank, word in enumerate(words) if bank // sizes.beat % sizes.batch == lane]
        word = picked(own, late_side)
        eraser(
            domain, sizes, lane, batch=batch, place=place, stored=stored, word=word, symbol=symbol
        ).named(f"eraser{lane}")
