"""The decoder's arithmetic blocks, each exported alone as the module `dut`."""

import tempfile
from pathlib import Path

from myhdl import block

from spinal_rtl.blocks.wiring import Instances, Record, Wire, bus, flag, named, pack, unpack
from spinal_rtl.convert import convert
from spinal_rtl.decoder.branch_cost import branch_cost, controls, prepare
from spinal_rtl.decoder.path_cost import path_cost
from spinal_rtl.decoder.selection import keep_best, selection
from spinal_rtl.sizes import Sizes, log2


def _text(instance: Instances) -> str:
    with tempfile.TemporaryDirectory() as folder:
        return convert(instance, "dut", Path(folder)).read_text(encoding="utf-8")


def merge_verilog(size: int, kept: int, width: int, index_bits: int) -> str:
    @block
    def dut(clk: Wire, keys: Wire, best: Wire) -> Instances:
        each, out = [bus(width) for _ in range(2 * size)], [bus(width + 1) for _ in range(kept)]
        parts = {"keys": unpack(keys, each), "best": pack(out, best)}
        parts["merge"] = keep_best(clk, index_bits, each[:size], each[size:], out)
        return named(parts)

    return _text(dut(flag(), bus(2 * size * width), bus(kept * (width + 1))))


def selection_verilog(lanes: int, folds: int, kept: int, width: int) -> str:
    key_width = width + log2(lanes * folds)

    @block
    def dut(clk: Wire, rstn: Wire, valid: Wire, keys: Wire, done: Wire, best: Wire) -> Instances:
        each, out = [bus(width) for _ in range(lanes)], [bus(key_width) for _ in range(kept)]
        parts = {"keys": unpack(keys, each), "best": pack(out, best)}
        parts["selection"] = selection(clk, rstn, folds, valid, each, done, out)
        return named(parts)

    return _text(dut(flag(), flag(), flag(), bus(lanes * width), flag(), bus(kept * key_width)))


def path_cost_verilog(cost_width: int, path_width: int) -> str:
    @block
    def dut(clk: Wire, costs: Wire, first: Wire, parent: Wire, dead: Wire, key: Wire) -> Instances:
        each = [bus(cost_width), bus(cost_width)]
        parts = {"costs": unpack(costs, each)}
        parts["path"] = path_cost(clk, each, first, parent, dead, key)
        return named(parts)

    ports = bus(2 * cost_width), flag(), bus(path_width), flag(), bus(path_width + 1)
    return _text(dut(flag(), *ports))


def branch_cost_verilog(sizes: Sizes) -> str:
    @block
    def dut(clk: Wire, label: Wire, sample: Wire, weight: Wire, cost: Wire) -> Instances:
        shared = controls(sizes)
        parts = {"symbol": prepare(clk, sizes, Record(sample=sample, weight=weight), shared)}
        parts["lane"] = branch_cost(sizes)(clk, sizes, label, shared, cost)
        return named(parts)

    config = sizes.config
    return _text(
        dut(flag(), bus(config.c), bus(config.sample_bits), bus(4), bus(config.cost_width))
    )
