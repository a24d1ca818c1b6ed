"""Measure the tables of docs/performance.md, print them as Markdown, and draw docs/rate.png.

Name the parts to run, or none for all. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import mean
from typing import Any

import ldpc
import numpy as np
from measuring import header, show
from policy_cost import policy_cost

from spinal_golden.channel.parse import parse_channels
from spinal_golden.code.config_file import load_config
from spinal_golden.link.policy import Policy
from spinal_golden.support.plotting import new_figure
from spinal_golden.sweep.points import plan
from spinal_golden.sweep.run import run_sweep

ROOT = Path(__file__).resolve().parents[1]
TRACE = ROOT.parent / "shared" / "data" / "wifi-snr-trace.csv"
GENIE = ("crc=0", "tail=1", "max_passes=96")
SNRS = (-5, 0, 5, 10, 15, 20, 25)
# For each beam: the SNRs, the blocks at each, and the target for the mean fraction of capacity.
BEAMS = {4: (SNRS, 1000, 0.67), 16: (SNRS, 1000, 0.78), 256: (SNRS[1:], 200, 0.88)}
# Fractions of capacity that were measured outside this project, as docs/performance.md describes.
AUTHORS = {
    4: (0.516, 0.560, 0.617, 0.662, 0.680, 0.650, 0.647),
    16: (0.640, 0.696, 0.743, 0.796, 0.817, 0.812, 0.826),
    256: (0.837, 0.862, 0.876, 0.873, 0.885, 0.889),
}
LINK_PRESETS = ("deep", "stack", "wide", "fast")

Figures = list[dict[str, Any]]
missed: list[str] = []


def sweep(channel: str, blocks: int, preset: str, *settings: str, **options: Any) -> Figures:
    options = {
        "policy": Policy("every"),
        "stop": "genie" if "crc=0" in settings else "crc",
    } | options
    configs = {preset: load_config(preset, settings)}
    points = plan(configs, parse_channels(channel), blocks, **options)
    run_sweep(points)
    return [point.figures() for point in points]


def awgn(snrs: Iterable[int]) -> str:
    return "awgn:" + ",".join(map(str, snrs))


def fractions(points: Figures) -> list[float]:
    return [point["fraction"] for point in points]


def row(beam: int, name: str, values: Sequence[float], target: object = "") -> None:
    show(beam, name, *[""] * (len(SNRS) - len(values)), *values, mean(values), target)


def expect(holds: bool, what: str) -> None:
    if not holds:
        missed.append(what)


def rates() -> None:
    header("beam", "", *(f"{snr} dB" for snr in SNRS), "mean", "target")
    curves = {}
    for beam, (snrs, blocks, target) in BEAMS.items():
        curves[beam] = sweep(awgn(snrs), blocks, "fast", *GENIE, f"beam={beam}")
        row(beam, "this codec", fractions(curves[beam]), str(target))
        row(beam, "the authors' C++", AUTHORS[beam])
        expect(mean(fractions(curves[beam])) >= target, f"the rate at beam {beam}")
    errors = [point["stderr"] for curve in curves.values() for point in curve]
    print(f"\nThe largest standard error is {max(errors):.3f}.")
    draw({beam: fractions(curve) for beam, curve in curves.items()})

    points = sweep("bsc:0.01,0.05,0.11,0.2", 1000, "bsc", *GENIE)
    header("p", *(point["channel"][4:] for point in points), "mean", "target")
    show("beam 16", *fractions(points), mean(fractions(points)), "0.78")
    expect(mean(fractions(points)) >= 0.78, "the rate on the BSC")


def lookup3() -> None:
    header("beam", "", *(f"{snr} dB" for snr in SNRS), "mean", "largest gap")
    for beam, blocks in (4, 300), (16, 100), (256, 60):
        points = sweep(awgn(BEAMS[beam][0]), blocks, "fast", *GENIE, f"beam={beam}", "hash=lookup3")
        gaps = [
            ours - theirs for ours, theirs in zip(fractions(points), AUTHORS[beam], strict=True)
        ]
        row(beam, f"{blocks} blocks", fractions(points), max(gaps, key=abs))
        print(f"standard error up to {max(p['stderr'] for p in points):.3f}", file=sys.stderr)


def screening() -> None:
    header("beam", "", *(f"{snr} dB" for snr in SNRS), "mean", "range of the seeds' means")
    for screen in 1, 2000:
        settings = [(*GENIE, f"screen={screen}", f"code_seed={seed}") for seed in range(1, 9)]
        curves = [fractions(sweep(awgn(SNRS), 100, "fast", *one)) for one in settings]
        means = sorted(map(mean, curves))
        points = [mean(values) for values in zip(*curves, strict=True)]
        row(4, f"screen {screen}", points, f"{means[0]:.3f} to {means[-1]:.3f}")


def fixed() -> None:
    header("beam", "blocks", "SNRs (dB)", "mean loss", "largest loss", "at")
    for beam, snrs, blocks in (4, "-5:25:1", 200), (16, "-5:25:5", 100), (256, "-5:25:5", 20):
        ours, exact = (
            sweep(f"awgn:{snrs}", blocks, "fast", *GENIE, f"beam={beam}", arith=arith)
            for arith in ("fixed", "float")
        )
        losses = {
            a["level"]: b["fraction"] - a["fraction"] for a, b in zip(ours, exact, strict=True)
        }
        worst = max(losses, key=losses.__getitem__)
        show(beam, blocks, snrs, mean(losses.values()), losses[worst], f"{worst:g} dB")
        expect(losses[worst] <= 0.02, f"fixed point at beam {beam}")


def links() -> None:
    """Every preset for Gaussian noise beside LDPC, at each of LDPC's budgets of attempts."""
    header("mean attempts, at most", "", *ldpc.CHANNELS)
    found = {}
    for budget, rival in ldpc.FRACTIONS.items():
        show(f"{budget:g}", "5G LDPC", *rival)
        policy = Policy(attempts=None if budget == 4 else budget)
        for preset in LINK_PRESETS:
            points = [sweep(name, 2000, preset, policy=policy)[0] for name in ldpc.CHANNELS]
            found[budget, preset] = points
            show("", f"`{preset}`", *fractions(points))
            most = max(point["attempts_mean"] for point in points)
            expect(most <= 1.02 * budget, f"{preset} within 2 % of {budget:g} attempts")
    errors = [point["stderr"] for points in found.values() for point in points]
    print(f"\nThe largest standard error is {max(errors):.4f}.")

    behind = np.subtract(fractions(found[4, "wide"]), fractions(found[4, "stack"]))
    print(f"`stack` is {behind.mean():.3f} behind `wide`, and at most {behind.max():.3f}.")
    expect(behind.mean() <= 0.02 and behind.max() <= 0.035, "stack near wide")
    deep = zip(ldpc.CHANNELS, fractions(found[4, "deep"]), ldpc.FRACTIONS[4], strict=True)
    for channel, ours, theirs in deep:
        if channel in ("awgn:10", "awgn:15", "awgn:20", "awgn:25"):
            expect(ours >= theirs, f"deep level with LDPC on {channel}")


