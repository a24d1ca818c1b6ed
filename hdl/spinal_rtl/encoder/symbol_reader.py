"""The symbol reader: from a place in the transmit order to a beat on the output port."""

from dataclasses import dataclass

from myhdl import always_comb

from spinal_rtl.blocks.address import ROW_LATENCY, ROW_LEAD, row_address
from spinal_rtl.blocks.axis import Axis, write_fields
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.puncture import Cursor, advance
from spinal_rtl.blocks.queue import credit_queue
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.encoder.mapper import MAPPER_LATENCY, PASS_LEAD, mapper
from spinal_rtl.encoder.records import SentSymbol
from spinal_rtl.ports import encoder_streams
from spinal_rtl.sizes import Sizes


@dataclass(frozen=True)
class Sideband(Record):
    """What an output beat carries beside its symbols."""

    context: Wire
    last: Wire  # of its burst
    first: Wire  # of its block
    length: Wire
    empty: Wire  # its last slot holds nothing


@dataclass(frozen=True)
class Order(Record):
    """An output beat that is yet to be read."""

    valid: Wire
    side: Sideband
    top: Wire  # the distance of the block's first level
    cursor: Cursor  # its first symbol


@dataclass(frozen=True)
class _Beat(Record):
    side: Sideband
    symbols: list[SentSymbol]


def _stages(sizes: Sizes) -> Stages:
    read = ram_latency(sizes.level_words, sizes.config.ram_words)
    return Stages(cursor=ROW_LEAD, address=ROW_LATENCY, read=read, map=MAPPER_LATENCY)


@module
def slot_reader(
    domain: Domain,
    sizes: Sizes,
    slot: int,
    *,
    spines: WritePort,
    order: Order,
    present: Wire,
    symbol: SentSymbol,
) -> Processes:
    """Read the symbol for one slot of each beat, from a copy of the spine values of its own.

    spines:          in; the values to keep
    order, present:  in; the symbol is `slot` places after the order's cursor, if it is present
    symbol:          out; `_stages` later; zeros if it is not present
    """
    config, stages = sizes.config, _stages(sizes)
    own = like(order.cursor) if slot else order.cursor
    if slot:
        advance(config.max_passes, top=order.top, count=slot, now=order.cursor, then=own)
    cursor = delayed(domain, own, stages["cursor"])
    address = like(spines.address)  # of the symbol's spine value
    value = like(spines.data)  # that value
    row_address(
        domain,
        config.contexts,
        sizes.max_levels,
        context=order.side.context,
        offset=cursor.place,
        row=address,
    )
    tiled_ram(
        domain, sizes.level_words, config.ram_words, write=spines, address=address, data=value
    ).named("spines")
    number = delayed(domain, cursor.passes, stages.between("cursor", "map") - PASS_LEAD)
    late_present = delayed(domain, present, stages.before("map"))
    mapper(domain, sizes, number=number, value=value, present=late_present, symbol=symbol)


@module
def symbol_reader(
    domain: Domain,
    sizes: Sizes,
    lag: int,
    *,
    spines: WritePort,
    room: Wire,
    order: Order,
    axis: Axis,
) -> Processes:
    """Turn each order into a beat of symbols on the output port.

    spines:  in; the values to keep
    room:    out; each clock in which it is high allows one order, `lag` later
    order:   in
    axis:    out; the port `m_axis_sym`
    """
    stream, latency = encoder_streams(sizes.config)["m_axis_sym"], _stages(sizes).latency
    assert stream.user
    late = delayed(domain, order, latency)
    is_full = flag()  # the order's last slot has a symbol
    point_width = stream.data.span("point")[1]
    symbols = [SentSymbol(bus(point_width), bus(sizes.config.c)) for _ in range(sizes.beat)]
    for slot, symbol in enumerate(symbols):
        present = is_full if slot == sizes.beat - 1 else order.valid
        slot_reader(
            domain, sizes, slot, spines=spines, order=order, present=present, symbol=symbol
        ).named(f"slot{slot}")
    side = Sideband(axis.tid, axis.tlast, first=flag(), length=like(late.side.length), empty=flag())
    sent = _Beat(side, like(symbols))  # the beat on the port
    credit_queue(
        domain,
        lag + latency,
        room=room,
        push=late.valid,
        entry=_Beat(late.side, symbols),
        out=axis.handshake,
        head=sent,
    ).named("beats")
    user = {"first": side.first, "length": side.length, "empty": side.empty}
    write_fields(stream.user, [user], axis.tuser)
    slots = [{"point": symbol.point, "label": symbol.label} for symbol in sent.symbols]
    write_fields(stream.data, slots, axis.tdata)

    @always_comb
    def fill() -> None:
        is_full.next = order.valid and not order.side.empty

    return fill
