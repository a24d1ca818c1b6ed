"""The metrics `hamming` and `table`: a cost for each sample and label, times the weight."""

from myhdl import always, always_comb

from spinal_golden.code.config import WEIGHT_BITS
from spinal_golden.code.constants import constants
from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up, rom
from spinal_rtl.blocks.wires import Domain, Wire, bus
from spinal_rtl.blocks.wiring import connect, extracted, packed
from spinal_rtl.decoder.metrics.interface import LABEL_LEAD, Metric
from spinal_rtl.decoder.records import Symbol, new_symbols
from spinal_rtl.sizes import Sizes, width_of

STAGES = Stages(measure=1, weigh=1, clip=1)
_ONES_IN_NIBBLE = [nibble.bit_count() for nibble in range(16)]


def new_controls(sizes: Sizes) -> Symbol:
    return new_symbols(sizes, 1)[0]


@module
def prepare(domain: Domain, sizes: Sizes, *, symbol: Symbol, controls: Symbol) -> Processes:
    """Time a symbol's fields for every lane's branch cost.

    symbol:    in
    controls:  out; the sample at once, and the weight when it is multiplied in
    """
    connect(symbol.sample, controls.sample)
    delay(domain, symbol.weight, controls.weight, STAGES.before("weigh"))


@block
def _hamming_distance(sample: Wire, label: Wire, target: Wire) -> Processes:
    differing = bus(len(label))  # the bits in which sample and label differ
    nibbles = [
        extracted(differing, low, min(4, len(label) - low)) for low in range(0, len(label), 4)
    ]
    ones = [looked_up(nibble, _ONES_IN_NIBBLE, width_of(len(nibble))) for nibble in nibbles]
    counts: list[Wire | int] = [*ones, 0, 0]
    low, middle, high = counts[:3]  # a label has at most 12 bits

    @always_comb
    def compare() -> None:
        differing.next = sample ^ label

    @always_comb
    def count() -> None:
        target.next = low + middle + high

    return compare, count


@module
def branch_cost(
    domain: Domain, sizes: Sizes, *, label: Wire, controls: Symbol, cost: Wire
) -> Processes:
    """The cost of one symbol under one label: their distance or table entry, weighted and clipped.

    label:     in; `LABEL_LEAD` before the symbol
    controls:  in; from `prepare`
    cost:      out; the metric's latency after the symbol
    """
    config, width, largest = sizes.config, len(cost), 2 ** len(cost) - 1
    late_label = delayed(domain, label, LABEL_LEAD)
    measured = bus(width if config.metric == "table" else width_of(config.c))
    if config.metric == "table":
        index = packed([late_label, controls.sample])
        rom(index, sum(constants(config).cost_table, ()), measured)
    else:
        _hamming_distance(controls.sample, late_label, measured)
    unweighted = delayed(domain, measured, STAGES["measure"])
    weighted = bus(len(measured) + WEIGHT_BITS)  # the cost before it is clipped

    @always(domain.clk.posedge)
    def score() -> None:
        weighted.next = unweighted * controls.weight
        cost.next = largest if weighted >> width != 0 else weighted

    return score


HAMMING = TABLE = Metric(STAGES.latency, new_controls, prepare, branch_cost)
