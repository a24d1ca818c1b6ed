"""Measure the tables of docs/hardware.md, and print them as Markdown.

Name the presets to route on the ECP5, `dial` for the stack decoder's goodput on three placer
seeds, `link` for the link cores, `flows` for the other targets, and `ihp` for IHP's process; or
none for all. `ihp` is skipped unless SPINAL_IHP names a folder that holds the kit's Liberty files,
at any depth. The exit status is 1 if a target is missed. Every tool's result is cached.
"""

import os
import sys
from dataclasses import asdict
from pathlib import Path

from measuring import header, show

from spinal_flow.synth.flow import synthesise
from spinal_flow.synth.kit import read_kit
from spinal_flow.synth.throughput import measure
from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import PRESETS
from spinal_golden.link.link import Link
from spinal_golden.link.policy import Policy
from spinal_rtl.ports import CORES
from spinal_verif.replay.cycles import bench_link, bench_rtl

OUT = Path("build/hardware")
PART_LUTS = 83_640
# The least Mbit/s and the most LUTs of a decoder.
TARGETS = {"fast": (500, 35_000), "wide": (125, PART_LUTS), "stack": (0, 35_000)}
GOODPUT_BLOCKS = {"fast": 1000, "wide": 300, "small": 100, "bsc": 100, "paper": 100}
GOODPUT_BLOCKS |= {"stack": 2000, "deep": 300}
# For `stack` with few attempts, by SNR: the least goodput in Mbit/s, and fraction of capacity.
DIAL_TARGETS = {0: (45, 0.53), 10: (170, 0.69), 20: (270, 0.71)}
DIAL_ATTEMPTS, DIAL_BLOCKS, DIAL_SEEDS = 1.2, 10_000, (1, 2, 3)
# What a link core may cost beyond its codec: LUTs, and a share of the clock rate.
LINK_LUTS, LINK_SLOWING = 5000, 0.05
FLOWS = ("small", "ice40"), ("small", "xilinx"), ("small", "asic")
IHP_RAMS = Path(__file__).parents[1] / "examples" / "ihp_sg13g2_ram.v"
IHP_LIBRARIES = "sg13g2_stdcell_slow_1p08V_125C.lib", "RM_IHPSG13_2P_*_slow_1p08V_125C.lib"


def area(found: dict) -> list[str]:
    return [f"{found.get(key, 0):,}" for key in ("luts", "ffs", "block_rams")]


def goodput(preset: str, snr: int, mhz: float) -> str:
    link = bench_rtl(PRESETS[preset], GOODPUT_BLOCKS[preset], f"awgn:{snr}").link
    assert link
    return f"{link.goodput_bits_per_clock * mhz:.3g} ({link.bits_per_symbol:.2f})"


def on_ecp5(presets: list[str]) -> bool:
    """Route both cores of each preset, and say whether the targets are met."""
    met, sizes = True, ("LUT4s", "flip-flops", "block RAMs", "Fmax, MHz", "bits a clock")
    header("core", *sizes, "peak Mbit/s", "latency, clocks", "0 dB", "10 dB", "20 dB")
    for name in presets:
        cores = measure(PRESETS[name], "ecp5", [*CORES], OUT / name)
        for core, found in cores.items():
            mhz, speed = found["fmax_mhz"], found["mbit_per_s"]
            cells = [
                f"`{name}` {core}",
                *area(found),
                str(mhz),
                found["bits_per_clock"],
                str(speed),
            ]
            if core == "encoder":
                show(*cells, *[""] * 4)
                continue
            latency = bench_rtl(PRESETS[name], 100).latency_clocks
            show(*cells, latency, *(goodput(name, snr, mhz) for snr in (0, 10, 20)))
            least, most = TARGETS.get(name, (0, PART_LUTS))
            met &= least <= speed <= cores["encoder"]["mbit_per_s"] and found["luts"] <= most
    return met


