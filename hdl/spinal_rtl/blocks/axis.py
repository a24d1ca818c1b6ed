"""AXI4-Stream ports as wires, and their fields as `ports.py` lays them out."""

from collections.abc import Sequence

from myhdl import block

from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    connect,
    extract,
    flag,
    ignore,
    named,
    pack,
)
from spinal_rtl.ports import Layout, Stream


def port(stream: Stream) -> Record:
    payload = {name: bus(width) for name, width in stream.payload.items()}
    if stream.last:
        payload["tlast"] = flag()
    return Record(tvalid=flag(), tready=flag(), **payload)


def handshake_of(axis: Record) -> Record:
    return Record(valid=axis.tvalid, ready=axis.tready)


def fields(layout: Layout) -> Record:
    """Give a wire for each field of one slot. Signed fields are plain bits."""
    return Record(**{f.name: bus(f.width) if f.width > 1 else flag() for f in layout.fields})


@block
def read_fields(layout: Layout, word: Wire, slots: Sequence[Record]) -> Instances:
    """Take each slot's fields out of a port's word."""
    parts = {"padding": ignore(word)}
    for slot, record in enumerate(slots):
        for name, wire in vars(record).items():
            parts[f"{name}{slot}"] = extract(word, *layout.span(name, slot), wire)
    return named(parts)


@block
def write_fields(layout: Layout, slots: Sequence[Record], word: Wire) -> Instances:
    """Put each slot's fields into a port's word. A narrow wire gets zeros above."""
    parts, packed = {}, [bus(layout.slot_width) for _ in slots]
    for slot, record in enumerate(slots):
        whole = fields(layout)
        for name, wire in vars(whole).items():
            parts[f"{name}{slot}"] = connect(getattr(record, name), wire)
        parts[f"slot{slot}"] = pack(list(vars(whole).values()), packed[slot])
    parts["slots"] = pack(packed, word)
    return named(parts)
