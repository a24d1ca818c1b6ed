"""Our agents and scoreboard round `receiver.v`, on cocotb's own runner.

spinal export --config small --out rtl
python examples/receiver_bench.py rtl
"""

import sys
from pathlib import Path
from typing import Any

import cocotb
from cocotb_tools.runner import get_results, get_runner

from spinal_golden import load_config
from spinal_verif.env import CoreBench
from spinal_verif.stimulus import script


@cocotb.test
async def the_receiver_answers_as_the_golden_codec_does(dut: Any) -> None:
    config = load_config("small")
    bench = CoreBench(dut, "decoder", config, seed=1, prefix="rx_")
    await bench.start()
    await bench.play(script("decoder_delivered", config, seed=1, blocks=1))
    await bench.finish()
    assert bench.scoreboard.counts["beats"] > 0


if __name__ == "__main__":
    here, runner = Path(__file__).resolve(), get_runner("icarus")
    sources = [here.with_name("receiver.v"), Path(sys.argv[1], "spinal_decoder.v")]
    runner.build(sources=sources, hdl_toplevel="receiver", build_dir="build/receiver", always=True)
    tests, failures = get_results(runner.test(test_module=here.stem, hdl_toplevel="receiver"))
    sys.exit(failures > 0 or tests == 0)
