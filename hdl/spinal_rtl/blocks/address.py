"""Addresses in a RAM that the contexts share."""

from myhdl import always, block

from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.tables import rom
from spinal_rtl.blocks.wiring import Instances, Wire, named, twin


@block
def row_of(
    clk: Wire, contexts: int, rows: int, context: Wire, lead: int, offset: Wire, row: Wire
) -> Instances:
    """Give `context * rows + offset` a clock after `offset`; `context` comes `lead` clocks ahead.

    Neither count need be a power of two, so no RAM is spent on padding.
    """
    early, base, late_base = twin(context), twin(row), twin(row)
    parts = {
        "wait": delay(clk, context, early, lead - 1),
        "base": rom(early, [number * rows for number in range(contexts)], base),
    }

    @always(clk.posedge)
    def add() -> None:
        late_base.next = base
        row.next = late_base + offset

    return add, named(parts)
