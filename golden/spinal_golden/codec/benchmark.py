"""How fast the golden decoder is, in nanoseconds for each child that it scores."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.constellation import unit_points
from spinal_golden.code.frame import frame
from spinal_golden.code.screening import crossover
from spinal_golden.codec.decoder import MAX_THREADS, Attempts, decode, decode_batch, most_children
from spinal_golden.codec.encoder import encode_batch
from spinal_golden.codec.metric import quantise
from spinal_golden.codec.reference import Arith
from spinal_golden.support.errors import SpinalError

# The channel is set so that the rate is this much of its capacity, and decoding is not trivial.
LOAD = 0.8
_CANDIDATES = 2**26
_MAX_CANDIDATES = 2**28
_MAX_SYMBOLS = 2**22
# A batch is over in a tenth of a second, so it needs many rounds to meet a quiet moment.
_BATCH_ROUNDS, _SINGLE_ROUNDS = 15, 3


@dataclass(frozen=True)
class Speed:
    """Times are wall-clock, and the best of several rounds over the same blocks."""

    ns_per_candidate: float  # of `decode_batch`
    ns_per_candidate_single: float  # of `decode`, a block a call, always on one thread
    attempts_per_s: float
    blocks: int
    correct: int
    passes: int
    threads: int


def _received(
    config: Config, labels: NDArray, random: np.random.Generator, capacity: float
) -> tuple[NDArray, NDArray]:
    if config.metric == "euclid":
        snr = 4**capacity - 1
        noise = random.normal(0, snr**-0.5, labels.shape)
        return unit_points(config)[labels] + noise, np.full(labels.shape, snr)
    if config.metric == "hamming":
        p = crossover(min(capacity / config.c, 0.99))
        flips = sum((random.random(labels.shape) < p) << bit for bit in range(config.c))
        return labels ^ flips, np.ones(labels.shape)
    values = np.empty_like(labels)
    for label, row in enumerate(np.array(config.transitions)):
        sent = labels == label
        values[sent] = random.choice(len(row), sent.sum(), p=row / row.sum())
    return values, np.ones(labels.shape)


def noisy_blocks(
    config: Config, blocks: int, passes: int, arith: Arith = "fixed", seed: int = 1
) -> tuple[NDArray, NDArray, NDArray]:
    """Make random payloads, and the samples and weights of their first passes."""
    random = np.random.default_rng(seed)
    payloads = random.integers(256, size=(blocks, config.block_bytes), dtype=np.uint8)
    labels = encode_batch(config, payloads, passes)
    heard = _received(config, labels, random, config.k / passes / LOAD)
    samples, weights = quantise(config, *heard) if arith == "fixed" else heard
    return payloads, samples, weights


def _best_time(work: Callable[[], object], rounds: int) -> float:
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def bench_golden(
    config: Config, passes: int = 2, arith: Arith = "fixed", threads: int = 1, seed: int = 1
) -> Speed:
    """Time one attempt on each of many noisy blocks of full length, with whole passes."""
    if not 1 <= passes <= config.max_passes:
        raise SpinalError(f"passes must be 1 to max_passes = {config.max_passes}, not {passes}")
    if not 1 <= threads <= MAX_THREADS:
        raise SpinalError(f"threads must be from 1 to {MAX_THREADS}, not {threads}")
    length = config.block_bytes
    levels = frame(config, length).levels
    candidates = most_children(config, length)
    if candidates > _MAX_CANDIDATES:
        raise SpinalError(
            f"the benchmark takes at most {_MAX_CANDIDATES:,} candidates an attempt, not "
            f"{candidates:,}: lower beam, effort, k or block_bytes"
        )
    blocks = max(threads, min(_CANDIDATES // candidates, _MAX_SYMBOLS // (levels * passes)))
    payloads, samples, weights = noisy_blocks(config, blocks, passes, arith, seed)

    def batch() -> Attempts:
        return decode_batch(config, length, samples, weights, arith, threads=threads)

    def singly() -> None:
        for block in zip(samples, weights, strict=True):
            decode(config, length, block[0], block[1], arith)

    found = batch()  # and the kernel is now compiled
    correct = int((found.payloads == payloads).all(axis=1).sum())
    scored = int(found.steps.sum()) << config.k if config.search == "stack" else blocks * candidates
    seconds, scale = _best_time(batch, _BATCH_ROUNDS), 1e9 / scored
    single = _best_time(singly, _SINGLE_ROUNDS) * scale
    return Speed(seconds * scale, single, blocks / seconds, blocks, correct, passes, threads)
