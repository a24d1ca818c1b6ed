"""The mapper: from a spine value and a pass to a label and its point."""

from myhdl import always, block

from spinal_golden.code.constants import constants
from spinal_rtl import matrices
from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.tables import rom, xor_matrix
from spinal_rtl.blocks.wiring import Instances, Record, Wire, bus, named, pack, twin
from spinal_rtl.sizes import Sizes

MAPPER_LATENCY = 3


@block
def _stream_bit(clk: Wire, masks: list[int], number: Wire, value: Wire, parity: Wire) -> Instances:
    """Give the parity of `value` under the mask of pass `number`, which comes a clock ahead."""
    looked_up, mask, masked = twin(value), twin(value), twin(value)
    parts = {
        "masks": rom(number, masks, looked_up),
        "sum": xor_matrix(masked, [1] * len(value), parity),
    }

    @always(clk.posedge)
    def select() -> None:
        mask.next = looked_up
        masked.next = value & mask

    return select, named(parts)


@block
def mapper(
    clk: Wire, sizes: Sizes, number: Wire, value: Wire, present: Wire, symbol: Record
) -> Instances:
    """Give the symbol of a spine value in pass `number`, or zeros if it is not `present`.

    The symbol comes `MAPPER_LATENCY` after `value` and `present`; `number` comes a clock before
    them. Every stream bit is a parity of the spine value, so passes can come in any order.
    """
    config, c = sizes.config, sizes.config.c
    bits = config.max_passes * c
    columns = matrices.stream_slice(config, 0, bits)
    masks = [
        sum((column >> (bits - 1 - t) & 1) << index for index, column in enumerate(columns))
        for t in range(bits)
    ]
    points = [point % 2 ** len(symbol.point) for point in constants(config).sent_points]
    parities, gathered, label = [bus(1) for _ in range(c)], bus(c), bus(c)
    point, late_present = twin(symbol.point), twin(present)
    parts = {
        "label": pack(parities[::-1], gathered),
        "points": rom(label, points, point),
        "present": delay(clk, present, late_present, MAPPER_LATENCY - 1),
    }
    for index, parity in enumerate(parities):
        parts[f"bit{index}"] = _stream_bit(clk, masks[index::c], number, value, parity)

    @always(clk.posedge)
    def emit() -> None:
        label.next = gathered
        symbol.label.next = label if late_present else 0
        symbol.point.next = point if late_present else 0

    return emit, named(parts)
