"""Sequences of attempts that have heard too little to tell paths apart, or just enough.

The doubt rule decides an attempt only if ties lead the search to a path whose CRC holds. They
mostly fall to the lowest groups, so these blocks are searched for among payloads with many zeros.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import islice, product

import numpy as np

from spinal_golden.code.config import MAX_WEIGHT, Config
from spinal_golden.code.crc import crc_bytes
from spinal_golden.code.doubt import doubts
from spinal_golden.code.frame import frame
from spinal_golden.codec.metric import symbol_tells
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


def _by_last_bits(config: Config, head: bytes, free_bytes: int, count: int) -> list[bytes]:
    """Complete a payload in the `count` ways whose CRCs end in the most zeros."""

    def backwards(tail: int) -> int:
        check = int.from_bytes(crc_bytes(head + tail.to_bytes(free_bytes), config.crc))
        return int(f"{check:032b}"[::-1], 2)

    checks = np.array([backwards(0)])
    for bit in range(8 * free_bytes):  # a CRC is linear
        checks = np.concatenate([checks, checks ^ checks[0] ^ backwards(1 << bit)])
    bar = np.partition(checks, count - 1)[count - 1]
    tails = sorted(np.flatnonzero(checks <= bar)[:count].tolist(), key=checks.__getitem__)
    return [head + tail.to_bytes(free_bytes) for tail in tails]


@lru_cache(maxsize=16)
def _at_the_limit(config: Config) -> tuple[Received, Received]:
    """Search for blocks on both sides of the limit in which a path's CRC holds."""
    payloads = _by_last_bits(config, b"", 1, 256)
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


def _thinned(kit: Kit, block: Received, wanted: int) -> Iterator[Received]:
    """Erase a block's symbols one by one, and then fade them, until they tell `wanted` bits.

    No block on the way leaves a further level unheard, or more doubt than is allowed.
    """
    config, rng, weights = kit.config, kit.rng, block.weights.copy()
    levels, free = block.levels(config), frame(config, block.length).free.tolist()
    told, heard = told_by_level(config, block).tolist(), np.flatnonzero(weights).tolist()
    fadings = [(at, 0) for at in rng.sample(heard, len(heard))]
    fadings += rng.sample(list(product(heard, range(1, MAX_WEIGHT))), 8 * len(heard))
    for at, weight in (one for one in fadings if one[1] < weights[one[0]]):
        less, level = told.copy(), levels[at]
        tells = symbol_tells(config, block.samples[[at, at]], np.array([weights[at], weight]), True)
        less[level] -= int(tells[0] - tells[1])
        if wanted <= sum(less) < sum(told) and (less[level] or not free[level]):
            *_, doubt = doubts(config, free, less)
            if doubt <= doubt_limit(config):
                told, weights[at] = less, weight
                yield replace(block, weights=weights.copy())


def _with_bits_to_spare(kit: Kit, spare: int, unheard: int = 0) -> Received:
    """Search for a block with one level unheard that tells only `spare` bits more than it holds."""
    config, wanted = kit.config, 8 + kit.config.crc + spare
    for turn in range(4 * _SEARCHES):
        block = blocks.decodable(config, bytes([turn % 4]), spare=1)
        block = block.erased(block.levels(config) == unheard)
        *_, richer, block = block, block, *_thinned(kit, block, wanted)
        # The search for a CRC that holds in vain is slow, and most blocks fail before it.
        if (block if spare else richer).attempt(config).crc_holds:
            near = told_by_level(config, block).sum() == wanted or (spare and turn > _SEARCHES)
            if near and (spare or crc_holds_in_vain(config, block)):
                break
    return block


