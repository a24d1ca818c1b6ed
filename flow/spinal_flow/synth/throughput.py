"""Throughput: a flow's clock rate times the bits a clock that simulation measures."""

import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from spinal_flow.synth.flow import save, synthesise
from spinal_flow.synth.kit import Kit
from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import check_linkable
from spinal_golden.support.files import check_output
from spinal_rtl.export import check_buildable, insides
from spinal_rtl.ports import CORES
from spinal_verif.replay.cycles import bench_rtl
from spinal_verif.tools.simulators import find_simulator


def _given(figures: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, value in figures if value is not None}


def measure(
    config: Config,
    target: str,
    cores: Sequence[str],
    out: Path,
    *,
    seed: int = 1,
    route: bool = True,
    kit: Kit | None = None,
) -> dict[str, dict[str, Any]]:
    """Each core's figures, leaving out those that the target does not give."""
    check_buildable(config)
    if not set(cores) <= set(CORES):
        check_linkable(config)
    check_output(out / cores[0] / "yosys.log")
    if target == "asic" or (route and target != "xilinx"):
        find_simulator("verilator")  # say that it is missing now, not after routing
    figures = {}
    for core in cores:
        print(f"synthesising the {core} for {target}", file=sys.stderr)
        result = synthesise(config, core, target, seed=seed, route=route, kit=kit)
        save(config, core, target, result, out)
        rams = [memory for memory in insides(config, core)[1] if memory.registered]
        figures[core] = asdict(result, dict_factory=_given)
        figures[core] |= {"memory_bits": sum(ram.words * ram.width for ram in rams)}
        del figures[core]["files"]
    if timed := [core for core in cores if core in CORES and "fmax_mhz" in figures[core]]:
        print("measuring bits a clock", file=sys.stderr)
        bench = bench_rtl(config)
        for core in timed:
            speed = bench.bits_per_clock if core == "decoder" else bench.encoder_bits_per_clock
            figures[core]["bits_per_clock"] = speed
            figures[core]["mbit_per_s"] = round(speed * figures[core]["fmax_mhz"], 1)
    return figures
