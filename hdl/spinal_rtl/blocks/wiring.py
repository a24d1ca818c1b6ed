"""Logic that only routes bits: copies, fields, and multiplexers. None of it takes a clock.

A verb drives wires that exist, as in `pack(fields, word)`. Its participle makes the wires too, as
in `word = packed(fields)`.
"""

from collections.abc import Sequence
from typing import Any

from myhdl import always, always_comb, concat, delay, instance

from spinal_rtl.blocks.hierarchy import Processes, Verilog, block, exporting
from spinal_rtl.blocks.wires import Wire, Wires, bus, like, total_width, wires


@block
def _copy(source: Wire, target: Wire) -> Processes:
    @always_comb
    def copy() -> None:
        target.next = source

    return copy


def connect(source: Wires, target: Wires) -> None:
    """Copy a wire or a record. A wider target gets zeros above."""
    for one, other in zip(wires(source), wires(target), strict=True):
        _copy(one, other)


@block
def tie(value: int, target: Wire) -> Processes:
    """Hold a wire at a constant."""
    if exporting():
        return Verilog(f"assign $out0 = {len(target)}'d{value};", [target])

    @instance
    def hold() -> Any:
        target.next = value
        yield delay(1)

    return hold


def zeros(shape: Wires) -> Wires:
    """Constant zeros in the shape of a wire or a record."""
    tied = like(shape)
    for wire in wires(tied):
        tie(0, wire)
    return tied


@block
def _cut(word: Wire, low: int, high: int, target: Wire) -> Processes:
    @always_comb
    def cut() -> None:
        target.next = word[high:low]

    return cut


def extract(word: Wire, low: int, width: int, target: Wire) -> None:
    """Take `width` bits of a word, from bit `low` up. A field of no bits is 0."""
    if width:
        _cut(word, low, low + width, target)
    else:
        tie(0, target)


def extracted(word: Wire, low: int, width: int) -> Wire:
    """The result of `extract`. Verilog has no empty wire, so it has at least one bit."""
    field = bus(max(1, width))
    extract(word, low, width, field)
    return field


@block
def pack(fields: Any, target: Wire) -> Processes:
    """Put the wires of a record or a list side by side, the first at bit 0, with zeros above."""
    pieces, padding = tuple(reversed(wires(fields))), len(target) - total_width(fields)
    if exporting():
        names = [f"{padding}'d0"] * (padding > 0) + [f"$in{at}" for at in range(len(pieces))]
        value = names[0] if len(names) == 1 else f"{{{', '.join(names)}}}"
        return Verilog(f"assign $out0 = {value};", [target], pieces)

    @always(*pieces)
    def join() -> None:
        target.next = int(concat(False, *pieces))

    return join


def packed(fields: Any) -> Wire:
    """The result of `pack`."""
    word = bus(total_width(fields))
    pack(fields, word)
    return word


def unpack(word: Wire, fields: Any) -> None:
    """Undo `pack`."""
    low = 0
    for field in wires(fields):
        extract(word, low, len(field), field)
        low += len(field)


def unpacked(word: Wire, shape: Wires) -> Wires:
    """The result of `unpack`, in the shape of a record or a list."""
    fields = like(shape)
    unpack(word, fields)
    return fields


@block
def splice(high: Wire, low: Wire, low_width: int, target: Wire) -> Processes:
    """Put `high` above the `low_width` bits of `low`, of which there may be none."""
    mask = 2**low_width - 1

    @always_comb
    def join() -> None:
        target.next = high << low_width | low & mask

    return join


@block
def _choose(select: Wire, when_low: Wire, when_high: Wire, target: Wire) -> Processes:
    @always_comb
    def choose() -> None:
        target.next = when_high if select else when_low

    return choose


def chosen(select: Wire, *, when_low: Wires, when_high: Wires) -> Wires:
    """One of two wires or records."""
    result = like(when_low)
    for low, high, target in zip(wires(when_low), wires(when_high), wires(result), strict=True):
        _choose(select, low, high, target)
    return result


@block
def pick(items: Sequence[Wire], index: Wire, target: Wire) -> Processes:
    """Select the item that `index` names. The number of items is a power of two."""
    if len(items) == 1:
        return connect(items[0], target)
    if exporting():
        labels = [f"{len(index)}'d{at}" for at in range(len(items) - 1)] + ["default"]
        cases = "".join(f"    {label}: $out0 = $in{at};\n" for at, label in enumerate(labels, 1))
        text = f"always @* case ($in0)\n{cases}endcase"
        return Verilog(text, [target], [index, *items], procedural=True)

    @always(index, *items)
    def select() -> None:
        target.next = items[int(index)].val

    return select


def picked(items: Sequence[Wire], index: Wire) -> Wire:
    """The result of `pick`."""
    item = like(items[0])
    pick(items, index, item)
    return item
