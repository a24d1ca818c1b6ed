"""What the lanes need of a metric."""

from collections.abc import Callable
from dataclasses import dataclass

from spinal_rtl.blocks.hierarchy import Block
from spinal_rtl.blocks.wires import Record
from spinal_rtl.sizes import Sizes

LABEL_LEAD = 1  # a label comes this many clocks before its symbol


@dataclass(frozen=True)
class Metric:
    """A branch cost in two parts: one for each symbol, and one for each symbol in each lane.

    Both take a symbol in every clock. A cost has `cost_width` bits, and saturates. Weight 0 must
    cost 0, as that is what the store gives for a symbol that has not come.
    """

    latency: int  # from a symbol to its cost
    new_controls: Callable[[Sizes], Record]  # the wires from the first part to the second
    prepare: Callable[..., Block]  # (domain, sizes, *, symbol, controls)
    branch_cost: Callable[..., Block]  # (domain, sizes, *, label, controls, cost)
