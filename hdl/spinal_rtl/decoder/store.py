"""The symbol store: written in transmit order, read a level at a time."""

from collections.abc import Sequence

from myhdl import always, always_comb, block

from spinal_rtl.blocks.address import row_of
from spinal_rtl.blocks.puncture import PLACE_LATENCY, advance, place_of
from spinal_rtl.blocks.ram import ram, ram_latency, write_port
from spinal_rtl.blocks.registers import carry, delay
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    crossbar,
    extract,
    flag,
    like,
    named,
    splice,
    twin,
    unpack,
    wires,
)
from spinal_rtl.sizes import Sizes, log2, width_of


def _rows(sizes: Sizes) -> int:
    return -(-sizes.max_levels // sizes.beat)


def _depth(sizes: Sizes) -> int:
    return sizes.config.contexts * _rows(sizes) << log2(sizes.batches)


def store_latency(sizes: Sizes) -> int:
    """Give the clocks from a step to its symbols."""
    return PLACE_LATENCY + 1 + ram_latency(_depth(sizes), sizes.config.ram_words) + 1


@block
def _address(
    clk: Wire, sizes: Sizes, context: Wire, lead: int, place: Wire, batch: Wire, address: Wire
) -> Instances:
    """Give the address in a bank one clock after `place` and `batch`."""
    shift, contexts, rows = log2(sizes.beat), sizes.config.contexts, _rows(sizes)
    offset, row, late_batch = (
        bus(len(place) - shift),
        bus(width_of(contexts * rows - 1)),
        twin(batch),
    )
    parts = {
        "offset": extract(place, shift, len(offset), offset),
        "row": row_of(clk, contexts, rows, context, lead, offset, row),
        "batch": delay(clk, batch, late_batch),
        "both": splice(row, late_batch, log2(sizes.batches), address),
    }
    return named(parts)


@block
def _route(clk: Wire, sizes: Sizes, slot: int, beat: Record, out: Record) -> Instances:
    """Give the bank, address and data of one of a beat's symbols, two clocks later."""
    beat_size, max_passes, shift = sizes.beat, sizes.config.max_passes, log2(sizes.beat)
    low_mask, width = beat_size - 1, len(out.data)
    cursor, late = like(beat, "place", "passes"), like(beat, "place", "passes")
    present, batch, data = flag(), bus(sizes.batch_width), twin(out.data)
    parts = {
        "cursor": carry(clk, None, cursor if slot else beat, late),
        "batch": extract(late.passes, shift, log2(sizes.batches), batch),
        "at": _address(clk, sizes, beat.context, 1, late.place, batch, out.address),
        "cut": extract(beat.data, slot * width, width, data),
        "data": delay(clk, data, out.data, 2),
    }
    if slot:
        parts["next"] = advance(max_passes, beat.top, slot, beat, cursor)

    @always(clk.posedge)
    def bank() -> None:
        present.next = beat.valid and beat.count > slot
        out.enable.next = present and late.passes != max_passes
        out.bank.next = (late.passes & low_mask) << shift | late.place & low_mask

    return bank, named(parts)


@block
def _steer(clk: Wire, bank: int, first: Record, second: Record, write: Record) -> Instances:
    """Give a bank whichever symbol of the beat is its own. No two of them share a bank."""

    @always(clk.posedge)
    def pick() -> None:
        if first.bank == bank:
            write.enable.next = first.enable
            write.address.next = first.address
            write.data.next = first.data
        else:
            write.enable.next = second.enable and second.bank == bank
            write.address.next = second.address
            write.data.next = second.data

    return pick


@block
def _mask(
    clk: Wire, sizes: Sizes, lane: int, at: Record, stored: Wire, symbol: Record
) -> Instances:
    """Give a stored symbol, or an erasure if it has not been received."""
    beat_size, waited = sizes.beat, store_latency(sizes) - PLACE_LATENCY - 3
    number, word = bus(sizes.passes_width + 1), twin(stored)
    whole, current, covered, present, late_present = flag(), flag(), flag(), flag(), flag()
    parts = {
        "wait": delay(clk, present, late_present, waited),
        "fields": unpack(word, wires(symbol)),
    }

    @always_comb
    def count() -> None:
        number.next = at.batch * beat_size + lane

    @always(clk.posedge)
    def erase() -> None:
        whole.next = number < at.passes
        current.next = number == at.passes
        covered.next = at.level_place > at.place
        present.next = whole or (current and covered)
        word.next = stored if late_present else 0

    return count, erase, named(parts)


@block
def store(
    clk: Wire, sizes: Sizes, arriving: Record, step: Record, job: Record, symbols: Sequence[Record]
) -> Instances:
    """Store a beat and give a batch of one level's passes, both in every clock.

    With two symbols a beat there are four banks, chosen by the low bits of the pass and the place:
    neighbours in transmit order differ in one of them, and the passes of a batch in the first.
    The latency is `store_latency`.
    """
    config, size, depth = sizes.config, sizes.beat, _depth(sizes)
    width = sum(map(len, wires(symbols[0])))
    routed = [Record(**vars(write_port(depth, width)), bank=bus(2)) for _ in range(size)]
    early = Record(batch=step.batch, passes=job.passes, place=job.place)
    at, place, address = like(early), twin(job.place), twin(routed[0].address)
    side, late_side = bus(1), bus(1)
    parts = {
        "place": place_of(clk, config.subpasses, job.top, job.distance, place),
        "wait": carry(clk, None, early, at, PLACE_LATENCY),
        "read": _address(clk, sizes, job.context, PLACE_LATENCY, place, at.batch, address),
        "side": extract(place, 0, log2(size), side),
        "late_side": delay(clk, side, late_side, store_latency(sizes) - PLACE_LATENCY - 1),
    }
    at.level_place = place
    for lane in range(size):
        parts[f"route{lane}"] = _route(clk, sizes, lane, arriving, routed[lane])
        words, stored = [bus(width) for _ in range(size)], bus(width)
        for bank, word in enumerate(words, lane * size):
            write = write_port(depth, width)
            parts[f"steer{bank}"] = _steer(clk, bank, routed[0], routed[-1], write)
            parts[f"bank{bank}"] = ram(clk, depth, config.ram_words, write, address, word)
        parts[f"pick{lane}"] = crossbar(words, [late_side], [stored])
        parts[f"mask{lane}"] = _mask(clk, sizes, lane, at, stored, symbols[lane])
    return named(parts)
