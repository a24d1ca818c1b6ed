"""Addresses in a RAM that the contexts share."""

from myhdl import always

from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Wire, like

ROW_LEAD = 1  # the clocks by which the context comes before the offset
ROW_LATENCY = 1


@module
def row_address(
    domain: Domain, contexts: int, rows: int, *, context: Wire, offset: Wire, row: Wire
) -> Processes:
    """Work out `context * rows + offset`, so that no RAM is spent on padding to a power of two.

    context:  in; `ROW_LEAD` before the offset
    offset:   in; a row of that context
    row:      out; `ROW_LATENCY` after the offset
    """
    base = looked_up(context, [number * rows for number in range(contexts)], len(row))
    late_base = like(base)  # the context's first row

    @always(domain.clk.posedge)
    def add() -> None:
        late_base.next = base
        row.next = late_base + offset

    return add
