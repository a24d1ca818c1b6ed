"""The attempts on a capture's blocks: one with all that was received, then others if it fails."""

from collections.abc import Iterator

import numpy as np

from spinal_golden.code.config import Config
from spinal_golden.link.engine import Burst, Engine
from spinal_golden.symbols.capture import Capture
from spinal_golden.symbols.estimate import Estimate
from spinal_golden.symbols.evidence import hear
from spinal_golden.symbols.front_end import Rows, receive, whole_values


def _attempt(
    config: Config, engine: Engine, rows: Rows, levels: Estimate, trusting: bool = False
) -> Iterator[bytes | None]:
    received = receive(config, rows, levels.gain, levels.snr_db, trusting)
    bursts = [
        Burst(row % engine.contexts, rows.length, True, values[:count], weights[:count])
        for row, (count, values, weights) in enumerate(zip(rows.counts, *received, strict=True))
        if count
    ]
    for start in range(0, len(bursts), engine.contexts):
        for answer in engine.attempt(bursts[start : start + engine.contexts]):
            yield answer.payload


def _second_chances(config: Config, rows: Rows) -> Iterator[tuple[int, bool]]:
    """The symbols for each further attempt, and whether it takes their SNRs as they are.

    Each smaller number of passes has its turn, so that a later pass never costs a block.
    """
    levels, held = config.levels(rows.length), rows.values.shape[1]
    if config.metric == "euclid":
        yield held, True
    for passes in range((held - 1) // levels, (config.k - 1) // config.c, -1):
        yield passes * levels, False


def payloads(capture: Capture, levels: Estimate, engine: Engine) -> Iterator[bytes | None]:
    """Each block that the file reaches, in order, or None for one that does not decode."""
    config = capture.plan.config
    for run in capture.plan.runs():
        rows = capture.rows(run)
        if config.metric == "table":
            whole_values(capture.samples.path, rows.values, len(config.transitions[0]))
        found = list(_attempt(config, engine, rows, levels))
        for symbols, trusting in _second_chances(config, rows):
            failed = np.flatnonzero([payload is None for payload in found])
            if not len(failed):
                break
            # More attempts mean more false accepts, so these answers must also fit their symbols.
            heard = hear(config, rows.part(failed, symbols), levels.gain, levels.snr_db, trusting)
            if not heard:
                continue
            blocks = failed[[one.row for one in heard]]
            again = _attempt(config, engine, rows.part(blocks, symbols), levels, trusting)
            for block, payload in zip(blocks, again, strict=True):
                found[block] = payload
        yield from found
        if len(found) < run.blocks:
            return
