"""Finding where a capture's first symbol is, and how I and Q are turned or exchanged.

There is no preamble, so the code itself is the only guide: a few blocks are decoded at every
offset and at the likeliest gains and phases, until they come out too well for chance.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, zip_longest

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.constellation import unit_points
from spinal_golden.symbols.blind import guesses
from spinal_golden.symbols.capture import Capture
from spinal_golden.symbols.estimate import TRIAL_BLOCKS, Estimate, estimate, rms
from spinal_golden.symbols.evidence import Heard, convincing, hear, trial_config
from spinal_golden.symbols.front_end import MAX_DB, Rows
from spinal_golden.symbols.layout import CHUNK
from spinal_golden.symbols.weights import least_snr_db

REACH = 64  # samples, either way

_IN_PLACE = np.zeros(1, np.int64)
_BEAM = 16  # at least: a rough guess must decode whatever the exact one would
_SEARCHED_BLOCKS = 3
_BLIND_VALUES = 2**15
_LEAST_TURN = 0.5  # degrees; less is left alone, as it costs nothing below 35 dB
_QUIET = 0.6  # of the loudest pass's RMS
_STRIDE = 32  # blocks tried at a time beyond the ends
_SURE_MARGIN = 20  # bits, for one block to move the offset


@dataclass(frozen=True)
class Known:
    """What the user gave, and so is not sought. The first three are in the capture."""

    offset: bool
    phase: bool
    swapped: bool
    gain: float | None
    snr_db: float | None


def _trial_blocks(capture: Capture, levels: Estimate) -> list[tuple[int, Rows, Heard]]:
    config = trial_config(capture.plan, _BEAM)
    heard: list[tuple[int, Rows, Heard]] = []
    for block in capture.spread(TRIAL_BLOCKS):
        rows = capture.shifted_rows(block, _IN_PLACE)
        heard += [(block, rows, one) for one in hear(config, rows, levels.gain, levels.snr_db)]
    return heard


def _decodes(capture: Capture, levels: Estimate) -> bool:
    return convincing(heard for _, _, heard in _trial_blocks(capture, levels))


def _levels(capture: Capture, known: Known, hint: float | None = None) -> Estimate:
    if capture.sent.config.metric == "table":
        return Estimate(1, 0)
    return estimate(capture, known.gain, known.snr_db, hint)


def _offsets(capture: Capture, block: int) -> NDArray[np.int64]:
    """The offsets to try on a block, nearest first."""
    plan, width = capture.plan, capture.file.width
    offsets = np.array(sorted(range(-REACH, REACH + 1), key=abs))
    levels = plan.run(0, 1).levels
    # Away from the ends, an offset of a whole block finds its neighbour, which does as well.
    if REACH * width <= min(block, plan.blocks - 2 - block) * levels:
        offsets = offsets[: levels // math.gcd(levels, width)]
    return offsets


def _guesses(capture: Capture, known: Known) -> Iterator[list[tuple[Capture, Estimate]]]:
    """For each likely gain and phase, its quarter turns and signs, with the SNR to assume."""
    plan, samples = capture.plan, capture.samples
    if plan.config.metric == "table":
        yield [(capture, Estimate(1, 0))]
        return
    held = min(samples.count, plan.passes * plan.pass_size)
    pairs = samples.window(0, min(held - held % samples.width, _BLIND_VALUES)).reshape(
        -1, samples.width
    )
    values = pairs[pairs.any(axis=1)].ravel()
    if not len(values):
        return
    least_db = least_snr_db(plan.config, held / plan.pass_size)
    snr_db = min(least_db + 3, 20) if known.snr_db is None else known.snr_db
    turned = samples.paired and not known.phase
    signs = [1.0, -1.0] if turned or not known.gain else [math.copysign(1, known.gain)]
    for guess in guesses(plan.config, values, least_db, turned, known.gain and abs(known.gain)):
        yield [
            (
                replace(capture, phase=capture.phase + guess.phase + quarter),
                Estimate(sign * guess.gain, snr_db),
            )
            for quarter in ((0, 90) if turned else (0,))
            for sign in signs
        ]


def _in_both_orders(capture: Capture, known: Known) -> Iterator[tuple[Capture, Estimate]]:
    """The guesses for I before Q, by turns with those for Q before I."""
    orders = [capture] if known.swapped else [capture, replace(capture, swapped=True)]
    for groups in zip_longest(*(_guesses(order, known) for order in orders)):
        for group in groups:
            yield from group or ()


def _candidates(capture: Capture, known: Known) -> Iterator[tuple[Capture, Estimate]]:
    """Each alignment at which some block decodes, the likeliest first."""
    width, size = capture.file.width, capture.sent.passes * capture.sent.pass_size
    likely = () if known.offset else capture.file.likely_offsets
    centres = [capture.offset, *(at for at in likely if -at * width < size)]
    for guessed, levels in _in_both_orders(capture, known):
        for centre in centres:
            turned = replace(guessed, offset=centre)
            config = trial_config(turned.plan, _BEAM)
            blocks = turned.spread(_SEARCHED_BLOCKS + 2)
            for block in blocks[1:-1] if len(blocks) > _SEARCHED_BLOCKS else blocks:
                offsets = _IN_PLACE if known.offset else _offsets(turned, block)
                symbols = turned.plan.passes * turned.plan.run(block, 1).levels
                for part in np.array_split(offsets, min(len(offsets), 1 + 16 * symbols // CHUNK)):
                    rows = turned.shifted_rows(block, part * width)
                    for heard in hear(config, rows, levels.gain, levels.snr_db):
                        yield replace(turned, offset=turned.offset + int(part[heard.row])), levels


def _residual_phase(capture: Capture, levels: Estimate) -> tuple[float, float]:
    """The phase that is left in the blocks that decode, and its standard error, in degrees."""
    across, columns = replace(capture, phase=capture.phase + 90), []
    for block, rows, heard in _trial_blocks(capture, levels):
        values, other = rows.values[0], across.shifted_rows(block, _IN_PLACE).values[0]
        points = levels.gain * unit_points(capture.sent.config)[heard.labels]
        decibels = 0 if rows.snr_db is None else rows.snr_db[0].clip(-MAX_DB, 60)
        # Fades that nobody told us of leave outliers, which would swamp the fit.
        usable = (values != 0) & (np.hypot(values, other) <= 5 * rms(values[values != 0]))
        columns.append((np.array([values, other, points]) * 10 ** (decibels / 20))[:, usable])
    values, other, points = np.hstack([np.empty((3, 0)), *columns])
    if len(values) < 4:
        return 0, math.inf
    (along, aside), *_ = np.linalg.lstsq(np.column_stack([values, other]), points)
    turn = math.atan2(aside, along)
    errors = values * math.cos(turn) + other * math.sin(turn) - points
    return math.degrees(turn), math.degrees(math.sqrt(np.mean(errors**2) / (points @ points)))


def _furthest_block(capture: Capture, levels: Estimate, edge: int, way: int) -> int:
    """How many places beyond the block `edge` the furthest whole block that decodes lies."""
    config, size = trial_config(capture.plan, _BEAM), capture.plan.run(0, 1).levels
    stride, furthest = max(2, min(_STRIDE, CHUNK // (size * capture.plan.passes))), 0
    for first in count(1, stride):
        rows = capture.shifted_rows(edge, way * size * np.arange(first, first + stride))
        heard = hear(config, rows, levels.gain, levels.snr_db)
        sure = [first + one.row for one in heard if one.margin >= _SURE_MARGIN]
        if not sure:
            break
        furthest = max(sure)
    return way * furthest


def _whole_blocks(capture: Capture, levels: Estimate) -> int:
    """The samples by which the offset is still wrong.

    At an offset that is wrong by whole blocks, all but a few decode, each in another's place.
    Only the ends tell: a block decodes where none should be, or a short last block elsewhere.
    """
    plan, width = capture.plan, capture.file.width
    whole, size = plan.length // plan.config.block_bytes, plan.run(0, 1).levels
    config = trial_config(plan, _BEAM)
    ends = (capture.shifted_rows(end, _IN_PLACE) for end in (0, plan.blocks - 1))
    if plan.blocks < 2 or all(hear(config, rows, levels.gain, levels.snr_db) for rows in ends):
        return 0
    blocks = _furthest_block(capture, levels, 0, -1)
    blocks = blocks or _furthest_block(capture, levels, whole - 1, 1)
    if whole < plan.blocks:
        near = blocks + np.array(sorted(range(-_STRIDE, _STRIDE + 1), key=abs))
        rows = capture.shifted_rows(whole, near * size)
        heard = hear(config, rows, levels.gain, levels.snr_db)
        blocks = next((int(near[one.row]) for one in heard if one.margin >= _SURE_MARGIN), blocks)
    if blocks * size % width:  # half a sample, so the next block out must have failed
        blocks += 1 if blocks > 0 else -1
    return blocks * size // width


def _signed(capture: Capture, levels: Estimate, known: Known) -> tuple[Capture, Estimate]:
    """Move half a turn from the gain's sign to the phase, unless the user gave that sign."""
    if (levels.gain < 0) != ((known.gain or 1) < 0):
        capture = replace(capture, phase=capture.phase + 180)
        levels = replace(levels, gain=-levels.gain)
    return replace(capture, phase=180 - (180 - capture.phase) % 360), levels