def _hanging_on(kit: Kit, length: int, number: int, weight: int, excess: int) -> Received:
    """Search for a block whose answer turns on the bits that one symbol of pass `number` tells.

    Its last levels are heard so faintly that its doubt is at the limit, or `excess` over it.
    """
    config, rng, limit = kit.config, kit.rng, doubt_limit(kit.config)
    payloads = _by_last_bits(config, rng.randbytes(max(0, length - 2)), min(2, length), 4)
    # A stack often loses the true path in such a block, so it takes many tries.
    for _ in range(_SEARCHES if kit.is_thorough else 1 + kit.blocks * 3 // 5):
        block = blocks.decodable(config, rng.choice(payloads), spare=config.batch)
        shape = frame(config, block.length)
        faint = config.tail + (limit + config.c) // config.k + rng.choice((0, 1, 1, 2, 4))
        ending = range(max(0, shape.levels - faint), shape.levels)
        rows = block.weights.reshape(-1, shape.levels).T  # a view, by place
        places = np.argsort(shape.order)
        for _ in range(_SEARCHES):
            # A symbol that tells much matters only if the others tell little.
            loudest = rng.randint(1, MAX_WEIGHT)
            for level in ending:
                count = rng.randint(0, min(rows.shape[1], config.k // config.c + 2))
                rows[places[level]] = 0
                rows[places[level], :count] = rng.choices(range(1, loudest + 1), k=count)
            level = rng.choice(ending)
            rows[places[level], number % rows.shape[1]] = weight
            told = told_by_level(config, block)
            doubt = doubt_by_level(config, block.length, told)[-1]
            told[level] += 1 if excess else -1
            if (doubt, doubt_by_level(config, block.length, told)[-1]) == (
                limit + excess,
                limit + 1 - excess,
            ):
                break
        else:
            continue
        if crc_holds_in_vain(config, block) if excess else block.attempt(config).crc_holds:
            break
    return block


def _after_overflow(kit: Kit, passes: int) -> Received:
    """Search for a block that is refused only as a level's many `passes` repay little.

    That level comes between two runs of faint ones, at the block's end.
    """
    config, rng = kit.config, kit.rng
    for payload in _by_last_bits(config, b"", min(2, config.block_bytes), 8):
        needed = len(blocks.decodable(config, payload, 1)) // config.levels(len(payload))
        block = blocks.clean(config, payload, max(passes, needed))
        shape = frame(config, block.length)
        levels, rows = block.levels(config), np.arange(len(block)) // shape.levels
        loud = shape.levels - config.tail - 2
        for _ in range(_SEARCHES):
            faint = np.array([rng.randint(0, 5) for _ in range(shape.levels)])[levels] * (rows == 0)
            weights = np.where(levels < loud - rng.randint(1, 3), block.weights, faint)
            weights = np.where(levels == loud, block.weights * (rows < passes), weights)
            one = replace(block, weights=weights)
            told = told_by_level(config, one)
            doubt = doubt_by_level(config, one.length, told)
            if doubt[loud] and doubt[-1] - doubt[loud] <= doubt_limit(config) < doubt[-1]:
                break
        if crc_holds_in_vain(config, one):
            break
    return one


def _much_told(kit: Kit) -> Iterator[Received]:
    """Blocks that use the high bits of the counts: of the bits to spare, and of a level's."""
    config = kit.config
    for passes in kit.sweep(range(config.max_passes, 1, -max(1, config.max_passes // 8))):
        ample = blocks.clean(config, bytes(1), passes)
        yield ample.erased(ample.levels(config) == 0)
    for passes in kit.sweep([1 + (1 << bit) // config.c for bit in range(2, 9)]):
        if passes <= config.max_passes:
            yield _after_overflow(kit, passes)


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
    # Each pass of a batch has a table of the bits that a weight tells, and each length its own
    # count of free bits.
    entries = kit.sweep(list(product(range(config.batch), range(MAX_WEIGHT, 0, -1))))
    lengths = kit.every_length()
    # One byte has too few payloads to give a CRC that ends in many zeros, so each entry gets two.
    lengths += [min(2, config.block_bytes)] * len(entries) * kit.is_thorough
    for (at, length), excess in product(enumerate(lengths), (0, 1) if config.crc else ()):
        corners.append(_hanging_on(kit, length, *entries[at % len(entries)], excess))
    corners += _much_told(kit) if config.crc and kit.is_thorough else []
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
