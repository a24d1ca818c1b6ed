"""What a second core gains the golden decoder: with threads, and with processes as a control.

Processes share no lock and no written memory, so their gain is the most that the machine allows.
"""

import time
from collections.abc import Callable
from multiprocessing import get_context
from typing import Any

from spinal_golden.code.config import Config
from spinal_golden.codec.benchmark import noisy_blocks
from spinal_golden.codec.decoder import decode_batch, most_children

CANDIDATES, ROUNDS, PARTS = 2**26, 15, 32

_inherited: dict[str, Any] = {}  # the workers are forked, so no block has to be sent to them


def _decode(rows: slice, threads: int = 1) -> None:
    config, samples, weights = _inherited["blocks"]
    decode_batch(config, config.block_bytes, samples[rows], weights[rows], threads=threads)


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def gains(beam: int, passes: int) -> tuple[float, float]:
    """The gains of two threads and of two processes. They take turns, to meet the same noise."""
    config = Config(beam=beam)
    blocks = CANDIDATES // most_children(config, config.block_bytes)
    _inherited["blocks"] = config, *noisy_blocks(config, blocks, passes)[1:]
    parts = [slice(blocks * part // PARTS, blocks * (part + 1) // PARTS) for part in range(PARTS)]
    _decode(parts[0])  # loads the kernel before the fork
    with get_context("fork").Pool(2) as pool:
        ways = (
            lambda: _decode(slice(None)),
            lambda: _decode(slice(None), threads=2),
            lambda: pool.map(_decode, parts, chunksize=1),
        )
        rounds = [[_seconds(way) for way in ways] for _ in range(ROUNDS)]
    alone, threads, processes = map(min, zip(*rounds, strict=True))
    return alone / threads, alone / processes
