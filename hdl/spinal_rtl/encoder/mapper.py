"""The mapper: from a spine value and a pass to a label and its point."""

from myhdl import always

from spinal_golden.code.constants import constants
from spinal_rtl import matrices
from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up, xor_matrix
from spinal_rtl.blocks.wires import Domain, Wire, bus, like
from spinal_rtl.blocks.wiring import packed
from spinal_rtl.encoder.records import SentSymbol
from spinal_rtl.sizes import Sizes

_STAGES = Stages(mask=1, parity=1, point=1)
MAPPER_LATENCY = _STAGES.latency
PASS_LEAD = 1  # the pass's number comes this many clocks before the spine value


@block
def _stream_bit(
    domain: Domain, masks: list[int], number: Wire, value: Wire, target: Wire
) -> Processes:
    """The parity of a spine value under the mask of one pass."""
    entry = looked_up(number, masks, len(value))
    mask = delayed(domain, entry, PASS_LEAD)  # the bits of a spine value that this pass adds up
    masked = like(value)  # the spine value under that mask
    xor_matrix(masked, [1] * len(value), target)

    @always(domain.clk.posedge)
    def registers() -> None:
        masked.next = value & mask

    return registers


@module
def mapper(
    domain: Domain, sizes: Sizes, *, number: Wire, value: Wire, present: Wire, symbol: SentSymbol
) -> Processes:
    """Find the symbol that a spine value sends in any pass.

    number:          in; the pass, `PASS_LEAD` before the value
    value, present:  in; the spine value, and whether a symbol is wanted
    symbol:          out; `MAPPER_LATENCY` after the value; zeros if none is wanted

    Every bit of a stream is a parity of its spine value, so passes can come in any order.
    """
    config, c = sizes.config, sizes.config.c
    bits = config.max_passes * c
    columns = matrices.stream_slice(config, 0, bits)
    masks = [
        sum((column >> (bits - 1 - t) & 1) << index for index, column in enumerate(columns))
        for t in range(bits)
    ]
    parities = [bus(1) for _ in range(c)]  # the label's bits, highest first
    for index, parity in enumerate(parities):
        _stream_bit(domain, masks[index::c], number, value, parity).named(f"bit{index}")
    gathered = packed(parities[::-1])
    label = delayed(domain, gathered, _STAGES["parity"])
    points = [point % 2 ** len(symbol.point) for point in constants(config).sent_points]
    point = looked_up(label, points, len(symbol.point))
    late_present = delayed(domain, present, _STAGES.before("point"))

    @always(domain.clk.posedge)
    def emit() -> None:
        symbol.label.next = label if late_present else 0
        symbol.point.next = point if late_present else 0

    return emit
