"""The labels that a fold's children would have sent in a batch of passes.

The stream is linear, so a child's labels are those of its fold's first child XOR a constant.
"""

from collections.abc import Sequence

from myhdl import always

from spinal_golden.code.constants import constants
from spinal_rtl import matrices
from spinal_rtl.blocks.hierarchy import Processes, label, module
from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.tables import looked_up, product, xor_matrix
from spinal_rtl.blocks.wires import Domain, Wire, like
from spinal_rtl.sizes import Sizes

LABELS_LATENCY = 1


def labels_width(sizes: Sizes) -> int:
    """A batch's labels lie side by side, the earliest pass highest."""
    return sizes.batch * sizes.config.c


@module
def label_stream(
    domain: Domain, sizes: Sizes, *, rewind: Wire, spine: Wire, labels: Wire
) -> Processes:
    """Run the stream of a spine value, a batch of passes in each clock.

    rewind, spine:  in; start again from pass 0 of this spine value
    labels:         out; the next batch, `LABELS_LATENCY` later
    """
    config, width = sizes.config, labels_width(sizes)
    window = like(spine)  # the stream's next bits, which fix all that follow
    moved = like(spine)  # the window, a batch further on
    xor_matrix(window, matrices.stream_slice(config, width, config.nu), moved)
    xor_matrix(window, matrices.stream_slice(config, 0, width), labels)

    @always(domain.clk.posedge)
    def shift() -> None:
        window.next = spine if rewind else moved

    return shift


@module
def branch_offsets(
    domain: Domain, sizes: Sizes, *, batch: Wire, offsets: Sequence[Wire]
) -> Processes:
    """Look up how each child's labels differ from those of its fold's first child.

    batch:    in
    offsets:  out; for branch 1 and up, `LABELS_LATENCY` later
    """
    config, width = sizes.config, labels_width(sizes)
    for branch, offset in enumerate(offsets, 1):
        spine = product(constants(config).c_columns, branch)
        stream = matrices.stream(config, spine, sizes.batches * width)
        table = [stream >> (number * width) & 2**width - 1 for number in range(sizes.batches)]
        entry = label(f"branch{branch}", looked_up(batch, table[::-1], width))
        delay(domain, entry, offset, LABELS_LATENCY)
