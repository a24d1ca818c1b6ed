"""Constant tables, and products with constant GF(2) matrices. Neither takes a clock."""

from collections.abc import Sequence
from functools import reduce
from operator import xor

from myhdl import always_comb

from spinal_rtl.blocks.hierarchy import Processes, Verilog, block, exporting
from spinal_rtl.blocks.wires import Wire, bus


@block
def rom(index: Wire, table: Sequence[int], target: Wire) -> Processes:
    """Look a value up. An index past the end finds the last entry."""
    entries = tuple(map(int, table))
    if not exporting():  # the export has a `default` for these
        entries += entries[-1:] * (2 ** len(index) - len(entries))

    @always_comb
    def look_up() -> None:
        target.next = entries[index]

    return look_up


def looked_up(index: Wire, table: Sequence[int], width: int) -> Wire:
    """The result of `rom`, `width` bits wide."""
    value = bus(width)
    rom(index, table, value)
    return value


def product(columns: Sequence[int], vector: int) -> int:
    """Multiply at elaboration: the XOR of the columns that the vector's bits pick."""
    return reduce(xor, (column for bit, column in enumerate(columns) if vector >> bit & 1), 0)


@block
def xor_matrix(vector: Wire, columns: Sequence[int], target: Wire, constant: int = 0) -> Processes:
    """Compute `constant` XOR the columns that the vector's bits pick: a parity for each bit."""
    if exporting():
        parities = []
        for bit in reversed(range(len(target))):
            row = sum((column >> bit & 1) << at for at, column in enumerate(columns))
            operator = "~^" if constant >> bit & 1 else "^"
            parities.append(f"    {operator}($in0 & {len(vector)}'h{row:x})")
        text = "always @* $out0 = {\n" + ",\n".join(parities) + "\n};"
        return Verilog(text, [target], [vector], procedural=True)

    @always_comb
    def multiply() -> None:
        target.next = product(columns, int(vector)) ^ constant

    return multiply
