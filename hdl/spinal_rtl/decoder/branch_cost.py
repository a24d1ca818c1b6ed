"""The cost of one received symbol under one label. All arithmetic is unsigned."""

from myhdl import always, always_comb, block, concat, intbv

from spinal_golden.code.config import MAX_WEIGHT, WEIGHT_BITS
from spinal_golden.code.constants import constants
from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.tables import rom
from spinal_rtl.blocks.wiring import Instances, Record, Wire, bus, flag, named, twin
from spinal_rtl.sizes import Sizes, width_of


def cost_latency(sizes: Sizes) -> int:
    """Give the clocks from a symbol to its cost. The label comes a clock before the symbol."""
    return 5 if sizes.config.metric == "euclid" else 3


def controls(sizes: Sizes) -> Record:
    """What all lanes share of one symbol, each field timed for the stage that reads it."""
    sample = bus(sizes.config.sample_width)
    if sizes.config.metric == "euclid":
        return Record(sample=sample, coarse=flag(), fine=bus(2), halve=flag(), erased=flag())
    return Record(sample=sample, weight=bus(WEIGHT_BITS))


@block
def prepare(clk: Wire, sizes: Sizes, symbol: Record, shared: Record) -> Instances:
    """Make a symbol's `controls`. A weight w scales the squared error by 2^(w - 15)."""
    if sizes.config.metric != "euclid":
        parts = {
            "sample": delay(clk, symbol.sample, shared.sample, 0),
            "weight": delay(clk, symbol.weight, shared.weight),
        }
        return named(parts)
    sign, drop = 2 ** (sizes.config.sample_bits - 1), bus(WEIGHT_BITS)
    coarse, fine, halve, erased = flag(), bus(2), flag(), flag()
    parts = {
        "coarse": delay(clk, coarse, shared.coarse),
        "fine": delay(clk, fine, shared.fine, 2),
        "halve": delay(clk, halve, shared.halve, 3),
        "erased": delay(clk, erased, shared.erased, 3),
    }

    @always(clk.posedge)
    def convert() -> None:
        shared.sample.next = symbol.sample ^ sign
        drop.next = symbol.weight ^ MAX_WEIGHT

    @always_comb
    def split() -> None:
        coarse.next = drop[3]
        fine.next = drop[3:1]
        halve.next = drop[0]
        erased.next = drop == MAX_WEIGHT

    return convert, split, named(parts)


@block
def _euclid(clk: Wire, sizes: Sizes, label: Wire, shared: Record, cost: Wire) -> Instances:
    """Stages: mirror, point, error, coarse shift, fine shift and clip, square.

    A point P stands for P + 1/2, so the error is a whole number and a half, and inverting bits
    negates it exactly. Sample and point are offset by half their range, which makes the sum's top
    bit the sign. The points are symmetric, so a table of the positive ones serves for all.
    """
    config = sizes.config
    bits, error_bits, largest = config.sample_bits, config.error_bits, 2**config.error_bits - 1
    sign = config.c - 1
    points = [2 ** (bits - 1) + point for point in constants(config).decoder_points[2**sign :]]
    mirrored, positive = bus(max(1, sign)), flag()
    points *= 2 ** len(mirrored) // len(points)  # with c = 1 the index still has a bit
    squares = [
        min(int((size + 0.5) ** 2 / divisor + 0.5), 2**config.cost_width - 1)
        for divisor in (4, 8)
        for size in range(largest + 1)
    ]
    looked_up, point, error = bus(bits), bus(bits), bus(bits + 1)
    distance, coarse, fine = bus(bits), bus(bits), bus(bits)
    size, index, square = bus(error_bits), bus(error_bits + 1), twin(cost)
    parts = {"points": rom(mirrored, points, looked_up), "squares": rom(index, squares, square)}

    @always_comb
    def shape() -> None:
        distance.next = error[bits:] if error[bits] else ~error[bits:]
        fine.next = coarse >> shared.fine
        index.next = concat(shared.halve, size)

    @always(clk.posedge)
    def score() -> None:
        mirrored.next = label if label[sign] else ~label
        positive.next = label[sign]
        point.next = ~looked_up if positive else looked_up
        error.next = shared.sample + point
        coarse.next = distance >> 4 if shared.coarse else distance
        size.next = largest if fine >> error_bits != 0 else fine[error_bits:]
        cost.next = 0 if shared.erased else square

    return shape, score, named(parts)


@block
def _discrete(clk: Wire, sizes: Sizes, early: Wire, shared: Record, cost: Wire) -> Instances:
    """Stages: label, distance or table entry, times the weight, clip."""
    config, label, parts = sizes.config, twin(early), {}
    c, width, largest = config.c, len(cost), 2 ** len(cost) - 1
    entry = bus(width if config.metric == "table" else width_of(c))
    unit, scaled = twin(entry), bus(len(entry) + WEIGHT_BITS)
    if config.metric == "table":
        index = bus(config.sample_width + c)
        parts["table"] = rom(index, sum(constants(config).cost_table, ()), entry)

        @always_comb
        def measure() -> None:
            index.next = concat(shared.sample, label)

    else:
        count_width = len(entry)

        @always_comb
        def measure() -> None:
            count = intbv(0)[count_width:]
            for position in range(c):
                count += label[position] != shared.sample[position]
            entry.next = count

    @always(clk.posedge)
    def score() -> None:
        label.next = early
        unit.next = entry
        scaled.next = unit * shared.weight
        cost.next = largest if scaled >> width != 0 else scaled

    return measure, score, named(parts)


def branch_cost(sizes: Sizes) -> Instances:
    """Give the block `(clk, sizes, label, shared, cost)` for the configured metric."""
    return _euclid if sizes.config.metric == "euclid" else _discrete
