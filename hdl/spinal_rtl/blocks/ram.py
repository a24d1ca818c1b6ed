"""Memories. Every array in the export comes from this file, and none is reset.

No result depends on what a RAM gives when one word is read and written in the same clock.
"""

from collections.abc import Sequence

from myhdl import always, always_comb, block

from spinal_rtl.blocks.registers import carry, delay
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    extract,
    flag,
    like,
    named,
    twin,
)
from spinal_rtl.sizes import log2, width_of

_MAX_TILES = 64
_TILES_PER_STAGE = 16


def write_port(depth: int, width: int) -> Record:
    return Record(enable=flag(), address=bus(width_of(depth - 1)), data=bus(width))


@block
def array(
    clk: Wire, depth: int, write: Record, address: Wire, data: Wire, enable: Wire = None
) -> Instances:
    """One RAM with a write port and a registered read port: what a foundry macro replaces."""
    ram = [twin(data) for _ in range(depth)]

    @always(clk.posedge)
    def ram_write() -> None:
        if write.enable:
            ram[write.address].next = write.data

    if enable is None:

        @always(clk.posedge)
        def ram_read() -> None:
            data.next = ram[address]

    else:

        @always(clk.posedge)
        def ram_read() -> None:
            if enable:
                data.next = ram[address]

    return ram_write, ram_read


@block
def register_file(clk: Wire, write: Record, address: Wire, data: Wire) -> Instances:
    """A word for every address, read within the clock."""
    regfile = [twin(data) for _ in range(2 ** len(address))]

    @always(clk.posedge)
    def regfile_write() -> None:
        if write.enable:
            regfile[write.address].next = write.data

    @always_comb
    def regfile_read() -> None:
        data.next = regfile[address]

    return regfile_write, regfile_read


def _tile_words(depth: int, ram_words: int) -> int:
    return max(ram_words, 2 ** log2(depth) // _MAX_TILES)


def _merges(depth: int, ram_words: int) -> int:
    tiles = -(-depth // _tile_words(depth, ram_words))
    return (tiles > 1) + (tiles > _TILES_PER_STAGE)


def ram_latency(depth: int, ram_words: int) -> int:
    """Give the clocks from a read address to its data."""
    return 3 + _merges(depth, ram_words) + (_merges(depth, ram_words) > 0)


@block
def _any_of(words: Sequence[Wire], merged: Wire) -> Instances:
    middle, parts = len(words) // 2, {}
    left, right = words[0], words[-1]
    if middle > 1:
        left = twin(merged)
        parts["a"] = _any_of(words[:middle], left)
    if len(words) > 2:
        right = twin(merged)
        parts["b"] = _any_of(words[middle:], right)

    @always_comb
    def merge() -> None:
        merged.next = left | right

    return merge, named(parts)


@block
def _tile(
    clk: Wire, number: int, words: int, depth: int, write: Record, read: Record, data: Wire
) -> Instances:
    """Give the word read if it lies in this tile, and zero if not.

    The word passes two registers: a placer can put one by the RAM, and the other by the merge.
    """
    shift = log2(words)
    port = write_port(depth, len(data))
    address, word, near, asked, chosen = twin(port.address), twin(data), twin(data), flag(), flag()
    parts = {
        "write_at": extract(write.late_address, 0, len(address), port.address),
        "read_at": extract(read.late_address, 0, len(address), address),
    }
    port.data = write.late_data
    parts["s"] = array(clk, depth, port, address, word)

    @always(clk.posedge)
    def select() -> None:
        port.enable.next = write.enable and write.address >> shift == number
        asked.next = read.late_address >> shift == number
        chosen.next = asked
        near.next = word
        data.next = near if chosen else 0

    return select, named(parts)


@block
def ram(
    clk: Wire, depth: int, ram_words: int, write: Record, address: Wire, data: Wire
) -> Instances:
    """A RAM in tiles of `ram_words`, with registers right before and after each.

    Block RAM is slow and spread over the die, so no logic shares a clock with it. A write lands
    after two clocks, and a read takes `ram_latency`.
    """
    words = _tile_words(depth, ram_words)
    late, late_address = like(write), twin(address)
    parts = {"read": delay(clk, address, late_address)}
    if depth <= words:
        word = twin(data)
        parts["write"] = carry(clk, None, write, late)
        parts["s"] = array(clk, depth, late, late_address, word)
        parts["out"] = delay(clk, word, data)
        return named(parts)

    within, late.address = bus(log2(words)), bus(log2(words))
    parts["within"] = extract(write.address, 0, len(within), within)
    parts["write_address"] = delay(clk, within, late.address)
    parts["write_data"] = delay(clk, write.data, late.data)
    writing = Record(**vars(write), late_address=late.address, late_data=late.data)
    reading, outputs = Record(late_address=late_address), []
    for number, start in enumerate(range(0, depth, words)):
        outputs.append(twin(data))
        size = min(words, 2 ** width_of(depth - start - 1))  # every tile is read at every address
        parts[f"tile{number}"] = _tile(clk, number, words, size, writing, reading, outputs[-1])
    for stage in range(_merges(depth, ram_words)):
        groups = [
            outputs[at : at + _TILES_PER_STAGE] for at in range(0, len(outputs), _TILES_PER_STAGE)
        ]
        outputs = [twin(data) for _ in groups] if len(groups) > 1 else [data]
        for number, group in enumerate(groups):
            merged = group[0]
            if len(group) > 1:
                merged = twin(data)
                parts[f"or{stage}_{number}"] = _any_of(group, merged)
            parts[f"merge{stage}_{number}"] = delay(clk, merged, outputs[number])
    return named(parts)
