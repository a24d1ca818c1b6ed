"""Fano's terms, which let paths of different lengths compete: a toll, less each symbol's credit."""

from collections.abc import Sequence

from myhdl import always

from spinal_golden.code.constants import constants
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Wire, bus
from spinal_rtl.blocks.wiring import packed
from spinal_rtl.decoder.known_bits import KNOWN_LATENCY, free_bits, known_bits
from spinal_rtl.decoder.level_sum import level_sum, sum_stages
from spinal_rtl.decoder.records import Level, Step, Symbol
from spinal_rtl.decoder.store import store_latency
from spinal_rtl.sizes import Sizes, log2

_CREDIT = Stages(bin=1, look_up=1)


def _stages(sizes: Sizes) -> Stages:
    sums = sum_stages(sizes.batch).latency
    return Stages(store=store_latency(sizes), credit=_CREDIT.latency, sum=sums, toll=1)


def fano_latency(sizes: Sizes) -> int:
    """The clocks from a job's last step to its bias."""
    return _stages(sizes).latency


@module
def symbol_credit(domain: Domain, sizes: Sizes, *, symbol: Symbol, credit: Wire) -> Processes:
    """Look up a symbol's credit: about what it costs a path that has nothing to do with it.

    symbol:  in
    credit:  out; two clocks later; 0 for an erasure

    The table has a row for each weight. Signed samples share a column by their size.
    """
    config, rows = sizes.config, constants(sizes.config).credits
    column = bus(log2(len(rows[0])))  # the high bits of the sample, or of its size
    is_signed = config.metric == "euclid"
    sign = config.sample_width - 1
    high = sign if is_signed else config.sample_width
    low = high - len(column)
    weight = delayed(domain, symbol.weight, _CREDIT["bin"])
    index = packed([column, weight])
    entry = looked_up(index, sum(rows, ()), len(credit))
    delay(domain, entry, credit, _CREDIT["look_up"])

    @always(domain.clk.posedge)
    def find_column() -> None:
        column.next = (
            ~symbol.sample[high:low]
            if is_signed and symbol.sample[sign]
            else symbol.sample[high:low]
        )

    return find_column


@module
def fano(
    domain: Domain, sizes: Sizes, *, step: Step, level: Level, symbols: Sequence[Symbol], bias: Wire
) -> Processes:
    """Work out what a level adds to the cost of every child alike.

    step, level:  in; every step of the search
    symbols:      in; `store_latency` after the step
    bias:         out; `fano_latency` after a job's last step: toll - credits + `Sizes.cost_offset`
    """
    config, stages = sizes.config, _stages(sizes)
    credits = [bus(config.cost_width) for _ in symbols]
    for number, (symbol, credit) in enumerate(zip(symbols, credits, strict=True)):
        symbol_credit(domain, sizes, symbol=symbol, credit=credit).named(f"credit{number}")
    summing = stages.before("sum") + sum_stages(sizes.batch).before("accumulate")
    first_batch = delayed(domain, step.first_batch, summing)
    credited = bus(config.path_width)  # the sum of the level's credits
    level_sum(domain, terms=credits, first_batch=first_batch, start=0, total=credited)

    known = bus(config.k)  # a mask of the group's known zeros
    known_bits(domain, sizes, level=level, known=known)
    tolls = [sizes.cost_offset + constants(config).tolls[free] for free in free_bits(sizes)]
    early_toll = looked_up(known, tolls, len(bias))
    toll = delayed(domain, early_toll, stages.before("toll") - KNOWN_LATENCY)

    @always(domain.clk.posedge)
    def charge() -> None:
        bias.next = toll - credited

    return charge
