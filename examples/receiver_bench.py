"""Our agents round `receiver.v`. Its argument is the folder of an export of `small`."""

import sys
from pathlib import Path
from typing import Any

import cocotb
from cocotb_tools.runner import get_results, get_runner

from spinal_golden import load_config
from spinal_verif.env import CoreBench, Exchange, save_results
from spinal_verif.stimulus import cover, script

NAMES = {"aclk": "clk", "aresetn": "rst", "s_axis_sym": "rx", "m_axis_msg": "out"}
NAMES |= {"m_axis_status_tvalid": "done", "m_axis_status_tready": "done_ack"}
NAMES |= {"m_axis_status_tdata": "result", "m_axis_status_tid": "result_id"}


@cover("decoder", bins=["status", "payload"])
def answer(exchange: Exchange) -> str:
    return "payload" if len(exchange.outputs) > 1 else "status"


@cocotb.test
async def the_receiver_answers_as_the_golden_codec_does(dut: Any) -> None:
    config = load_config("small")
    bench = CoreBench(dut, "decoder", config, names=NAMES, reset_level=1, period_ns=4)
    try:
        await bench.start()
        await bench.play(script("decoder_delivered", config, seed=1, blocks=1))
        await bench.finish()
    finally:
        save_results(".")  # the simulator runs in build/receiver


if __name__ == "__main__":
    here, runner = Path(__file__).resolve(), get_runner("icarus")
    sources = [here.with_name("receiver.v"), Path(sys.argv[1], "spinal_decoder.v")]
    runner.build(sources=sources, hdl_toplevel="receiver", build_dir="build/receiver", always=True)
    tests, failures = get_results(runner.test(test_module=here.stem, hdl_toplevel="receiver"))
    sys.exit(failures > 0 or tests == 0)
