"""The labels that a fold's children would have sent in a batch of passes.

The stream is linear, so a child's labels are those of its fold's first child XOR a constant.
"""

from collections.abc import Sequence

from myhdl import always, always_comb, block

from spinal_golden.code.constants import constants
from spinal_rtl import matrices
from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.tables import product, rom, xor_matrix
from spinal_rtl.blocks.wiring import Instances, Wire, bus, named, twin
from spinal_rtl.sizes import Sizes


def labels_width(sizes: Sizes) -> int:
    """A batch's labels lie side by side, the earliest pass highest."""
    return sizes.beat * sizes.config.c


@block
def parent_labels(
    clk: Wire, sizes: Sizes, first_batch: Wire, shared: Wire, labels: Wire
) -> Instances:
    """Give the next batch of the stream of `shared`, a clock later; `first_batch` rewinds it."""
    config, width = sizes.config, labels_width(sizes)
    window, moved = twin(shared), twin(shared)
    parts = {
        "move": xor_matrix(window, matrices.stream_slice(config, width, config.nu), moved),
        "cut": xor_matrix(window, matrices.stream_slice(config, 0, width), labels),
    }

    @always(clk.posedge)
    def shift() -> None:
        window.next = shared if first_batch else moved

    return shift, named(parts)


@block
def branch_offsets(clk: Wire, sizes: Sizes, batch: Wire, offsets: Sequence[Wire]) -> Instances:
    """Give a batch of the stream of C m for each branch m from 1 up, a clock later."""
    config, width, parts = sizes.config, labels_width(sizes), {}
    for branch, offset in enumerate(offsets, 1):
        spine = product(constants(config).c_columns, branch)
        stream = matrices.stream(config, spine, sizes.batches * width)
        table = [stream >> (number * width) & 2**width - 1 for number in range(sizes.batches)]
        value = bus(width)
        parts[f"table{branch}"] = rom(batch, table[::-1], value)
        parts[f"offset{branch}"] = delay(clk, value, offset)
    return named(parts)


@block
def child_labels(first_child: Wire, offset: Wire, labels: Wire) -> Instances:
    @always_comb
    def add() -> None:
        labels.next = first_child ^ offset

    return add
