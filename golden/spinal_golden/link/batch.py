"""The link's rounds on the golden codec, as array operations on many blocks at once.

The results are those of `Link` on a `GoldenEngine`, without Python's cost for each burst.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.codec.decoder import decode_batch
from spinal_golden.codec.encoder import encode_batch
from spinal_golden.codec.reference import Arith
from spinal_golden.link.engine import STORED_SYMBOLS, Request

# Takes a column of blocks, a row of positions and their labels; returns samples and weights.
Hear = Callable[[NDArray, NDArray, NDArray], tuple[NDArray, NDArray]]


@dataclass(slots=True)
class Flight:
    """A block on its way."""

    block: int
    payload: bytes
    stops: tuple[int, ...]  # the subpasses sent in all at each attempt
    attempts: int = 0
    symbols: int = 0
    received: bytes | None = None

    def request(self, context: int) -> Request:
        if not self.attempts:
            return Request(context, self.stops[0], self.payload)
        return Request(context, self.stops[self.attempts] - self.stops[self.attempts - 1], None)


def finish_in_batches(
    config: Config, flights: Sequence[Flight], hear: Hear, arith: Arith, genie: bool
) -> None:
    """Take every flight to its end, and fill in its attempts, symbols and received payload."""
    by_length: dict[int, list[Flight]] = {}
    for flight in flights:
        by_length.setdefault(len(flight.payload), []).append(flight)
    for length, alike in by_length.items():
        rows = max(1, STORED_SYMBOLS // frame(config, length).max_symbols)
        for start in range(0, len(alike), rows):
            _finish(config, alike[start : start + rows], hear, arith, genie)


def _finish(config: Config, flights: list[Flight], hear: Hear, arith: Arith, genie: bool) -> None:
    """Run rounds on blocks of one length. Each array has a row for each block still flying."""
    length = len(flights[0].payload)
    shape = frame(config, length)
    # Blocks share a few schedules at most, so a round looks up the symbols of each only once.
    schedules: dict[tuple[int, ...], int] = {}
    numbers = np.array([schedules.setdefault(one.stops, len(schedules)) for one in flights])

    flying, blocks = np.arange(len(flights)), np.array([[flight.block] for flight in flights])
    sent = np.frombuffer(b"".join([one.payload for one in flights]), np.uint8).reshape(-1, length)
    # Rows are copied in every round, so integers are held in the 16 bits that they all fit.
    held = np.int16 if arith == "fixed" else np.float64
    samples = weights = np.empty((len(flights), 0), held)
    labels = np.empty((len(flights), 0), np.int16)
    attempts = 0
    while len(flying):
        attempts += 1
        symbols = [shape.symbols_after(stops[min(attempts, len(stops)) - 1]) for stops in schedules]
        counts = np.array(symbols)[numbers[flying]]
        heard, most = samples.shape[1], int(counts.max())
        if most > labels.shape[1]:
            passes = min(config.max_passes, 3 * most // (2 * shape.levels) + 1)
            labels = encode_batch(config, sent, passes).astype(np.int16)
        if most > heard:
            new = hear(blocks, np.arange(heard, most), labels[:, heard:most].astype(np.int64))
            samples = np.hstack([samples, new[0].astype(held)])
            weights = np.hstack([weights, new[1].astype(held)])

        found = decode_batch(config, length, samples, weights, arith, counts=counts)
        accepted = found.crc_holds if config.crc else np.ones(len(flying), bool)
        if genie:
            accepted = accepted & (found.ranks == 0) & (found.payloads == sent).all(axis=1)
        ended = accepted | (counts == shape.max_symbols)
        if not ended.any():
            continue
        for at, count in zip(flying[ended].tolist(), counts[ended].tolist(), strict=True):
            flights[at].attempts, flights[at].symbols = attempts, count
        answers = found.payloads[accepted].tobytes()
        for row, at in enumerate(flying[accepted].tolist()):
            flights[at].received = answers[row * length : (row + 1) * length]
        left = np.flatnonzero(~ended)
        flying, blocks, sent = flying[left], blocks[left], sent[left]
        labels, samples, weights = (
            labels.take(left, 0),
            samples.take(left, 0),
            weights.take(left, 0),
        )