def _align(capture: Capture, known: Known) -> tuple[Capture, Estimate]:
    levels = _levels(capture, known)
    turns = capture.file.paired and not known.phase and capture.sent.config.metric != "table"
    if known.offset and known.swapped and not turns:
        return capture, levels
    searched = not _decodes(capture, levels)
    if searched:
        found = next((pair for pair in _candidates(capture, known) if _decodes(*pair)), None)
        if found is None:
            return capture, levels
        capture, levels = found

    # A better phase lets more blocks decode, which give a better one still.
    for _ in range(3 if turns else 0):
        turn, error = _residual_phase(capture, levels)
        if abs(turn) < (0.05 if capture.phase else max(_LEAST_TURN, 4 * error)):
            break
        capture, searched = replace(capture, phase=capture.phase + turn), True
    if searched:
        if turns:
            # Real offsets often come with no turn at all, which should then be reported as none.
            _, error = _residual_phase(capture, levels)
            quarter = 90 * round(capture.phase / 90)
            if abs(capture.phase - quarter) < min(2 * error + 0.05, 3):
                capture = replace(capture, phase=float(quarter))
            capture, levels = _signed(capture, levels, known)
        levels = _levels(capture, known, levels.gain)
    if not known.offset and (further := _whole_blocks(capture, levels)):
        capture = replace(capture, offset=capture.offset + further)
    return capture, levels


def _loud_passes(capture: Capture) -> int:
    """The passes before the level falls for good, as it does when the sender has stopped."""
    plan, levels = capture.plan, []
    for start in range(0, plan.passes * plan.pass_size, plan.pass_size):
        values = capture.samples.window(start, start + min(plan.pass_size, _BLIND_VALUES))
        levels.append(rms(values[values != 0]) if values.any() else 0)
    return 1 + max(at for at, level in enumerate(levels) if level >= _QUIET * max(levels))


def align(capture: Capture, known: Known) -> tuple[Capture, Estimate]:
    """Find whatever is not known. Where nothing decodes, the capture is left as it came."""
    if (passes := _loud_passes(capture)) < capture.plan.passes:
        loud, levels = _align(replace(capture, sent=replace(capture.sent, passes=passes)), known)
        if _decodes(loud, levels):
            return replace(loud, sent=capture.sent), levels
    return _align(capture, known)
