"""Sequences of attempts that have heard too little to tell paths apart, or just enough.

The doubt rule decides an attempt only if ties lead the search to a path whose CRC holds. They
mostly fall to the lowest groups, so these blocks are searched for among payloads with many zeros.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import islice

import numpy as np

from spinal_golden.code.config import MAX_WEIGHT, Config
from spinal_golden.code.crc import crc_bytes
from spinal_golden.code.frame import frame
from spinal_verif.model.doubt import (
    Cut,
    crc_holds_in_vain,
    cuts_at_limit,
    doubt_by_level,
    doubt_limit,
    told_by_level,
)
from spinal_verif.stimulus import blocks
from spinal_verif.stimulus.blocks import Received, burst, bursts, next_block
from spinal_verif.stimulus.kit import Dialogue, Kit
from spinal_verif.stimulus.registry import sequence
from spinal_verif.stimulus.steps import Step

_SEARCHES = 40


def _cut(config: Config, payload: bytes, cut: Cut) -> Received:
    block = blocks.decodable(config, payload, spare=config.k)
    levels, passes = block.levels(config), np.arange(len(block)) // frame(config, 1).levels
    faint = np.where((levels == cut.level) & (passes < cut.symbols), cut.weight, 0)
    return replace(block, weights=np.where(levels < cut.level, block.weights, faint))


@lru_cache(maxsize=16)
def _at_the_limit(config: Config) -> tuple[Received, Received]:
    """Search for blocks on both sides of the limit in which a path's CRC holds."""

    def last_bits_first(payload: bytes) -> str:
        return f"{int.from_bytes(crc_bytes(payload, config.crc)):032b}"[::-1]

    payloads = sorted((bytes([byte]) for byte in range(256)), key=last_bits_first)
    at, over = cuts_at_limit(config)
    decoding = (one for one in payloads if _cut(config, one, at).attempt(config).crc_holds)
    likely = list(islice(decoding, 8) if config.crc else ()) or payloads[:1]
    refused = [_cut(config, one, over) for one in likely]
    in_vain = (block for block in refused if crc_holds_in_vain(config, block))
    return _cut(config, likely[0], at), next(in_vain, refused[0])


def _with_erased_run(kit: Kit, excess: int) -> Received:
    """Search for zeros with an erased run and faint levels, whose doubt ends near the limit."""
    config, rng = kit.config, kit.rng
    block = blocks.decodable(config, bytes(min(4, config.block_bytes)), spare=1)
    levels, payload_levels = block.levels(config), -(-8 * block.length // config.k)

    def drawn() -> Received:
        start = rng.randrange(payload_levels)
        run = (start <= levels) & (levels <= rng.randrange(start, payload_levels))
        faint = np.array([rng.random() < 0.1 for _ in levels])
        weights = np.where(faint, rng.randint(0, MAX_WEIGHT), block.weights)
        return replace(block, weights=weights).erased(run)

    def miss(one: Received) -> tuple[bool, int]:
        doubt = doubt_by_level(config, one.length, told_by_level(config, one))[-1]
        over = doubt - doubt_limit(config)
        return (over > 0) != (excess > 0), abs(over - excess)

    return min((drawn() for _ in range(_SEARCHES)), key=miss)


def _with_bits_to_spare(kit: Kit, spare: int, unheard: int = 0) -> Received:
    """Search for a block with one level unheard that tells only `spare` bits more than it holds."""
    config, rng = kit.config, kit.rng
    wanted, must_tell = 8 + config.crc + spare, frame(config, 1).free > 0
    must_tell[unheard] = False
    for turn in range(_SEARCHES):
        block = blocks.decodable(config, bytes([turn % 4]), spare=1)
        block = block.erased(block.levels(config) == unheard)
        for at in rng.choices(range(len(block)), k=8 * len(block)):
            before = block.weights[at]
            block.weights[at] = rng.choice((0, rng.randint(0, before)))
            told = told_by_level(config, block)
            too_little = told.sum() < wanted or not told[must_tell].all()
            if too_little or doubt_by_level(config, 1, told)[-1] > doubt_limit(config):
                block.weights[at] = before
            elif told.sum() == wanted:
                break
        near = told_by_level(config, block).sum() <= wanted + (config.c - 1) * spare
        if near and (block.attempt(config).crc_holds or crc_holds_in_vain(config, block)):
            break
    return block


def _pinned_down(kit: Kit, levels: range) -> Received:
    """Search for a block that decodes although some levels are wholly erased."""
    length = min(3, kit.config.block_bytes)
    for payload in bytes(length), *(kit.payload(length) for _ in range(_SEARCHES)):
        block = blocks.decodable(kit.config, payload, spare=1)
        block = block.erased(np.isin(block.levels(kit.config), levels))
        if block.attempt(kit.config).crc_holds:
            break
    return block


@sequence("decoder")
def doubt(kit: Kit) -> Iterator[Step]:
    """Both limits of the doubt rule from both sides, erased runs, and levels pinned down later."""
    config = kit.config
    corners = list(_at_the_limit(config))
    for _ in kit.repeats(8):
        corners += [_with_erased_run(kit, excess) for excess in (0, 1)]
        corners += [_with_bits_to_spare(kit, spare) for spare in (0, 1) if config.crc]
        level = kit.rng.randrange(8 // config.k)
        corners.append(_pinned_down(kit, range(level, level + 1)))
    if config.crc and config.tail:  # a level with no free bits needs no bit to spare
        corners.append(_with_bits_to_spare(kit, 0, unheard=config.levels(1) - 1))
    corners.append(_pinned_down(kit, range(doubt_limit(config) // config.k + 1)))
    dialogues = [[burst(kit, 0, corner)] for corner in corners]
    yield from kit.mix([*dialogues[:1], [*dialogues[1], next_block(kit)], *dialogues[2:]])


def _after_every_symbol(kit: Kit, block: Received) -> list[Dialogue]:
    """Ask for an attempt after each symbol of the first pass, and after the last of all.

    With little effort only a few of those attempts are made, each in a block of its own.
    """
    ends = range(1, min(frame(kit.config, block.length).levels, len(block)))
    if kit.blocks < 4:
        some = kit.rng.sample(ends, kit.blocks) if block.weights.any() else [1]
        return [[burst(kit, 0, block[:end])] for end in some]
    return [bursts(kit, block, [*ends, len(block)])]


@sequence("decoder")
def almost_nothing(kit: Kit) -> Iterator[Step]:
    """An attempt after every symbol: of all ones, of all zeros, and of a wholly erased block."""
    config, dialogues = kit.config, []
    lengths = {2} if kit.blocks < 16 else {1, 2, 4} if kit.blocks < 64 else {1, 2, 4, 32}
    for length in sorted({min(length, config.block_bytes) for length in lengths}):
        ones, zeros = (blocks.decodable(config, bytes([byte]) * length) for byte in (255, 0))
        for block in ones, zeros, ones.erased(np.full(len(ones), True)):
            dialogues += _after_every_symbol(kit, block)
    yield from kit.mix(dialogues)
