"""Sums over the symbols of a level, which saturate and never wrap."""

from collections.abc import Sequence

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, block, label, module
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag
from spinal_rtl.sizes import log2


def sum_stages(terms: int) -> Stages:
    """The timing of `level_sum` with so many terms in a batch."""
    return Stages(add=log2(terms), accumulate=1, clip=1)


@block
def _add(domain: Domain, left: Wire, right: Wire, target: Wire) -> Processes:
    @always(domain.clk.posedge)
    def registers() -> None:
        target.next = left + right

    return registers


def _adder_tree(domain: Domain, terms: Sequence[Wire], first: int = 0) -> Wire:
    if len(terms) == 1:
        return terms[0]
    middle = len(terms) // 2
    left = _adder_tree(domain, terms[:middle], first)
    right = _adder_tree(domain, terms[middle:], first + middle)
    both = label(f"sum{first}to{first + len(terms) - 1}", bus(len(left) + 1))  # of those terms
    _add(domain, left, right, both)
    return both


@module
def level_sum(
    domain: Domain, *, terms: Sequence[Wire], first_batch: Wire, start: Wire | int, total: Wire
) -> Processes:
    """Add up a level's terms, such as its symbols' costs, over any number of batches.

    terms:               in; one batch, in every clock
    first_batch, start:  in; before the stage `accumulate` of `sum_stages`: begin again from `start`
    total:               out; the sum so far, or all ones if that is more than it holds

    The total follows a batch by a clock for each layer of the adder tree, and two more.
    """
    batch = _adder_tree(domain, terms)
    total_bits = len(total)
    width, ceiling = max(total_bits, len(batch)), 2**total_bits - 1
    so_far = bus(width)  # the sum before this batch
    running = bus(width + 1)  # the sum with it, and a carry
    overflowed = flag()  # an earlier batch of this sum has carried

    @always_comb
    def choose() -> None:
        so_far.next = start if first_batch else running[width:]

    @always(domain.clk.posedge)
    def accumulate() -> None:
        running.next = so_far + batch
        overflowed.next = not first_batch and (overflowed or running[width])
        total.next = ceiling if overflowed or running >> total_bits != 0 else running

    return choose, accumulate
