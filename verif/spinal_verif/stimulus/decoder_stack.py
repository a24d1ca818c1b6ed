"""Sequences for the corners of the stack search."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from spinal_golden.code.config import MAX_WEIGHT, Config
from spinal_golden.code.crc import crc_bytes
from spinal_golden.code.frame import frame
from spinal_verif.model.limits import limit_decides
from spinal_verif.stimulus import blocks
from spinal_verif.stimulus.blocks import Received, burst, next_block
from spinal_verif.stimulus.constraints import Constraints
from spinal_verif.stimulus.kit import Kit
from spinal_verif.stimulus.registry import sequence
from spinal_verif.stimulus.steps import Drain, Step

_SEARCHES = 20


def _loud(block: Received) -> Received:
    return replace(block, weights=np.full(len(block), MAX_WEIGHT))


def _forged(kit: Kit, passes: int | None = None) -> Received:
    """A clean block whose CRC is wrong in its first bit, so that no near path has a right one."""
    config, payload = kit.config, kit.payload(1)
    check = int.from_bytes(crc_bytes(payload, config.crc)) ^ 1 << config.crc >> 1
    return blocks.forged(config, payload, check.to_bytes(config.crc // 8), passes)


def _misled(kit: Kit, level: int) -> Received:
    """Search for a block that decodes after a wrong turn at a level with one noisy symbol."""
    config = kit.config
    for _ in range(_SEARCHES):
        block = blocks.decodable(config, kit.payload(1), spare=1)
        there = np.flatnonzero(block.levels(config) == level)
        block.weights[there[1:]] = 0
        block.samples[there[0]] = blocks.noise(kit, 1, 1).samples[0]
        block.weights[there[0]] = 8 if config.metric == "euclid" else 1
        # A tail would show the turn to be wrong before the CRC does.
        block = block.erased(block.levels(config) >= config.levels(1) - config.tail)
        attempt = block.attempt(config)
        if attempt.crc_holds and attempt.steps > config.levels(1) + 1:
            break
    return block


def _faint_noise(kit: Kit) -> Received:
    """Noise that tells paths so little apart that the search uses all its effort."""
    config, length = kit.config, min(3, kit.config.block_bytes)
    block = blocks.noise(kit, length, config.levels(length) * min(2, config.max_passes))
    return replace(block, weights=np.minimum(block.weights, kit.rng.randint(1, 8)))


def _into_noise(kit: Kit, weights: Sequence[int] = range(10, MAX_WEIGHT + 1)) -> Received:
    """A block whose first levels are clean, with one of `weights`, and whose later ones are noise.

    The noise sends the search back to whatever the first levels have left on its stack: entries far
    above the best if they were loud, and more than it holds if they were faint.
    """
    config, rng = kit.config, kit.rng
    passes = min(config.max_passes, rng.choice((2, 4, 8, 12, 16, 24)))
    block = blocks.clean(config, kit.payload(kit.short()), passes)
    noise, later = blocks.noise(kit, 1, len(block)), block.levels(config) > rng.randrange(4)
    loudness = np.where(later, rng.randint(10, MAX_WEIGHT), rng.choice(weights))
    return Received(block.length, np.where(later, noise.samples, block.samples), loudness)


def _decided_by(kit: Kit, limit: str, make: Callable[[Kit], Received]) -> Received:
    """Search for a block whose answer would differ but for one of the search's limits."""
    for _ in range(_SEARCHES):
        if limit_decides(kit.config, block := make(kit), limit):
            break
    return block


def _corners(kit: Kit) -> list[Received]:
    config = kit.config
    shape, (sample, _) = frame(config, 1), blocks.worst_symbol(config)
    last = shape.levels - config.tail - 1
    erased = blocks.decodable(config, bytes(1), spare=1)
    return [
        # Every wrong child saturates and is dropped, so the stack runs empty.
        _loud(_forged(kit, config.max_passes)),
        # Costs and credits saturate, and every child ties.
        blocks.constant(1, shape.max_symbols, sample, MAX_WEIGHT),
        # Siblings and cousins tie, and fill the stack.
        erased.erased(erased.levels(config) < 2),
        # Nothing is heard of the longest block, so the effort runs out before the levels do.
        blocks.constant(config.block_bytes, 0, 0, 0),
        _decided_by(kit, "effort_spent", _faint_noise),
        _decided_by(kit, "dropped", _into_noise),
        _decided_by(kit, "full", partial(_into_noise, weights=range(4))),
        # The search goes back, after a wrong turn or a whole path whose CRC fails.
        *(_misled(kit, level) for level in (1, last, last - 1)),
    ]


@lru_cache(maxsize=16)
def stack_corners(config: Config) -> list[Received]:
    """Blocks that drive a stack search into its corners. They are the same for every seed."""
    return _corners(Kit("decoder", "stack corners", config, 0, 1, Constraints()))


@sequence("decoder")
def stack(kit: Kit) -> Iterator[Step]:
    """A full stack and an empty one, effort spent, ties, wrong turns, and costs out of range."""
    config = kit.config
    if config.search != "stack":
        yield from next_block(kit)
        return
    corners = list(stack_corners(config))
    for _ in range(kit.blocks // 16):
        corners += [*_corners(kit), _forged(kit)]
    yield from kit.mix([burst(kit, 0, corner), next_block(kit)] for corner in corners)
    makers = [_into_noise, _faint_noise] * kit.blocks
    yield from kit.mix([burst(kit, 0, make(kit))] for make in (makers if kit.is_thorough else ()))


@sequence("decoder")
def overtaking(kit: Kit) -> Iterator[Step]:
    """Short attempts start during a long one, and must not wait for its end.

    If seats are shared, long attempts take all but one, so that a lost seat makes a short one late.
    """
    config = kit.config
    slow = max(1, config.seats - 1) if config.seats < config.contexts and kit.is_thorough else 1
    yield kit.no_stalls()
    for _ in kit.repeats(24):
        tids = kit.rng.sample(range(config.contexts), min(slow + 2, config.contexts))
        length = min(8, config.block_bytes)
        for tid in tids[:slow]:
            yield from burst(kit, tid, blocks.noise(kit, length, frame(config, length).levels))
        for tid in tids[slow:]:
            yield from burst(kit, tid, blocks.decodable(config, kit.payload(1), spare=1))
        yield Drain()