def with_few_attempts() -> bool:
    """Run a link on `stack` at its slowest clock rate, and say whether the targets are met."""
    config, met = PRESETS["stack"], True
    rates = [synthesise(config, "decoder", "ecp5", seed=seed).fmax_mhz or 0 for seed in DIAL_SEEDS]
    print(f"Fmax on placer seeds {DIAL_SEEDS}: {rates} MHz")
    header("SNR, dB", "mean attempts", "fraction of capacity", "bits a clock", "goodput, Mbit/s")
    for snr, (least_goodput, least_fraction) in DIAL_TARGETS.items():
        link = Link(config, parse_channel(f"awgn:{snr}"), policy=Policy(attempts=DIAL_ATTEMPTS))
        found = bench_link(link, DIAL_BLOCKS)
        speed = found.goodput_bits_per_clock * min(rates)
        figures = found.attempts_mean, found.fraction, found.goodput_bits_per_clock, speed
        show(snr, *(f"{figure:.3g}" for figure in figures))
        met &= speed >= least_goodput and (found.fraction or 0) >= least_fraction
    return met


def round_the_codecs() -> bool:
    """Route the link cores of `fast`, and say whether they cost little enough beyond its codecs."""
    config, met = PRESETS["fast"], True
    header("core", "LUT4s", "flip-flops", "block RAMs", "Fmax, MHz")
    for end, codec in ("sender", "encoder"), ("receiver", "decoder"):
        whole, bare = (asdict(synthesise(config, core, "ecp5")) for core in (end, codec))
        show(f"`fast` {end}", *area(whole), str(whole["fmax_mhz"]))
        met &= whole["luts"] - bare["luts"] <= LINK_LUTS
        met &= whole["fmax_mhz"] >= (1 - LINK_SLOWING) * bare["fmax_mhz"]
    return met


def on_other_targets() -> bool:
    fits, keys = True, ("luts", "cell_area", "ffs", "block_rams", "memory_bits")
    sizes = "LUTs", "cell area, um2", "flip-flops", "block RAMs", "RAM bits"
    header("target", "preset", "core", *sizes, "Fmax, MHz", "peak Mbit/s")
    for name, target in FLOWS:
        figures = measure(PRESETS[name], target, [*CORES], OUT / f"{name}-{target}")
        for core, found in figures.items():
            cells = [f"{found[key]:,.0f}" if key in found else "-" for key in keys]
            cells += [str(found.get(key, "-")) for key in ("fmax_mhz", "mbit_per_s")]
            show(f"`{target}`", f"`{name}`", core, *cells)
            fits &= "problem" not in found
    return fits


def on_ihp() -> None:
    if not (folder := os.environ.get("SPINAL_IHP")):
        print("skipped IHP's process: SPINAL_IHP is not set")
        return
    files = [file for pattern in IHP_LIBRARIES for file in sorted(Path(folder).rglob(pattern))]
    if not files:
        sys.exit(f"SPINAL_IHP: there is no {IHP_LIBRARIES[0]} under {folder}")
    kit = read_kit(files, IHP_RAMS)
    sizes = "cell area, mm2", "macro area, mm2", "flip-flops", "RAM bits"
    header("decoder", *sizes, "wire-load model", "Fmax, MHz", "pins that miss hold")
    for name in "small", "fast":
        found = measure(PRESETS[name], "asic", ["decoder"], OUT / f"{name}-ihp", kit=kit)["decoder"]
        areas = (f"{found[key] / 1e6:.3f}" for key in ("cell_area", "macro_area"))
        counts = (f"{found[key]:,}" for key in ("ffs", "memory_bits"))
        timing = f"`{found['wire_load']}`", str(found["fmax_mhz"]), str(found["hold_misses"])
        show(f"`{name}`", *areas, *counts, *timing)


if __name__ == "__main__":
    known = [*PRESETS, "dial", "link", "flows", "ihp"]
    parts = sys.argv[1:] or known
    if not set(parts) <= set(known):
        sys.exit(__doc__)
    presets = [part for part in parts if part in PRESETS]
    results = [not presets or on_ecp5(presets), "flows" not in parts or on_other_targets()]
    results.append("dial" not in parts or with_few_attempts())
    results.append("link" not in parts or round_the_codecs())
    if "ihp" in parts:
        on_ihp()
    sys.exit(not all(results))
