"""The sweep of the decoder's tables: each entry is used where it shows in an answer."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, product

import numpy as np

from spinal_golden.code.config import MAX_WEIGHT
from spinal_golden.code.fano import BIN_BITS
from spinal_golden.code.frame import frame
from spinal_verif.stimulus import blocks
from spinal_verif.stimulus.blocks import Received, burst, bursts
from spinal_verif.stimulus.kit import Dialogue, Kit
from spinal_verif.stimulus.registry import sequence
from spinal_verif.stimulus.steps import Drain, Step

Odd = tuple[int, int, int]  # a symbol that is not the one sent: its pass in a batch, weight, sample


def _odd_symbols(kit: Kit) -> list[Odd]:
    """Every weight with both ends of the scale, and with a sample from each column of credits."""
    span, columns = blocks.sample_values(kit.config), 2**BIN_BITS
    found = []
    for slot, weight in product(range(kit.config.batch), range(MAX_WEIGHT + 1)):
        samples = list(span)
        if kit.config.metric == "euclid":
            width = span.stop // columns
            sizes = [column * width + kit.rng.randrange(width) for column in range(columns - 1)]
            samples = [span[0], span[-1], *(kit.rng.choice((size, ~size)) for size in sizes)]
        found += [(slot, weight, sample) for sample in samples]
    return kit.sweep(found)


def _ending_in_ones(kit: Kit, length: int) -> bytes:
    """Search for a payload whose last free bits are ones, which no mask of known bits may hide."""
    shape = frame(kit.config, length)
    last = shape.levels - kit.config.tail - 1
    for _ in range(8 << kit.config.k):
        if (
            shape.groups(payload := kit.payload(length))[last] | shape.known[last]
            == 2**kit.config.k - 1
        ):
            break
    return payload


def _scattered(kit: Kit, length: int, passes: int, odd: Iterator[Odd]) -> Received:
    """Search for a block that decodes from a few passes of each level, with one odd symbol in each.

    The other symbols are erased noise. As the block decodes, every level is in its reported cost.
    """
    config, rng, payload = kit.config, kit.rng, _ending_in_ones(kit, length)
    clean, levels = blocks.clean(config, payload, passes), config.levels(length)
    rows, odds = np.arange(passes), [next(odd) for _ in range(levels)]
    heard = len(blocks.decodable(config, payload, spare=1)) // levels
    while True:
        kept = np.array(
            [np.isin(rows, rng.sample(range(passes), min(heard, passes))) for _ in odds]
        )
        kept, noise = kept.T.ravel(), blocks.noise(kit, length, len(clean))
        block = Received(length, np.where(kept, clean.samples, noise.samples), clean.weights * kept)
        for place, (slot, weight, sample) in enumerate(odds):
            at = rng.choice(range(slot % passes, passes, config.batch)) * levels + place
            block.samples[at], block.weights[at] = sample, weight
        attempt = block.attempt(config)
        if heard >= passes or (
            attempt.payload == payload and attempt.crc_holds == (config.crc > 0)
        ):
            return block
        heard += 1 + heard // 2


def _faint(kit: Kit, count: int) -> Received:
    """Noise for a one-byte block, too faint to saturate a cost."""
    block = blocks.noise(kit, 1, count)
    return replace(block, weights=np.minimum(block.weights, 9))


def _after_every_pass(kit: Kit) -> Dialogue:
    """An attempt within every pass of a block that never decodes."""
    config, shape = kit.config, frame(kit.config, 1)
    block = _faint(kit, shape.max_symbols)
    passes = sorted(kit.sweep(range(config.max_passes)))
    return bursts(
        kit, block, [one * shape.levels + kit.rng.randint(1, shape.levels) for one in passes]
    )


@sequence("decoder")
def sweep(kit: Kit) -> Iterator[Step]:
    """Every length at its last pass, every pass, subpass and weight, and every context at once."""
    config, symbols = kit.config, _odd_symbols(kit)
    odd, lengths = cycle(symbols), kit.every_length()
    swept = [_scattered(kit, length, config.max_passes, odd) for length in lengths]
    longest = frame(config, config.block_bytes if kit.is_thorough else 1)
    # Short blocks have few levels, and leave odd symbols over.
    left = len(symbols) - sum(map(config.levels, lengths))
    for _ in range(min(kit.blocks, -(-left // longest.levels))):
        swept.append(_scattered(kit, longest.length, config.max_passes, odd))
    spare = 2 * (config.search == "stack")  # passes, without which that search may go astray
    # A last pass of faint noise ends after each subpass, and with each bit of its place changed.
    cuts = {*longest.ends, *(1 << bit for bit in range((longest.levels - 1).bit_length()))}
    for cut in kit.sweep(sorted(cuts), 4 * longest.levels):
        block, noise = (
            blocks.decodable(config, kit.payload(longest.length), spare),
            _faint(kit, cut),
        )
        swept.append(block.followed_by(noise.samples, noise.weights)[: longest.max_symbols])
    yield from kit.mix([_after_every_pass(kit), *([burst(kit, 0, block)] for block in swept)])
    yield Drain()
    # Contexts that share a word by mistake overwrite each other only while both hold a block.
    # These all go straight down the tree and end together, which fills the traceback's queues.
    payloads = [kit.payload(longest.length) for _ in kit.sweep(range(config.contexts))]
    whole = (burst(kit, 0, blocks.decodable(config, payload, spare)) for payload in payloads)
    yield kit.no_stalls()
    yield from kit.mix(([beats[:-1], beats[-1:]] for beats in whole), style="beat")
