"""cocotb tests of a user's own, which `test_own_bench.py` runs on wrappers with register slices."""

import os

import cocotb
import pytest
from cocotb_coverage.coverage import coverage_db

from spinal_golden import SpinalError, load_config
from spinal_verif.env import CoreBench, LinkBench, save_results
from spinal_verif.stimulus import Packet, Reset, Until, script

CONFIG = load_config(os.environ["CONFIG"])
CLOCKING = {"reset_level": 1, "period_ns": 2.5}
NAMES = {"aclk": "clk", "aresetn": "rst"}
BENCHES = []


@cocotb.test
async def wrong_names_are_told(dut):
    for names, cause in (
        ({}, "aclk is missing: looked for encoder_aclk; aresetn is missing"),
        (NAMES | {"s_axis_req": "ask"}, "looked for ask_tvalid and encoder_ask_tvalid"),
        (NAMES | {"s_axis_req_tdata": "clk"}, "clk has 1 bits, and s_axis_req_tdata needs 16"),
        ({"aclock": "clk"}, "did you mean aclk"),
    ):
        with pytest.raises(SpinalError, match=cause):
            CoreBench(dut, "encoder", CONFIG, prefix="encoder_", names=names)


@cocotb.test
@cocotb.parametrize(name=["encoder_replace", "encoder_illegal", "encoder_exhausted"])
async def encoder(dut, name):
    bench, heard = CoreBench(dut, "encoder", CONFIG, 1, "encoder_", names=NAMES, **CLOCKING), []
    bench.on_answer.append(heard.append)
    BENCHES.append(bench)
    await bench.start()
    await bench.play(script(name, CONFIG, 1, 1))
    await bench.finish()
    assert 0 < len(heard) <= bench.scoreboard.counts["attempts"]


@cocotb.test
async def link(dut):
    names = {
        f"{end}_{ours}": theirs for end in ("sender", "receiver") for ours, theirs in NAMES.items()
    }
    names["receiver_aresetn"] = "receiver_rst"
    bench = LinkBench(dut, CONFIG, names=names, **CLOCKING)
    await bench.start()
    await bench.play([Packet(b"spinal"), Until("block"), Reset(core="receiver")])
    await bench.finish()
    assert bench.hits()["link.poll.for"]["session"] and bench.compared["receiver"]["blocks"] > 2


@cocotb.test
async def the_librarys_database_has_one_copy_of_each_bin(dut):
    save_results(".")
    point = "encoder.answer.kind"
    total = {
        one: sum(each.hits()[point][one] for each in BENCHES) for one in BENCHES[0].hits()[point]
    }
    assert [name for name in coverage_db if name.endswith(point)] == [f"spinal.{point}"]
    assert coverage_db[f"spinal.{point}"].detailed_coverage == total
    assert coverage_db[f"spinal.{point}"].cover_percentage == 100
