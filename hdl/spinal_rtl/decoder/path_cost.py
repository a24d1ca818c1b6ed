"""A child's path cost: its parent's, plus the cost of every batch, saturated."""

from collections.abc import Sequence

from myhdl import always, always_comb, block, concat

from spinal_rtl.blocks.wiring import Instances, Wire, bus, flag


def path_latency(symbols: int) -> int:
    """Give the clocks from a batch's costs to the key. The last two are the sum and the clip."""
    return symbols + 1


@block
def path_cost(
    clk: Wire,
    costs: Sequence[Wire],
    first_batch: Wire,
    parent_cost: Wire,
    dead: Wire,
    key: Wire,
) -> Instances:
    """Give `dead` above the path cost. The sum never wraps, however many batches there are.

    `costs` are those of one or two symbols. `first_batch` and `parent_cost` come two clocks before
    the key, and `dead` one clock before it.
    """
    batch, adders = costs[0], []
    if len(costs) == 2:
        left, right, batch = costs[0], costs[1], bus(len(costs[0]) + 1)

        @always(clk.posedge)
        def pair() -> None:
            batch.next = left + right

        adders = [pair]
    path_width = len(parent_cost)
    width, ceiling = max(path_width, len(batch)), 2**path_width - 1
    start, total, clipped, overflowed = bus(width), bus(width + 1), bus(path_width), flag()

    @always_comb
    def choose() -> None:
        start.next = parent_cost if first_batch else total[width:]
        clipped.next = ceiling if overflowed or total >> path_width != 0 else total[path_width:]

    @always(clk.posedge)
    def accumulate() -> None:
        total.next = start + batch
        overflowed.next = not first_batch and (overflowed or total[width])
        key.next = concat(dead, clipped)

    return adders, choose, accumulate