def dial() -> None:
    """What `--attempts 1.2` makes of the preset `stack`."""
    header("channel", "attempts", "fraction", "target")
    points = sweep("awgn:0,10,20", 3000, "stack", policy=Policy(attempts=1.2))
    for point, target in zip(points, (0.53, 0.69, 0.71), strict=True):
        show(point["channel"], f"{point['attempts_mean']:.2f}", point["fraction"], str(target))
        expect(point["fraction"] >= target, f"stack with 1.2 attempts on {point['channel']}")


def bsc() -> None:
    channels = "bsc:0.01,0.05,0.11"
    header("preset", "policy", *channels[4:].split(","))
    for policy in "adaptive", "every":
        show("bsc", policy, *fractions(sweep(channels, 1000, "bsc", policy=Policy(policy))))
    show("paper", "genie", *fractions(sweep(channels, 1000, "paper", stop="genie")))


def trace() -> None:
    if not TRACE.exists():
        print(f"\nSkipped the trace: {TRACE} is absent.")
        return
    header("preset", "floating point, `every`", "`every`", "`adaptive`", "its attempts")
    for preset in LINK_PRESETS:
        options = {"arith": "float"}, {}, {"policy": Policy()}
        points = [sweep(f"trace:{TRACE}", 1000, preset, **some)[0] for some in options]
        show(preset, *fractions(points), f"{points[-1]['attempts_mean']:.2f}")
        expect(points[-1]["fraction"] >= 0.6, f"{preset} on the trace")


def policy() -> None:
    header("SNR", "attempts a block, `every`", "attempts a block, `adaptive`", "rate lost")
    for snr, blocks in (0, 4000), (10, 2000), (20, 2000):
        cost = policy_cost(f"awgn:{snr}", blocks)
        lost = f"{100 * cost.lost:.2f} % +- {100 * cost.stderr:.2f}"
        show(f"{snr} dB", f"{cost.every:.1f}", f"{cost.adaptive:.2f}", lost)
        expect(
            cost.adaptive <= 4 and cost.lost <= 0.05 + 3 * cost.stderr, f"the policy at {snr} dB"
        )


def draw(curves: dict[int, list[float]]) -> None:
    smooth = parse_channels("awgn:-5:25:0.5")
    capacity = {channel.level: channel.capacity(load_config()) for channel in smooth}
    with new_figure(figsize=(10, 4), dpi=110, layout="constrained") as figure:
        left, right = figure.subplots(1, 2)
        left.plot(list(capacity), list(capacity.values()), "k-", linewidth=1, label="capacity")
        right.axhline(1, color="k", linewidth=1)

        def line(snrs: Sequence[int], shares: Sequence[float], **style: Any) -> None:
            bits = [share * capacity[snr] for snr, share in zip(snrs, shares, strict=True)]
            left.plot(snrs, bits, markersize=4, **style)
            right.plot(snrs, shares, markersize=4, **style)

        for index, beam in enumerate(reversed(BEAMS)):
            snrs, color = BEAMS[beam][0], f"C{index}"
            line(snrs, curves[beam], color=color, marker="o", label=f"beam {beam}")
            label = f"the authors' code, beam {beam}"
            line(snrs, AUTHORS[beam], color=color, linestyle=":", linewidth=1.2, label=label)
        left.set(ylabel="bits per real symbol", ylim=(0, None))
        right.set(ylabel="fraction of capacity", ylim=(0.45, 1.02))
        left.legend(fontsize=9)
        for axes in left, right:
            axes.set_xlabel("SNR (dB)")
            axes.grid(alpha=0.3)
        title = "Peak rates: 256-bit blocks on AWGN, with no CRC and a genie to stop the sender"
        figure.suptitle(title, fontsize=11)
        figure.savefig(ROOT / "docs" / "rate.png")


def main() -> int:
    parts = {
        part.__name__: part
        for part in (links, dial, bsc, trace, policy, rates, lookup3, screening, fixed)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    chosen = parser.parse_args().parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"no part is named {unknown.pop()}")
    for name in chosen or parts:
        parts[name]()
    for what in missed:
        print(f"missed: {what}", file=sys.stderr)
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
