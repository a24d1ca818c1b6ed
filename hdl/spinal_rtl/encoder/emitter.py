"""The outputs: read spine values in transmit order and send their symbols, or a refusal."""

from myhdl import always, always_comb, block

from spinal_rtl.blocks.address import row_of
from spinal_rtl.blocks.axis import fields, handshake_of, write_fields
from spinal_rtl.blocks.puncture import advance
from spinal_rtl.blocks.queue import handshake, queue
from spinal_rtl.blocks.ram import ram, ram_latency
from spinal_rtl.blocks.registers import carry, delay, hold
from spinal_rtl.blocks.sequencer import sequencer, steps
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    flag,
    like,
    named,
    part,
    twin,
)
from spinal_rtl.encoder.mapper import MAPPER_LATENCY, mapper
from spinal_rtl.ports import encoder_streams
from spinal_rtl.sizes import Sizes, log2


def _symbol_latency(sizes: Sizes) -> int:
    return 2 + ram_latency(sizes.level_words, sizes.config.ram_words) + MAPPER_LATENCY


@block
def _symbol(
    clk: Wire, sizes: Sizes, slot: int, spines: Record, at: Record, present: Wire, symbol: Record
) -> Instances:
    """Give the symbol `slot` places after the cursor `at`. Each slot has a copy of the RAM."""
    config, waited = sizes.config, _symbol_latency(sizes) - MAPPER_LATENCY
    moved, cursor = like(at, "place", "passes"), like(at, "place", "passes")
    address, value, number, late = twin(spines.address), twin(spines.data), twin(at.passes), flag()
    parts = {
        "cursor": carry(clk, None, moved if slot else at, cursor),
        "row": row_of(clk, config.contexts, sizes.max_levels, at.context, 1, cursor.place, address),
        "spines": ram(clk, sizes.level_words, config.ram_words, spines, address, value),
        "number": delay(clk, cursor.passes, number, waited - 2),
        "present": delay(clk, present, late, waited),
        "map": mapper(clk, sizes, number, value, late, symbol),
    }
    if slot:
        parts["next"] = advance(config.max_passes, at.top, slot, at, moved)
    return named(parts)


@block
def _send(
    clk: Wire, rstn: Wire, sizes: Sizes, spines: Record, at: Record, room: Wire, axis: Record
) -> Instances:
    """Turn each valid cursor into a beat on the port."""
    stream, latency = encoder_streams(sizes.config)["m_axis_sym"], _symbol_latency(sizes)
    assert stream.user
    late = like(at, "valid", "context", "last", "first", "length", "empty")
    entry = part(late, "context", "last", "first", "length", "empty")
    sent = Record(context=axis.tid, last=axis.tlast, **vars(like(at, "first", "length", "empty")))
    whole, slots = flag(), [fields(stream.data) for _ in range(sizes.beat)]
    parts = {
        "wait": carry(clk, rstn, at, late, latency),
        "user": write_fields(stream.user, [sent], axis.tuser),
        "data": write_fields(stream.data, slots, axis.tdata),
    }
    for slot, out in enumerate(slots):
        symbol, present = like(out), whole if slot == sizes.beat - 1 else at.valid
        parts[f"slot{slot}"] = _symbol(clk, sizes, slot, spines, at, present, symbol)
        for name in vars(out):
            setattr(entry, f"{name}{slot}", getattr(symbol, name))
            setattr(sent, f"{name}{slot}", getattr(out, name))
    # The cursor follows `room` by three clocks: `go`, the step, and its own register.
    out = handshake_of(axis)
    parts["beats"] = queue(clk, rstn, 0, late.valid, entry, out, sent, room, 3 + latency)

    @always_comb
    def fill() -> None:
        whole.next = at.valid and not at.empty

    return fill, named(parts)


@block
def emitter(
    clk: Wire,
    rstn: Wire,
    sizes: Sizes,
    spines: Record,
    planned: Wire,
    burst: Record,
    symbols: Record,
    status: Record,
    release: Record,
) -> Instances:
    """Send each burst, a full beat every clock, or its refusal, and then `release` its context."""
    config, beat, shift, odd = sizes.config, sizes.beat, log2(sizes.beat), sizes.beat - 1
    entry = part(burst, "context", "length", "top", "place", "passes", "refusal")
    # What the sequencer needs is worked out ahead of the queue, where there is time.
    entry = like(entry)
    copied = Record(**vars(entry))
    entry.sends, entry.opens, entry.short = flag(), flag(), flag()
    entry.last_step, fewer = bus(sizes.symbols_width - shift), twin(burst.symbols)
    head, held, waiting, step = like(entry), like(entry), handshake(), steps()
    del held.last_step
    at = like(held, "length", "top", "place", "passes")
    at.context, at.valid, at.first, at.last, at.empty = (
        release.context,
        flag(),
        flag(),
        flag(),
        flag(),
    )
    moved, told = (
        like(at, "place", "passes"),
        Record(context=status.tid, refusal=twin(held.refusal)),
    )
    pushed, go, symbol_room, status_room, refusing = flag(), flag(), flag(), flag(), flag()
    word, answer = part(held, "context", "refusal"), handshake_of(status)
    parts = {
        "copy": carry(clk, rstn, burst, copied),
        "bursts": queue(clk, rstn, sizes.ids, pushed, entry, waiting, head),
        "steps": sequencer(clk, rstn, waiting, head.last_step, step, go),
        "held": hold(clk, waiting.ready, head, held),
        "at": carry(clk, rstn, held, part(at, "context", "length", "top")),
        "move": advance(config.max_passes, at.top, beat, at, moved),
        "send": _send(clk, rstn, sizes, spines, at, symbol_room, symbols),
        "words": queue(clk, rstn, 0, refusing, word, answer, told, status_room, 2),
        "status": write_fields(encoder_streams(config)["m_axis_status"].data, [told], status.tdata),
    }

    @always_comb
    def steer() -> None:
        fewer.next = burst.symbols - 1
        refusing.next = step.valid and held.refusal != 0

    @always(clk.posedge)
    def prepare() -> None:
        pushed.next = rstn and planned
        entry.sends.next = burst.symbols != 0
        entry.opens.next = burst.passes == 0 and burst.place == burst.top
        entry.short.next = burst.symbols & odd != 0
        entry.last_step.next = 0 if burst.symbols == 0 else fewer >> shift

    @always(clk.posedge)
    def walk() -> None:
        go.next = symbol_room and status_room
        release.valid.next = rstn and step.valid and step.last
        at.valid.next = rstn and step.valid and held.sends
        at.first.next = step.first and held.opens
        at.last.next = step.last
        at.empty.next = step.last and held.short
        if step.valid:
            at.place.next = held.place if step.first else moved.place
            at.passes.next = held.passes if step.first else moved.passes

    return steer, prepare, walk, named(parts)
