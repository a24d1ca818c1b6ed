"""Sequences for the decoder's arithmetic and selection."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil

import numpy as np

from spinal_golden.code.config import MAX_WEIGHT
from spinal_golden.code.constants import constants
from spinal_golden.code.crc import crc_bytes
from spinal_golden.code.frame import frame
from spinal_golden.codec.beam_search import beam_levels
from spinal_verif.stimulus import blocks
from spinal_verif.stimulus.blocks import Received, burst, bursts, next_block
from spinal_verif.stimulus.kit import Dialogue, Kit
from spinal_verif.stimulus.registry import sequence
from spinal_verif.stimulus.steps import Step

_SEARCHES = 12


def _each_then_next(kit: Kit, corners: list[Received]) -> Iterator[Step]:
    yield from kit.mix([burst(kit, 0, corner), next_block(kit)] for corner in corners)


def _random_dialogue(kit: Kit) -> Dialogue:
    config, rng, payload = kit.config, kit.rng, kit.payload()
    shape, channel = frame(config, len(payload)), blocks.draw_channel(kit)
    # Attempts fall on both sides of the point where the block starts to decode.
    needed = config.k / np.clip(channel.capacity(config), 0.01, config.c)
    passes = min(config.max_passes, ceil(needed * rng.uniform(1.2, 2.5)))
    block = blocks.through(kit, channel, payload, passes)
    match kit.draw("weights"):
        case "random":
            block = replace(block, weights=blocks.noise(kit, 1, len(block)).weights)
        case "punctured":
            block = block.erased(np.array([rng.random() < 0.2 for _ in range(len(block))]))
    places = {
        "pass": range(shape.levels, len(block), shape.levels),
        "subpass": [shape.symbols_after(n) for n in range(1, passes * len(shape.ends))],
        "symbol": range(len(block)),
    }[kit.draw("cut")]
    ends = rng.sample(places, min(len(places), kit.draw("attempts") - 1))
    return bursts(kit, block, [*sorted(ends), len(block)], kit.draw("packing") == "ragged")


@sequence("decoder")
def random(kit: Kit) -> Iterator[Step]:
    """Lengths, channels, weights, attempts, interleaving and stalls as the constraints say."""
    turns = kit.repeats(24)
    for share in turns:
        yield kit.stalls()
        dialogues = [_random_dialogue(kit) for _ in range(share, kit.blocks, len(turns))]
        yield from kit.mix(dialogues, kit.draw("in_flight"), kit.draw("interleave"))


@sequence("decoder")
def lengths(kit: Kit) -> Iterator[Step]:
    """The shortest and the longest payload, all zeros and all ones, and one whose bytes differ."""
    payloads = [
        b"\xff" * kit.config.block_bytes,
        b"\x00",
        b"\xff",
        kit.payload(min(4, kit.config.block_bytes)),
    ]
    yield from kit.mix([burst(kit, 0, blocks.decodable(kit.config, one))] for one in payloads)


def _uneven_noise(kit: Kit) -> Received:
    """Noise that is loud at every level, or erased at some, faint at some and loud at others.

    Paths of every rank then come to the front, so any change in their order shows.
    """
    config, rng, length = kit.config, kit.rng, kit.short()
    passes = min(config.max_passes, rng.choice((1, 1, 2, 3, 4, 6, 9, 12)))
    block = blocks.clean(config, kit.payload(length), passes)
    samples = block.samples[rng.sample(range(len(block)), len(block))]
    weights = rng.choice(((0, 0, *range(5, MAX_WEIGHT + 1)), (MAX_WEIGHT - 1, MAX_WEIGHT)))
    by_place = rng.choices(weights, k=config.levels(length))
    return Received(length, samples, np.resize(by_place, len(block)))


@sequence("decoder")
def ties(kit: Kit) -> Iterator[Step]:
    """No symbols, only erased symbols, equal costs for all, and costs so coarse that many tie."""
    length = kit.short()
    count = frame(kit.config, length).levels * min(2, kit.config.max_passes)
    noise = blocks.noise(kit, length, count)
    corners = [noise[:0], noise.erased(np.full(count, True))]
    if flat := blocks.flat_symbol(kit.config):
        corners.append(blocks.constant(length, count, *flat))
    for _ in kit.repeats(16):
        corners.append(replace(blocks.noise(kit, length, count), weights=np.full(count, 1)))
    # Two erased levels pick one parent's children by rank alone. The noise after them shows which.
    for _ in kit.repeats(4):
        noise, level = blocks.noise(kit, length, count), kit.rng.randrange(2)
        corners.append(noise.erased(np.isin(noise.levels(kit.config), (level, level + 1))))
    yield from _each_then_next(kit, corners)
    count = (6 if kit.config.search == "stack" else 3) * kit.blocks if kit.is_thorough else 0
    yield from kit.mix([burst(kit, 0, _uneven_noise(kit))] for _ in range(count))


@sequence("decoder")
def saturation(kit: Kit) -> Iterator[Step]:
    """Full-scale samples at every weight, and path costs up to and past their ceiling."""
    config, length = kit.config, kit.short()
    shape, span = frame(config, length), blocks.sample_values(config)
    sample, cost = blocks.worst_symbol(config)
    passes = min(config.max_passes, 2**config.path_width // max(cost, 1) + 2)
    count = passes * shape.levels
    corners = [blocks.constant(length, count, sample, MAX_WEIGHT)]
    extremes = np.array(kit.rng.choices((span[0], span[-1]), k=count))
    corners.append(Received(length, extremes, np.arange(count) % (MAX_WEIGHT + 1)))
    for _ in kit.repeats(16):
        some = blocks.noise(kit, length, kit.rng.randint(shape.levels, shape.max_symbols))
        corners.append(replace(some, weights=np.maximum(some.weights, kit.rng.randint(0, 15))))
    if kit.blocks >= 16:
        longest = frame(config, config.block_bytes)
        corners.append(blocks.constant(longest.length, longest.levels * passes, sample, MAX_WEIGHT))
    yield from _each_then_next(kit, corners)


def _with_outliers(kit: Kit, payload: bytes) -> Received:
    config, rng = kit.config, kit.rng
    span, reach = blocks.sample_values(config), 2**config.error_bits
    block, levels = blocks.decodable(config, payload, spare=4), frame(config, len(payload)).levels
    for level in range(levels):
        at = level + levels * rng.randrange(len(block) // levels)
        moved = block.samples[at] + rng.randint(-reach, reach)
        block.samples[at] = min(max(moved, span[0]), span[-1])
        block.weights[at] = MAX_WEIGHT - rng.randrange(2)
    return block


def _through_every_rank(kit: Kit, payload: bytes) -> Received:
    """Outliers on a path that is often not the best, so that other parents' lanes score it.

    At an erased level the children tie, and the lowest groups survive in their order. At a faint
    one, which keeps a single symbol, many survivors come from one parent. That often loses the
    path, so most blocks have none.
    """
    config, rng, shape = kit.config, kit.rng, frame(kit.config, len(payload))
    groups, erased, faint = shape.groups(payload).copy(), [], []
    faint_share = rng.choice((0, 0, 0.2))
    for level in range(rng.randrange(2), 8 * len(payload) // config.k, 2):
        groups[level] = rng.randrange(min(config.beam, 2**config.k))
        erased.append(level)
        faint += [level + 1] * (rng.random() < faint_share)
    block = _with_outliers(kit, shape.payload(groups)[0])
    levels, later = block.levels(config), np.arange(len(block)) >= shape.levels
    return block.erased(np.isin(levels, erased) | np.isin(levels, faint) & later)


@sequence("decoder")
def outliers(kit: Kit) -> Iterator[Step]:
    """One symbol of each level is far off, so that every size of error reaches a reported cost."""
    config = kit.config
    # The stack search scores one parent at a time, always in the same lanes.
    makers = [_with_outliers] * kit.blocks
    if config.search == "beam" and config.beam > 1:
        # Each lane has its own table of squares, and most lanes never serve the best parent.
        makers[: kit.blocks // 2] = [_through_every_rank] * (kit.blocks // 2 * 3)
    corners = [make(kit, kit.payload(min(8, config.block_bytes))) for make in makers]
    yield from kit.mix([burst(kit, 0, corner)] for corner in corners)


def _runner_up(kit: Kit, rank: int) -> Received:
    """Search for a block whose CRC holds on the survivor of a given rank, or failing that on any.

    The last levels keep one misleading symbol each, which puts the right path among the others.
    One that costs more than the best is preferred, as a tie would hide whose cost is reported.
    """
    config = kit.config
    found: list[Received] = []
    tied: Received | None = None
    for _ in range(_SEARCHES):
        block = blocks.decodable(config, kit.payload(kit.short()), spare=1)
        shape = frame(config, block.length)
        hidden = shape.levels - config.tail - ceil(rank.bit_length() / config.k)
        blind = block.erased(block.levels(config) >= hidden)
        misleading = (block.levels(config) >= hidden) & (np.arange(len(block)) < shape.levels)
        for _ in range(4):
            noise = blocks.noise(kit, block.length, len(block))
            samples = np.where(misleading, noise.samples, blind.samples)
            weights = np.where(misleading, noise.weights, blind.weights)
            found.append(Received(block.length, samples, weights))
            attempt = found[-1].attempt(config)
            if attempt.rank == rank:
                *_, last = beam_levels(found[-1].tree(config))
                if last.costs[rank]:
                    return found[-1]
                tied = found[-1]
            if not attempt.rank and len(found) > 1:
                found.pop()
    return tied or found[-1]


@sequence("decoder")
def survivors(kit: Kit) -> Iterator[Step]:
    """The CRC holds on a survivor that is not the best: the second, the last and others."""
    config = kit.config
    if not config.crc or config.beam == 1 or config.search == "stack":
        yield from next_block(kit)
        return
    others = {kit.rng.randrange(1, config.beam) for _ in range(kit.blocks // 8)}
    ranks = sorted({1, config.beam - 1} | others)
    yield from _each_then_next(kit, [_runner_up(kit, rank) for rank in ranks])


def _off_by_one_bit(kit: Kit, bit: int) -> Received:
    """A clean block whose CRC leaves only one bit set in the register, where the decoder tests it.

    By then the register has shifted through its own width, the known bits, and one more group.
    """
    config, payload, error = kit.config, kit.payload(1), 1 << bit
    polynomial = constants(config).crc.polynomial | 1 << config.crc
    for _ in range((config.levels(1) + 1) * config.k - 8):
        error = (error ^ polynomial * (error & 1)) >> 1
    check = int.from_bytes(crc_bytes(payload, config.crc)) ^ error
    return blocks.forged(config, payload, check.to_bytes(config.crc // 8))


@sequence("decoder")
def false_accept(kit: Kit) -> Iterator[Step]:
    """A wrong payload whose CRC holds, and payloads whose CRC only just fails.

    Data that is followed by its own CRC and a zero byte has a CRC of 0. If its last byte was
    really 1 and all from there on is erased, ties lead the search to that wrong payload, and only
    the doubt rule keeps it from being delivered.
    """
    config, corners = kit.config, []
    spare = config.block_bytes - config.crc // 8 - 1
    if config.crc and spare >= 0:
        data = kit.rng.randbytes(min(spare, 1))
        payload = data + crc_bytes(data, config.crc) + b"\x01"
        block = blocks.decodable(config, payload, spare=2)
        corners.append(block.erased(block.levels(config) >= (8 * len(payload) - 1) // config.k))
    corners += [_off_by_one_bit(kit, bit) for bit in kit.sweep(range(config.crc))]
    yield from _each_then_next(kit, corners[:1])
    yield from kit.mix([*([burst(kit, 0, corner)] for corner in corners[1:]), [next_block(kit)]])
