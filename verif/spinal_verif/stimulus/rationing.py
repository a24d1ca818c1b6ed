"""Keeping a decoder's script within its pool of pages, so that it tests what it was written for."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from spinal_golden.code.config import Config
from spinal_rtl.ports import decoder_streams
from spinal_verif.model.beats import Beat, closing_beat, field_of, filled_slots
from spinal_verif.stimulus.steps import Reset, Step


@dataclass
class _Block:
    """The beats of one context, from a first beat to the next."""

    length: int  # 0 if they open no block
    symbols: int = 0
    beats_left: int = 0


def _with_blocks(config: Config, steps: Iterable[Step]) -> list[tuple[Step, _Block | None]]:
    stream, latest = decoder_streams(config)["s_axis_sym"], dict[int, _Block]()
    found: list[tuple[Step, _Block | None]] = []
    for step in steps:
        if isinstance(step, Reset):
            latest.clear()
        if not isinstance(step, Beat):
            found.append((step, None))
            continue
        if field_of(stream.user, step.tuser, "first"):
            length = field_of(stream.user, step.tuser, "length")
            is_good = length <= config.block_bytes and step.tid < config.contexts
            latest[step.tid] = _Block(length if is_good else 0)
        block = latest.setdefault(step.tid, _Block(0))
        block.symbols += filled_slots(stream, step)
        block.beats_left += 1
        found.append((step, block))
    return found


class _Rations:
    """Lets a block begin only when all the pages that it will ever take are free."""

    def __init__(self, config: Config) -> None:
        self._config, self._stream = config, decoder_streams(config)["s_axis_sym"]
        self.begun: dict[int, _Block] = {}  # by context, oldest first
        self.waiting: dict[int, deque[tuple[Beat, _Block]]] = {}

    def _pages(self, blocks: Iterable[_Block]) -> int:
        return sum(self._config.pages(one.length, one.symbols) for one in blocks if one.length)

    def _fits(self, tid: int, block: _Block, but_finished: bool) -> bool:
        others = (one for at, one in self.begun.items() if at != tid)
        kept = (one for one in others if one.beats_left or not but_finished)
        return self._pages([block, *kept]) <= self._config.store_pages

    def _begin(self, tid: int, block: _Block) -> Iterator[Beat]:
        """Make room by dropping blocks that have had their last beat."""
        self.begun.pop(tid, None)
        for other, old in list(self.begun.items()):
            if old.length and not old.beats_left and not self._fits(tid, block, False):
                del self.begun[other]
                yield closing_beat(self._stream, other)
        self.begun[tid] = block

    def send(self, tid: int, forced: bool = False) -> Iterator[Beat]:
        """A context's waiting beats, as far as they fit. With `forced`, its next block begins."""
        queue = self.waiting[tid]
        while queue:
            block = queue[0][1]
            if self.begun.get(tid) is not block:
                if not (forced or self._fits(tid, block, True)):
                    return
                yield from self._begin(tid, block)
            forced, block.beats_left = False, block.beats_left - 1
            yield queue.popleft()[0]
        del self.waiting[tid]

    def send_all(self) -> Iterator[Beat]:
        while self.waiting:
            sent = [beat for tid in list(self.waiting) for beat in self.send(tid)]
            yield from sent or self.send(next(iter(self.waiting)), forced=True)


def within_pool(config: Config, steps: Iterable[Step]) -> Iterator[Step]:
    """The same steps, with blocks put off until the pool has room. Each context keeps its order.

    No beat is put off past another kind of step, so a block may still end `full`.
    """
    rations = _Rations(config)
    for step, block in _with_blocks(config, steps):
        if isinstance(step, Beat) and block:
            rations.waiting.setdefault(step.tid, deque()).append((step, block))
            yield from rations.send(step.tid)
            continue
        yield from rations.send_all()
        if isinstance(step, Reset):
            rations.begun.clear()
        yield step
    yield from rations.send_all()
