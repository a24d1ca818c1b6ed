"""The fast decoder: the reference decoder's results, from compiled kernels."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import lru_cache, partial
from importlib import import_module
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.codec.metric import check_symbols, metric_table, tells_lookup
from spinal_golden.codec.reference import Arith, Attempt
from spinal_golden.support.errors import SpinalError

MAX_THREADS = 256
# A thread takes about this many children at a time: milliseconds, so that threads end together.
_CHILDREN_PER_CALL = 2**21
_SKIPPED = -1  # a kernel passes over a row with this count


@dataclass(frozen=True, eq=False)
class Attempts:
    """The answers for many blocks: the fields of `Attempt`, with a row for each block."""

    payloads: NDArray[np.uint8]
    crc_holds: NDArray[np.bool_]
    costs: NDArray[np.float64]
    ranks: NDArray[np.int64]
    steps: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))


class _Plan(NamedTuple):
    search: Callable[..., int]  # returns 0, or 1 if it met a symbol out of range
    dtype: type[np.generic]
    max_symbols: int


@lru_cache(maxsize=256)
def _plan(config: Config, length: int, arith: Arith) -> _Plan:
    if arith not in ("fixed", "float"):
        raise SpinalError(f"arith must be fixed or float, not {arith!r}")
    shape, fixed = frame(config, length), arith == "fixed"
    # Imported here, so that a kernel is compiled only when it is needed.
    from spinal_golden.codec.kernels import tables

    settings, layout, _ = tables.block_tables(config, length, fixed)
    tells, linear = tells_lookup(config, fixed), tables.linear(config)
    vector = fixed and tables.has_rows(config)
    name = "vector" if vector else "scalar"
    rules: tuple[NDArray, ...] = tells, tables.syndromes(config, length)
    if config.search == "stack":
        name, rules = f"stack_{name}", (*rules, *tables.stack_tables(config, fixed))
    code = (*linear[:2], *tables.rows(config)) if vector else (*linear, metric_table(config, fixed))
    search = import_module(f"spinal_golden.codec.kernels.{name}").search
    dtype = np.int64 if vector else np.float64
    return _Plan(partial(search, settings, layout, *rules, *code), dtype, shape.max_symbols)


def most_children(config: Config, length: int) -> int:
    """The most children that an attempt scores: a measure of its work."""
    if config.search == "stack":
        return config.max_steps << config.k
    return config.levels(length) * config.beam << config.k


def _prepared(
    config: Config, plan: _Plan, samples: NDArray, weights: NDArray, arith: Arith
) -> tuple[NDArray, NDArray]:
    if samples.shape != weights.shape:
        raise SpinalError(f"samples have shape {samples.shape}, but weights {weights.shape}")
    if samples.shape[-1] > plan.max_symbols:
        raise SpinalError(
            f"max_passes = {config.max_passes} allows this block {plan.max_symbols} symbols, "
            f"not {samples.shape[-1]}"
        )
    # The vector kernel checks the range of integers itself, in far less time than NumPy.
    if not (plan.dtype is np.int64 and samples.dtype.kind == weights.dtype.kind == "i"):
        check_symbols(config, samples, weights, arith == "fixed")
    return np.ascontiguousarray(samples, plan.dtype), np.ascontiguousarray(weights, plan.dtype)


def decode(
    config: Config, length: int, samples: ArrayLike, weights: ArrayLike, arith: Arith = "fixed"
) -> Attempt:
    """Search the tree for a `length`-byte block, given its first symbols in transmit order.

    Fixed point takes the output of `quantise`, and floating point takes its input.
    """
    plan, samples, weights = _plan(config, length, arith), np.asarray(samples), np.asarray(weights)
    if samples.ndim != 1:
        raise SpinalError(f"a block's samples have one dimension, not shape {samples.shape}")
    samples, weights = _prepared(config, plan, samples, weights, arith)
    payload, result = np.empty((1, length), np.uint8), np.zeros((1, 3))
    if plan.search(samples[None], weights[None], np.array(samples.shape), payload, result):
        check_symbols(config, samples, weights, True)
    [(cost, rank, steps)] = result.tolist()
    cost = int(cost) if arith == "fixed" else cost
    return Attempt(payload.tobytes(), rank >= 0, cost, int(rank) if rank > 0 else 0, int(steps))


def decode_batch(
    config: Config,
    length: int,
    samples: ArrayLike,
    weights: ArrayLike,
    arith: Arith = "fixed",
    *,
    counts: ArrayLike | None = None,
    threads: int = 1,
) -> Attempts:
    """Make one attempt on each row of `samples`, or on its first `counts[row]` symbols."""
    plan, samples, weights = _plan(config, length, arith), np.asarray(samples), np.asarray(weights)
    if samples.ndim != 2:
        raise SpinalError(f"samples need a row for each block, not shape {samples.shape}")
    if not 1 <= threads <= MAX_THREADS:
        raise SpinalError(f"threads must be from 1 to {MAX_THREADS}, not {threads}")
    rows = _prepared(config, plan, samples, weights, arith)
    blocks, width = samples.shape
    used = np.full(blocks, width) if counts is None else np.asarray(counts)
    if used.shape != (blocks,) or (
        blocks and (used.dtype.kind not in "iu" or used.min() < 0 or used.max() > width)
    ):
        raise SpinalError(f"counts needs an integer from 0 to {width} for each of {blocks} blocks")
    payloads, results = np.empty((blocks, length), np.uint8), np.zeros((blocks, 3))
    arrays = (*rows, np.ascontiguousarray(used, np.int64), payloads, results)
    children = most_children(config, length)
    step = max(1, min(_CHILDREN_PER_CALL // children, -(-blocks // threads)))

    def search(start: int) -> int:
        return plan.search(*(array[start : start + step] for array in arrays))

    if threads == 1:
        refused = any(map(search, range(0, blocks, step)))
    else:
        with ThreadPoolExecutor(threads) as pool:
            refused = any(pool.map(search, range(0, blocks, step)))
    if refused:
        check_symbols(config, *rows, True)
    ranks, steps = results[:, 1].astype(np.int64), results[:, 2].astype(np.int64)
    return Attempts(payloads, ranks >= 0, results[:, 0].copy(), np.maximum(ranks, 0), steps)


class SymbolTable:
    """Room for all the symbols of many blocks, for a link that tries each again as it grows.

    Unlike `decode_batch` it neither checks nor copies them, so they must come from `quantise`.
    `payloads` has the answer of each row's latest attempt.
    """

    def __init__(self, config: Config, length: int, rows: int, arith: Arith) -> None:
        self._plan, self._results = _plan(config, length, arith), np.zeros((rows, 3))
        self._step = max(1, _CHILDREN_PER_CALL // most_children(config, length))
        self.samples, self.weights = np.empty((2, rows, self._plan.max_symbols), self._plan.dtype)
        self.payloads = np.empty((rows, length), np.uint8)

    def attempt(self, rows: NDArray, counts: NDArray) -> NDArray:
        """Try rows on so many symbols each. Returns each answer's rank, or -1 if its CRC fails."""
        # A kernel cannot be interrupted, so each call gets only part of a slow search.
        for start in range(0, len(rows), self._step):
            used, part = np.full(len(self.payloads), _SKIPPED), slice(start, start + self._step)
            used[rows[part]] = counts[part]
            if self._plan.search(self.samples, self.weights, used, self.payloads, self._results):
                raise ValueError("a sample or a weight is out of range")
        return self._results[rows, 1]
