"""AXI4-Stream ports as wires, and their fields as `ports.py` lays them out."""

from collections.abc import Sequence
from dataclasses import dataclass

from myhdl import always_comb

from spinal_rtl.blocks.hierarchy import Processes, block, label
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.wires import ABSENT, Record, Wire, bus, flag
from spinal_rtl.blocks.wiring import connect, extract, pack
from spinal_rtl.ports import Layout, Stream


@dataclass(frozen=True)
class Axis(Record):
    """An AXI4-Stream port. `tid`, `tuser` and `tlast` are `ABSENT` where a stream has none."""

    tvalid: Wire
    tready: Wire
    tdata: Wire
    tid: Wire
    tuser: Wire
    tlast: Wire

    @property
    def handshake(self) -> Handshake:
        return Handshake(valid=self.tvalid, ready=self.tready)


def port(stream: Stream) -> Axis:
    return Axis(
        tvalid=flag(),
        tready=flag(),
        tdata=bus(stream.data.width),
        tid=bus(stream.id_width) if stream.id_width else ABSENT,
        tuser=bus(stream.user.width) if stream.user else ABSENT,
        tlast=flag() if stream.last else ABSENT,
    )


def read_field(layout: Layout, word: Wire, name: str, slot: int = 0) -> Wire:
    """One field of a port's word. A signed field is plain bits."""
    low, width = layout.span(name, slot)
    field = bus(width) if width > 1 else flag()
    extract(word, low, width, field)
    return field


@block
def _extend_sign(source: Wire, target: Wire) -> Processes:
    sign, ones = len(source) - 1, 2 ** len(target) - 2 ** len(source)

    @always_comb
    def extend() -> None:
        target.next = source | ones if source[sign] else source

    return extend


def write_fields(layout: Layout, slots: Sequence[dict[str, Wire]], word: Wire) -> None:
    """Make a port's word from each slot's fields, by name. A narrow wire is extended."""
    words: list[Wire] = []
    for number, slot in enumerate(slots):
        fields, prefix = [], f"slot{number}_" * (len(slots) > 1)
        for field in layout.fields:
            wire = slot[field.name]
            if len(wire) != field.width:
                narrow, wire = wire, label(f"{prefix}{field.name}_field", bus(field.width))
                (_extend_sign if field.signed else connect)(narrow, wire)
            fields.append(wire)
        words.append(word if len(slots) == 1 else label(f"slot{number}", bus(layout.slot_width)))
        pack(fields, words[-1])
    if len(slots) > 1:
        pack(words, word)
