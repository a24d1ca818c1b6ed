"""Addresses in a RAM that several owners share, each with the same number of rows."""

from myhdl import always

from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Wire, like

ROW_LEAD = 1  # the clocks by which the owner comes before the offset
ROW_LATENCY = 1


@block
def first_row(domain: Domain, owners: int, rows: int, *, owner: Wire, row: Wire) -> Processes:
    """Work out `owner * rows`, `ROW_LEAD` later."""
    entry = looked_up(owner, [number * rows for number in range(owners)], len(row))
    delay(domain, entry, row, ROW_LEAD)


@module
def row_address(
    domain: Domain, contexts: int, rows: int, *, context: Wire, offset: Wire, row: Wire
) -> Processes:
    """Work out `context * rows + offset`, so that no RAM is spent on padding to a power of two.

    context:  in; `ROW_LEAD` before the offset
    offset:   in; a row of that context
    row:      out; `ROW_LATENCY` after the offset
    """
    base = like(row)  # the context's first row
    first_row(domain, contexts, rows, owner=context, row=base)

    @always(domain.clk.posedge)
    def add() -> None:
        row.next = base + offset

    return add
