"""The Verilog of the blocks that are proved: exported alone, or cut out of a core's export."""

import re

from spinal_golden.code.config import WEIGHT_BITS, Config
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.queue import Handshake, credit_queue, handshake
from spinal_rtl.blocks.wires import ABSENT, Domain, Wire, bus, flag
from spinal_rtl.blocks.wiring import pack, unpacked
from spinal_rtl.decoder.level_sum import level_sum
from spinal_rtl.decoder.merge import merge
from spinal_rtl.decoder.metrics import METRICS
from spinal_rtl.decoder.pages import Claim, allotter, new_claim
from spinal_rtl.decoder.records import Symbol
from spinal_rtl.decoder.seats import vacancies
from spinal_rtl.decoder.selection import keep_best, selection
from spinal_rtl.decoder.starter import Fate
from spinal_rtl.export import verilog
from spinal_rtl.sizes import Sizes, log2
from spinal_rtl.verilog.design import convert
from spinal_verif.tools.render import render


def _decoder_modules(config: Config, names: str) -> str:
    """The modules of an exported decoder whose names, after the core's, match a pattern."""
    pattern = rf"^module spinal_decoder_(?:{names}) \(.*?^endmodule\n"
    return "".join(re.findall(pattern, verilog(config, "decoder"), re.MULTILINE | re.DOTALL))


def exported_merge(config: Config, depth: int, size: int, kept: int, width: int) -> str:
    """The merge at one depth of a decoder's selection, with the ports of `keep_best_verilog`."""
    top = render(__package__, "merge_top.v", depth=depth, size=size, kept=kept, width=width)
    return _decoder_modules(config, f"keep_best_merge{depth}_0") + top


def exported_selection(config: Config) -> str:
    return _decoder_modules(config, r"keep_best_merge\d_0|selection")


def keep_best_verilog(size: int, kept: int, width: int, index_bits: int) -> str:
    @module
    def dut(clk: Wire, keys: Wire, best: Wire) -> Processes:
        each, out = unpacked(keys, [bus(width)] * 2 * size), [bus(width + 1) for _ in range(kept)]
        keep_best(Domain(clk, ABSENT), index_bits, left=each[:size], right=each[size:], best=out)
        pack(out, best)

    return convert("dut", lambda: dut(flag(), bus(2 * size * width), bus(kept * (width + 1)))).text


def merge_verilog(left: int, right: int, kept: int, width: int) -> str:
    @module
    def dut(clk: Wire, keys: Wire, best: Wire) -> Processes:
        each, out = unpacked(keys, [bus(width)] * (left + right)), [bus(width) for _ in range(kept)]
        merge(Domain(clk, ABSENT), left=each[:left], right=each[left:], best=out)
        pack(out, best)

    return convert("dut", lambda: dut(flag(), bus((left + right) * width), bus(kept * width))).text


def selection_verilog(lanes: int, folds: int, kept: int, width: int) -> str:
    key_width = width + log2(lanes * folds)

    @module
    def dut(domain: Domain, valid: Wire, keys: Wire, done: Wire, best: Wire) -> Processes:
        each, out = unpacked(keys, [bus(width)] * lanes), [bus(key_width) for _ in range(kept)]
        selection(domain, folds, valid=valid, keys=each, done=done, best=out)
        pack(out, best)

    ports = Domain(flag(), flag()), flag(), bus(lanes * width), flag(), bus(kept * key_width)
    return convert("dut", lambda: dut(*ports)).text


def path_cost_verilog(terms: int, cost_width: int, path_width: int) -> str:
    @module
    def dut(clk: Wire, costs: Wire, first: Wire, parent: Wire, total: Wire) -> Processes:
        each = unpacked(costs, [bus(cost_width)] * terms)
        level_sum(Domain(clk, ABSENT), terms=each, first_batch=first, start=parent, total=total)

    ports = flag(), bus(terms * cost_width), flag(), bus(path_width), bus(path_width)
    return convert("dut", lambda: dut(*ports)).text


def queue_verilog(lag: int, width: int) -> str:
    @module
    def dut(
        domain: Domain, room: Wire, push: Wire, entry: Wire, out: Handshake, head: Wire
    ) -> Processes:
        credit_queue(domain, lag, room=room, push=push, entry=entry, out=out, head=head)

    ports = Domain(flag(), flag()), flag(), flag(), bus(width), handshake(), bus(width)
    return convert("dut", lambda: dut(*ports)).text


def allotter_verilog(contexts: int, pages: int) -> str:
    @module
    def dut(domain: Domain, claim: Claim, page: Wire, former_page: Wire, fate: Fate) -> Processes:
        allotter(domain, pages, claim=claim, page=page, former_page=former_page, fate=fate)

    domain, claim = Domain(flag(), flag()), new_claim(log2(contexts))
    outputs = bus(log2(pages)), bus(log2(pages)), Fate(flag(), flag())
    return convert("dut", lambda: dut(domain, claim, *outputs)).text


def vacancies_verilog(seats: int) -> str:
    @module
    def dut(domain: Domain, leaves: Wire, vacated: Wire, free: Handshake, seat: Wire) -> Processes:
        vacancies(domain, seats, leaves=leaves, vacated=vacated, free=free, seat=seat)

    ports = Domain(flag(), flag()), flag(), bus(log2(seats)), handshake(), bus(log2(seats))
    return convert("dut", lambda: dut(*ports)).text


def branch_cost_verilog(sizes: Sizes) -> str:
    config, metric = sizes.config, METRICS[sizes.config.metric]

    @module
    def dut(clk: Wire, label: Wire, sample: Wire, weight: Wire, cost: Wire) -> Processes:
        domain, controls = Domain(clk, ABSENT), metric.new_controls(sizes)
        metric.prepare(domain, sizes, symbol=Symbol(sample, weight), controls=controls)
        metric.branch_cost(domain, sizes, label=label, controls=controls, cost=cost)

    ports = flag(), bus(config.c), bus(config.sample_bits), bus(WEIGHT_BITS), bus(config.cost_width)
    return convert("dut", lambda: dut(*ports)).text
