"""The metric `euclid`: the squared distance from a sample to a label's point, times the SNR.

All arithmetic is unsigned, and none multiplies. A weight w scales the cost by 2**(w - 15), which
is a shift of the error and a choice between two tables of squares.
"""

from dataclasses import dataclass

from myhdl import always, always_comb, concat

from spinal_golden.code.config import MAX_WEIGHT, WEIGHT_BITS
from spinal_golden.code.constants import constants
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag
from spinal_rtl.decoder.metrics.interface import Metric
from spinal_rtl.decoder.records import Symbol
from spinal_rtl.sizes import Sizes

STAGES = Stages(point=1, error=1, coarse=1, fine=1, square=1)


@dataclass(frozen=True)
class Controls(Record):
    """What all lanes share of one symbol. Each field is timed for the stage that reads it."""

    sample: Wire  # plus half its range, so that it is unsigned
    coarse: Wire  # shift the error by four
    fine: Wire  # and then by this much
    halve: Wire  # halve the square
    erased: Wire  # the weight is 0, and so is the cost


def new_controls(sizes: Sizes) -> Controls:
    sample = bus(sizes.config.sample_bits)
    return Controls(sample=sample, coarse=flag(), fine=bus(2), halve=flag(), erased=flag())


@module
def prepare(domain: Domain, sizes: Sizes, *, symbol: Symbol, controls: Controls) -> Processes:
    """Turn a symbol into the controls of every lane's branch cost.

    symbol:    in
    controls:  out; each field when its stage of the branch cost needs it
    """
    half_range = 2 ** (sizes.config.sample_bits - 1)
    halvings = bus(WEIGHT_BITS)  # how often the weight halves the cost
    coarse = flag()  # shift the error by four
    fine = bus(2)  # and then by this much
    halve = flag()  # halve the square
    erased = flag()  # the weight is 0, and so is the cost
    delay(domain, coarse, controls.coarse, STAGES.between("point", "coarse"))
    delay(domain, fine, controls.fine, STAGES.between("point", "fine"))
    delay(domain, halve, controls.halve, STAGES.between("point", "square"))
    delay(domain, erased, controls.erased, STAGES.between("point", "square"))

    @always(domain.clk.posedge)
    def convert() -> None:
        controls.sample.next = symbol.sample ^ half_range
        halvings.next = symbol.weight ^ MAX_WEIGHT

    @always_comb
    def split() -> None:
        coarse.next = halvings[3]
        fine.next = halvings[3:1]
        halve.next = halvings[0]
        erased.next = halvings == MAX_WEIGHT

    return convert, split


@module
def branch_cost(
    domain: Domain, sizes: Sizes, *, label: Wire, controls: Controls, cost: Wire
) -> Processes:
    """The cost of one symbol under one label: its squared error, weighted and clipped.

    label:     in; a clock, `LABEL_LEAD`, before the symbol
    controls:  in; from `prepare`
    cost:      out; the metric's latency after the symbol

    A point P stands for P + 1/2, so the error is a whole number and a half, and inverting its bits
    negates it exactly. Sample and point are offset by half their range, which makes the top bit of
    their sum the sign. The points are symmetric, so a table of the positive ones serves for all.
    """
    config = sizes.config
    bits, error_bits, largest = config.sample_bits, config.error_bits, 2**config.error_bits - 1
    sign = config.c - 1
    points = [2 ** (bits - 1) + point for point in constants(config).decoder_points[2**sign :]]
    squares = [
        min(int((size + 0.5) ** 2 / divisor + 0.5), 2**config.cost_width - 1)
        for divisor in (4, 8)
        for size in range(largest + 1)
    ]
    mirrored = bus(max(1, sign))  # the label of the positive point of the same size
    positive = flag()  # the label's point is positive
    positive_point = looked_up(mirrored, points, bits)  # that point, plus half the range
    negated_point = bus(bits)  # minus the point, offset by half the range
    error = bus(bits + 1)  # the sample less the point; the top bit is set if that is positive
    distance = bus(bits)  # the error's size
    coarse = bus(bits)  # that, after the coarse shift
    fine = bus(bits)  # that, after the fine shift
    size = bus(error_bits)  # that, clipped
    square_index = bus(error_bits + 1)  # the table to use, and the size
    square = looked_up(square_index, squares, len(cost))  # (size + 1/2)^2 over 4, or over 8

    @always_comb
    def shape() -> None:
        distance.next = error[bits:] if error[bits] else ~error[bits:]
        fine.next = coarse >> controls.fine
        square_index.next = concat(controls.halve, size)

    @always(domain.clk.posedge)
    def score() -> None:
        mirrored.next = label if label[sign] else ~label
        positive.next = label[sign]
        negated_point.next = ~positive_point if positive else positive_point
        error.next = controls.sample + negated_point
        coarse.next = distance >> 4 if controls.coarse else distance
        size.next = largest if fine >> error_bits != 0 else fine
        cost.next = 0 if controls.erased else square

    return shape, score


EUCLID = Metric(STAGES.latency, new_controls, prepare, branch_cost)
