"""Measure the tables of docs/theory.md, and print them as Markdown. The seeds are fixed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from measuring import header, show

from spinal_golden.channel import noise
from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import PRESETS, Config
from spinal_golden.code.constellation import unit_points
from spinal_golden.code.frame import frame
from spinal_golden.codec.decoder import decode_batch
from spinal_golden.codec.encoder import encode
from spinal_golden.codec.metric import quantise
from spinal_golden.link.link import Delivery, Link
from spinal_golden.link.policy import Policy
from spinal_golden.link.tally import Tally
from spinal_golden.theory.bounds import bound

SEED, LENGTH, BLOCKS = 1, 32, 100
BITS = PRESETS["paper"]
POINTS = replace(BITS, c=6, metric="euclid")


def table(names: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    header(*names)
    for row in rows:
        show(*row)


def deliveries(config: Config, channel: str) -> list[Delivery]:
    link = Link(config, parse_channel(channel), SEED, Policy("every"), "genie")
    return list(link.carry(noise.messages(SEED, range(BLOCKS), LENGTH)))


def passes_beside_theory() -> None:
    beams, rows = (4, 16, 256, 1024), []
    for channel in ("bsc:0.01", "bsc:0.05", "bsc:0.11", "awgn:0", "awgn:10", "awgn:20"):
        config = BITS if channel.startswith("bsc") else POINTS
        theory = bound(config, parse_channel(channel))
        assert theory.passes and theory.proof
        row = [channel, f"{config.k / theory.capacity:.2f}", theory.passes]
        for beam in beams:
            found = deliveries(replace(config, beam=beam), channel)
            passes = np.array([delivery.subpasses for delivery in found])
            row.append(f"{passes.mean():.2f} ({np.mean(passes <= theory.passes):.0%})")
        rows.append([*row, f"2^{theory.proof.beam_log2}"])
    table(["channel", "k / C", "L", *(f"beam {beam}" for beam in beams), "the proof's beam"], rows)


def gap_to_capacity(preset: str, channel: str) -> None:
    beams, rows, worst = (1, 4, 16, 64, 256), [], 0.0
    for k in (1, 2, 4, 6, 8):
        config = replace(PRESETS[preset], k=k, crc=0, tail=1, max_passes=96)
        theory = bound(config, parse_channel(channel))
        row = [k, f"{1 - theory.rate / theory.capacity:.2f}"]
        for beam in beams:
            tally = Tally()
            for delivery in deliveries(replace(config, beam=beam), channel):
                tally.count(delivery)
            row.append(f"{1 - tally.fraction:.2f}")
            worst = max(worst, tally.stderr or 0)
        rows.append(row)
    print(f"\n{channel}: the largest standard error is {worst:.3f}")
    table(["k", "at L passes", *(f"beam {beam}" for beam in beams)], rows)


def errors_by_position(blocks: int = 4000, passes: int = 3, decibels: float = 10) -> None:
    places, rows, snr = (1, 2, 3, 4, 8, 16, 32), [], 10 ** (decibels / 10)
    random = np.random.default_rng(SEED)
    payloads = random.integers(256, size=(blocks, LENGTH), dtype=np.uint8)
    for tail in (0, 1, 2, 4):
        config = replace(PRESETS["fast"], crc=0, tail=tail, beam=256)
        points = unit_points(config)[[encode(config, payload, passes) for payload in payloads]]
        values = points + random.normal(0, snr**-0.5, points.shape)
        found = decode_batch(config, LENGTH, *quantise(config, values, snr)).payloads
        wrong = np.unpackbits(found ^ payloads, axis=1).reshape(blocks, -1, config.k).any(axis=2)
        rate = 8 * LENGTH / (passes * frame(config, LENGTH).levels)
        shares = [wrong.any(axis=1).mean(), *(wrong[:, -place].mean() for place in places)]
        rows.append([tail, f"{rate:.2f}", *(f"{100 * share:.1f}" for share in shares)])
    table(["tail", "rate", "any group", "last", *places[1:]], rows)


if __name__ == "__main__":
    passes_beside_theory()
    gap_to_capacity("fast", "awgn:10")
    gap_to_capacity("bsc", "bsc:0.05")
    errors_by_position()
