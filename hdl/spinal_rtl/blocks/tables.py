"""Constant tables, and the GF(2) matrices that are built from them. None has a register."""

from collections.abc import Sequence
from functools import reduce
from operator import xor

from myhdl import always_comb, block

from spinal_rtl.blocks.wiring import (
    Instances,
    Wire,
    bus,
    extract,
    ignore,
    named,
    pack,
    twin,
)

# MyHDL sizes a literal with a floating-point logarithm, which goes wrong for wider ones.
_LITERAL_WIDTH = 32
_LUT_INPUTS = 4


@block
def rom(index: Wire, table: Sequence[int], value: Wire) -> Instances:
    """Look a value up. An index past the end gives the last entry."""
    if len(value) > _LITERAL_WIDTH:
        low, high = bus(_LITERAL_WIDTH), bus(len(value) - _LITERAL_WIDTH)
        parts = {
            "l": rom(index, [entry % 2**_LITERAL_WIDTH for entry in table], low),
            "h": rom(index, [entry >> _LITERAL_WIDTH for entry in table], high),
            "both": pack([low, high], value),
        }
        return named(parts)
    entries = tuple(map(int, table))

    @always_comb
    def look() -> None:
        value.next = entries[index]

    return look


def product(columns: Sequence[int], vector: int) -> int:
    """Multiply at elaboration: XOR the columns that the vector's bits pick."""
    return reduce(xor, (column for bit, column in enumerate(columns) if vector >> bit & 1), 0)


@block
def _xor_tree(vector: Wire, pieces: Sequence[tuple[int, list[int]]], value: Wire) -> Instances:
    if len(pieces) == 1:
        low, table = pieces[0]
        index = bus(len(table).bit_length() - 1)
        return named(
            {"cut": extract(vector, low, len(index), index), "t": rom(index, table, value)}
        )
    left, right, middle = twin(value), twin(value), len(pieces) // 2
    parts = {
        "a": _xor_tree(vector, pieces[:middle], left),
        "b": _xor_tree(vector, pieces[middle:], right),
    }

    @always_comb
    def add() -> None:
        value.next = left ^ right

    return add, named(parts)


@block
def xor_matrix(vector: Wire, columns: Sequence[int], value: Wire, constant: int = 0) -> Instances:
    """Give `constant` XOR the columns that the vector's bits pick.

    Each four inputs index a table, and a balanced tree adds the tables: 64 inputs are three LUTs
    deep, and a simulator does a few look-ups instead of a loop over bits.
    """
    pieces: list[tuple[int, list[int]]] = []
    for low in range(0, len(vector), _LUT_INPUTS):
        some, start = columns[low : low + _LUT_INPUTS], 0 if low else constant
        if any(some) or not low:
            pieces.append((low, [product(some, bits) ^ start for bits in range(2 ** len(some))]))
    parts = {"x": _xor_tree(vector, pieces, value)}
    if len(pieces) * _LUT_INPUTS < len(vector):
        parts["rest"] = ignore(vector)
    return named(parts)
