"""The sequence for the decoder's pool of pages."""

from collections.abc import Iterable, Iterator

from spinal_golden.code.config import PAGE_PASSES
from spinal_verif.model.beats import Beat, closing_beat
from spinal_verif.model.deadlines import attempt_clocks
from spinal_verif.model.pool import WAYS_BACK
from spinal_verif.stimulus import blocks
from spinal_verif.stimulus.blocks import Received, burst, next_block
from spinal_verif.stimulus.kit import Kit
from spinal_verif.stimulus.registry import sequence
from spinal_verif.stimulus.steps import Drain, Reset, Step


class _Crowd:
    """Clean blocks that take the pool's pages one by one, in a random order."""

    def __init__(self, kit: Kit) -> None:
        self._kit = kit
        self._blocks: dict[int, Received] = {}
        self._sent: dict[int, int] = {}
        self.pages: dict[int, int] = {}  # by context

    def able(self, tids: Iterable[int]) -> list[int]:
        """Those of some contexts whose block can take one more page."""
        return [tid for tid in tids if self.pages.get(tid, 0) < self._kit.config.block_pages]

    def grow(self, tid: int) -> Iterator[Beat]:
        """Send a block up to the first symbol of its next page, to the last, or to one between."""
        kit, config = self._kit, self._kit.config
        if first := tid not in self.pages:
            self._blocks[tid] = blocks.clean(config, kit.payload(kit.short()), config.max_passes)
            self._sent[tid] = self.pages[tid] = 0
        block, start = self._blocks[tid], self._sent[tid]
        size = PAGE_PASSES * config.levels(block.length)
        into = kit.rng.choice((1, size, size, kit.rng.randint(1, size)))
        self._sent[tid] = min(len(block), self.pages[tid] * size + into)
        self.pages[tid] += 1
        some = block[start : self._sent[tid]]
        yield from burst(kit, tid, some, first, last=False, ragged=kit.rng.random() < 0.3)

    def fill(self, tids: Iterable[int]) -> Iterator[Beat]:
        """Take all the free pages, or as many as these contexts can."""
        tids, pool = list(tids), self._kit.config.store_pages
        while sum(self.pages.values()) < pool and (able := self.able(tids)):
            yield from self.grow(self._kit.rng.choice(able))

    def ask(self, tids: Iterable[int]) -> Iterator[Beat]:
        """Ask for an attempt on some blocks, with the rest of their last pages."""
        for tid in tids:
            block = self._blocks[tid]
            end = self.pages[tid] * PAGE_PASSES * self._kit.config.levels(block.length)
            yield from burst(self._kit, tid, block[self._sent[tid] : end], first=False)

    def drop(self) -> Iterator[Beat]:
        stream = self._kit.streams["s_axis_sym"]
        yield from (closing_beat(stream, tid) for tid in range(self._kit.config.contexts))
        self.pages.clear()


def _ending(kit: Kit, crowd: _Crowd, tid: int, way: str) -> Iterator[Step]:
    """A context's block takes pages, and gives them back in one way."""
    config, length = kit.config, kit.short()
    others = [other for other in range(config.contexts) if other != tid]
    noise = blocks.noise(kit, length, config.levels(length) * config.max_passes + 1)
    if way == "decoded":
        yield from burst(kit, tid, blocks.clean(config, kit.payload(length), config.max_passes))
    elif way == "exhausted":
        yield from burst(kit, tid, noise) + burst(kit, tid, noise[:3], first=False)
    elif way == "replaced":
        # The next block begins with a symbol, and so keeps one of these pages, or with none.
        for count in len(noise), kit.rng.randrange(len(noise)), 1, 1, len(noise), 0:
            yield from burst(kit, tid, noise[:count], last=False)
    elif way == "reset":
        yield from crowd.fill([tid, *others])
        yield from crowd.ask(crowd.pages)
        yield Reset(kit.rng.randrange(attempt_clocks(config, length, config.max_passes)))
        crowd.pages.clear()
    else:
        for _ in range(max(1, config.block_pages - 1)):
            yield from crowd.grow(tid)
        yield from crowd.fill(others)
        if sum(crowd.pages.values()) == config.store_pages and crowd.able([tid]):
            yield from crowd.grow(tid)
            yield from burst(kit, tid, noise, first=False) + burst(kit, tid, noise[:0], first=False)
            del crowd.pages[tid]
    yield Drain()


def _race(kit: Kit, crowd: _Crowd, pause: int) -> Iterator[Step]:
    """In a full pool, one block needs a page at about the time when the others end."""
    tids = range(kit.config.contexts)
    yield kit.no_stalls()
    yield from crowd.fill(tids)
    for late in crowd.able(tids)[:1]:
        yield from crowd.ask([tid for tid in crowd.pages if tid != late])
        idle = burst(kit, late, blocks.noise(kit, 1, 0), first=False, last=False)
        yield from idle * pause
        yield from crowd.grow(late)
        yield from crowd.ask([late])
        yield from burst(kit, late, blocks.noise(kit, 1, 2), first=False) + next_block(kit, late)
    yield Drain()
    yield from crowd.drop()


@sequence("decoder")
def pool(kit: Kit) -> Iterator[Step]:
    """Pages come back in every way, then fill the pool exactly, and one block too many is full."""
    config, crowd, rng = kit.config, _Crowd(kit), kit.rng
    if not config.store_pages:
        yield from next_block(kit)
        return
    kit.keeps_within_pool = False
    ways = [way for way in WAYS_BACK if config.crc or way not in ("decoded", "exhausted")]
    for way in ways * len(kit.repeats(24)) if kit.is_thorough else rng.sample(ways, 1):
        *others, tid = rng.sample(range(config.contexts), config.contexts)
        yield kit.stalls()
        yield from _ending(kit, crowd, tid, way)
        # That context comes last, as its next block would free what the old one had kept.
        yield from crowd.fill(others)
        yield from crowd.fill([tid])
        asked = list(crowd.pages)
        for victim in crowd.able([tid, *others])[:1]:
            yield from crowd.grow(victim)
            asked = [*asked, victim]
        yield from crowd.ask(asked)
        yield Drain()
        yield from crowd.drop()
    for turn in kit.repeats(12):
        yield from _race(kit, crowd, turn % 2 * rng.randrange(attempt_clocks(config, 1, 4)))
    # A block that finds the pool full at its very first symbol.
    *others, tid = rng.sample(range(config.contexts), config.contexts)
    yield from crowd.fill(others if kit.is_thorough else [])
    yield from next_block(kit, tid)
