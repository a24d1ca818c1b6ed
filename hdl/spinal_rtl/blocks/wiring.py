"""Wires, records of wires, and the blocks that only route bits."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, TypeAlias

from myhdl import Signal, always_comb, block, concat, modbv

Wire: TypeAlias = Any
Instances: TypeAlias = Any
Parts: TypeAlias = dict[str, Any]
Record = SimpleNamespace


def flag() -> Wire:
    return Signal(False)


def bus(width: int) -> Wire:
    return Signal(modbv(0)[width:])


def twin(wire: Wire) -> Wire:
    return flag() if isinstance(wire.val, bool) else bus(len(wire))


def like(record: Record, *names: str) -> Record:
    """Give new wires shaped like the named fields of a record, or like all of them."""
    return Record(**{name: twin(getattr(record, name)) for name in names or vars(record)})


def part(record: Record, *names: str, **more: Wire) -> Record:
    """Give a record of the same wires for the named fields, and of `more`."""
    return Record(**{name: getattr(record, name) for name in names}, **more)


def wires(record: Record) -> list[Wire]:
    """List a record's wires by name, so that records with the same fields pack alike."""
    return [wire for _, wire in sorted(vars(record).items())]


def named(parts: Parts) -> Instances:
    """Name each block after its key. The export is flat, so these names are its hierarchy."""
    for name, instance in parts.items():
        instance.name = name
    return list(parts.values())


@block
def connect(source: Wire, target: Wire) -> Instances:
    """Copy a value, extending it with zeros."""

    @always_comb
    def copy() -> None:
        target.next = source

    return copy


@block
def ignore(source: Wire) -> Instances:
    """Mark bits as unread on purpose. Lint tools pass over a wire named `unused`."""
    unused = twin(source)
    unused.read = True

    @always_comb
    def sink() -> None:
        unused.next = source

    return sink


@block
def extract(word: Wire, low: int, width: int, field: Wire) -> Instances:
    """Take `width` bits of a word from bit `low` up. A field of no bits is 0."""
    high = low + width
    if width:

        @always_comb
        def cut() -> None:
            field.next = word[high:low]

    else:

        @always_comb
        def cut() -> None:
            field.next = word & 0

    return cut


@block
def pack(fields: Sequence[Wire], word: Wire) -> Instances:
    """Put fields side by side, the first at bit 0, and fill the rest of the word with zeros."""
    if len(fields) == 1:
        return named({"only": connect(fields[0], word)})
    middle, parts = len(fields) // 2, {}
    low, high = fields[0], fields[-1]
    if middle > 1:
        low = bus(sum(map(len, fields[:middle])))
        parts["l"] = pack(fields[:middle], low)
    if len(fields) > 2:
        high = bus(sum(map(len, fields[middle:])))
        parts["h"] = pack(fields[middle:], high)

    @always_comb
    def join() -> None:
        word.next = concat(high, low)

    return join, named(parts)


@block
def unpack(word: Wire, fields: Sequence[Wire]) -> Instances:
    """Undo `pack`."""
    parts, low = {}, 0
    for index, field in enumerate(fields):
        parts[f"f{index}"] = extract(word, low, len(field), field)
        low += len(field)
    return named(parts)


@block
def splice(high: Wire, low: Wire, low_width: int, word: Wire) -> Instances:
    """Put `high` above the low `low_width` bits of `low`, of which there may be none."""
    if not low_width:
        return named({"high": connect(high, word), "low": ignore(low)})

    @always_comb
    def join() -> None:
        word.next = concat(high, low[low_width:])

    return join


@block
def choose(second: Wire, when_low: Wire, when_high: Wire, chosen: Wire) -> Instances:
    @always_comb
    def mux() -> None:
        chosen.next = when_high if second else when_low

    return mux


@block
def _tap(choices: list[Wire], index: Wire, chosen: Wire) -> Instances:
    @always_comb
    def mux() -> None:
        chosen.next = choices[index]

    return mux


@block
def crossbar(items: Sequence[Wire], indices: Sequence[Wire], chosen: Sequence[Wire]) -> Instances:
    """Give each output the item that its index names. The items are a power of two."""
    parts = {}
    if len(items) == 1:
        for number, (index, output) in enumerate(zip(indices, chosen, strict=True)):
            parts[f"out{number}"] = connect(items[0], output)
            parts[f"index{number}"] = ignore(index)
        return named(parts)
    # MyHDL lets a wire be in one indexed list only, so the items are copied into one of our own.
    choices = [twin(item) for item in items]
    for number, item in enumerate(items):
        parts[f"in{number}"] = connect(item, choices[number])
    for number, (index, output) in enumerate(zip(indices, chosen, strict=True)):
        parts[f"out{number}"] = _tap(choices, index, output)
    return named(parts)
