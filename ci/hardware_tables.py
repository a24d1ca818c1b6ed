"""Measure the tables of docs/hardware.md, and print them as Markdown.

Name the presets to route on the ECP5, `dial` for the stack decoder's goodput on three placer
seeds, `pools`, `link` for the link cores, `parts` for both ends on smaller ECP5s, `flows` for the
other targets, and `ihp` for IHP's process; or none for all. `ihp` is skipped unless SPINAL_IHP
names a folder that holds the kit's Liberty files, at any depth. The exit status is 1 if a target is
missed. Every tool's result is cached.
"""

import os
import sys
from dataclasses import asdict, replace
from pathlib import Path

from both_ends import FOR_A_45F, route_link
from measuring import header, show

from spinal_flow.synth.flow import synthesise
from spinal_flow.synth.kit import read_kit
from spinal_flow.synth.throughput import measure
from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import PRESETS
from spinal_golden.link.link import Link
from spinal_golden.link.policy import Policy
from spinal_rtl.link_ports import LINK_CORES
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
POOLED_BLOCK_RAMS, POOLED_MHZ = 120, 165
LINK_LUTS, LINK_BLOCK_RAMS, LINK_MHZ, LINK25_LUTS = 40_000, 150, 150, 21_000
SMALL_PARTS = {25: PRESETS["link25"], 45: FOR_A_45F}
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


def with_pools() -> bool:
    """Size the pools of `stack`, and say whether the targets are met."""
    header("keys of `stack`", "LUT4s", "flip-flops", "block RAMs", "Fmax, MHz")
    pooled = replace(PRESETS["stack"], store_pages=96)
    routes = [synthesise(pooled, "decoder", "ecp5", seed=seed) for seed in DIAL_SEEDS]
    rates = [route.fmax_mhz or 0 for route in routes]
    show("`store_pages=96`", *area(asdict(routes[0])), ", ".join(map(str, rates)))
    seated = replace(pooled, contexts=256, parallel_attempts=48)
    many = synthesise(seated, "decoder", "ecp5", route=False)
    show("and `contexts=256`, `parallel_attempts=48`", *area(asdict(many)), "-")
    block_rams = routes[0].block_rams or 0
    is_small = block_rams <= POOLED_BLOCK_RAMS and (many.block_rams or 0) <= block_rams + 8
    return is_small and min(rates) >= POOLED_MHZ


def link_cores() -> bool:
    """Route each end of `link` on the 85F, and map it to an Artix-7."""
    header("core", "LUT4s", "flip-flops", "block RAMs", "Fmax, MHz")
    ends = [asdict(synthesise(PRESETS["link"], core, "ecp5")) for core in LINK_CORES]
    for core, found in zip(LINK_CORES, ends, strict=True):
        show(f"`link` {core}", *area(found), str(found["fmax_mhz"]))
    for core in LINK_CORES:
        found = asdict(synthesise(PRESETS["link"], core, "xilinx"))
        show(f"`link` {core}, Artix-7", *area(found), "-")
    luts, block_rams = (sum(end[key] for end in ends) for key in ("luts", "block_rams"))
    is_fast = all((end["fmax_mhz"] or 0) >= LINK_MHZ for end in ends)
    return is_fast and luts <= LINK_LUTS and block_rams <= LINK_BLOCK_RAMS


def on_small_parts() -> bool:
    """Route both ends of a link together."""
    header("part", "LUT4s", "flip-flops", "block RAMs", "Fmax, MHz")
    found = {device: route_link(config, device) for device, config in SMALL_PARTS.items()}
    for device, figures in found.items():
        show(f"{device}F", *area(figures), str(figures["fmax_mhz"]))
    return found[25]["luts"] <= LINK25_LUTS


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
    known = [*GOODPUT_BLOCKS, "dial", "pools", "link", "parts", "flows", "ihp"]
    parts = sys.argv[1:] or known
    if not set(parts) <= set(known):
        sys.exit(__doc__)
    presets = [part for part in parts if part in GOODPUT_BLOCKS]
    results = [not presets or on_ecp5(presets), "flows" not in parts or on_other_targets()]
    results.append("dial" not in parts or with_few_attempts())
    results.append("link" not in parts or link_cores())
    results.append("pools" not in parts or with_pools())
    results.append("parts" not in parts or on_small_parts())
    if "ihp" in parts:
        on_ihp()
    sys.exit(not all(results))
