"""The link's rounds on the golden codec, as array operations on many blocks at once.

The results are those of `Link` on a `GoldenEngine`, without Python's cost for each burst.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.codec.decoder import SymbolTable
from spinal_golden.codec.encoder import encode_batch
from spinal_golden.codec.reference import Arith
from spinal_golden.link.engine import STORED_SYMBOLS, Request
from spinal_golden.link.hearing import HearTable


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


# Takes a payload length and a count of rows. It gives a table, and as much room for labels.
Tables = Callable[[int, int], tuple[SymbolTable, NDArray[np.int64]]]


def reused_tables(config: Config, arith: Arith) -> Tables:
    """Give one link its last table again where that fits: fresh megabytes cost page faults."""

    @lru_cache(maxsize=1)
    def tables(length: int, rows: int) -> tuple[SymbolTable, NDArray[np.int64]]:
        table = SymbolTable(config, length, rows, arith)
        return table, np.empty(table.samples.shape, np.int64)

    return tables


def finish_in_batches(
    config: Config, flights: Sequence[Flight], hear: HearTable, tables: Tables, genie: bool
) -> None:
    """Take every flight to its end, and fill in its attempts, symbols and received payload."""
    by_length: dict[int, list[Flight]] = {}
    for flight in flights:
        by_length.setdefault(len(flight.payload), []).append(flight)
    for length, alike in by_length.items():
        rows = max(1, STORED_SYMBOLS // frame(config, length).max_symbols)
        for start in range(0, len(alike), rows):
            _finish(config, alike[start : start + rows], hear, tables, genie)


def _finish(
    config: Config, flights: list[Flight], hear: HearTable, tables: Tables, genie: bool
) -> None:
    """Run rounds on blocks of one length, each of which has a row of a `SymbolTable`."""
    length = len(flights[0].payload)
    shape, (table, labels) = frame(config, length), tables(length, len(flights))
    # Blocks share a few schedules at most, so a round looks up the symbols of each only once.
    schedules: dict[tuple[int, ...], int] = {}
    numbers = np.array([schedules.setdefault(one.stops, len(schedules)) for one in flights])
    blocks = np.array([one.block for one in flights])[:, None]
    sent = np.frombuffer(b"".join([one.payload for one in flights]), np.uint8).reshape(-1, length)
    attempts, symbols = np.zeros((2, len(flights)), np.int64)
    accepted = np.zeros(len(flights), bool)

    flying, attempt, encoded, heard = np.arange(len(flights)), 0, 0, 0
    while len(flying):
        attempt += 1
        ends = [shape.symbols_after(stops[min(attempt, len(stops)) - 1]) for stops in schedules]
        counts = np.array(ends)[numbers[flying]]
        most = int(counts.max())
        if most > encoded:
            passes = min(config.max_passes, 3 * most // (2 * shape.levels) + 1)
            encoded = passes * shape.levels
            labels[flying, :encoded] = encode_batch(config, sent[flying], passes)
        if most > heard:
            new = flying, slice(heard, most)
            found = hear(blocks[flying], np.arange(heard, most), labels[new])
            (table.samples[new], table.weights[new]), heard = found, most

        ranks = table.attempt(flying, counts)
        holds = ranks >= 0 if config.crc else np.ones(len(flying), bool)
        if genie:
            holds &= (ranks <= 0) & (table.payloads[flying] == sent[flying]).all(axis=1)
        attempts[flying], symbols[flying], accepted[flying] = attempt, counts, holds
        flying = flying[~holds & (counts < shape.max_symbols)]

    answers = table.payloads.tobytes()
    outcomes = zip(flights, attempts.tolist(), symbols.tolist(), accepted.tolist(), strict=True)
    for row, (flight, tries, count, has_answer) in enumerate(outcomes):
        flight.attempts, flight.symbols = tries, count
        if has_answer:
            flight.received = answers[row * length : (row + 1) * length]
