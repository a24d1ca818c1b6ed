"""What a sequence is given: the configuration, seeded choices, and ways to mix contexts."""

import random
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

from spinal_golden.code.config import Config
from spinal_rtl.link_ports import link_streams
from spinal_rtl.ports import CORES, id_width
from spinal_verif.model.cores import Beat
from spinal_verif.stimulus.constraints import Constraints
from spinal_verif.stimulus.steps import Stalls

Index = TypeVar("Index")
Burst = list[Beat]
Dialogue = list[Burst]  # all that is sent to one context about one block, in order

_THOROUGH = 6  # the least effort at which a sweep is whole
_SWEEP_SYMBOLS = 12_000  # the most that one sweep may send, for each block of effort
_PAST_THE_QUEUES = 24  # more words than the queue of any port holds, and than its pointers count


class Kit:
    """One sequence's view of a run. Its choices depend only on the seed and on its name."""

    def __init__(
        self, core: str, name: str, config: Config, seed: int, blocks: int, constraints: Constraints
    ) -> None:
        self.config, self.blocks, self.constraints = config, blocks, constraints
        self.streams = link_streams(config) if core == "link" else CORES[core](config)
        # With `store_pages`, a decoder's blocks are put off until they fit, unless this is cleared.
        self.keeps_within_pool = True
        self.rng = random.Random(f"{seed}/{name}")

    def draw(self, knob: str, most: int | None = None) -> Any:
        """Draw from one of the stimulus knobs."""
        return self.constraints.knob("stimulus", knob).draw(self.rng, most)

    def payload(self, length: int | None = None) -> bytes:
        """Random bytes, of a length drawn from the constraints unless one is given."""
        return self.rng.randbytes(length or self.draw("length", self.config.block_bytes))

    def short(self) -> int:
        """A length for a corner that does not need a long block."""
        return self.rng.randint(1, min(2, self.config.block_bytes))

    def each_length(self) -> list[int]:
        """The shortest, a middle and the longest length, or none if the effort is small."""
        most = self.config.block_bytes
        middle = self.rng.randint(min(2, most), max(min(2, most), most - 1))
        return sorted({1, middle, most}) if self.is_thorough else []

    @property
    def is_thorough(self) -> bool:
        return self.blocks >= _THOROUGH

    def sweep(self, indices: Sequence[Index], symbols: int = 1) -> list[Index]:
        """Every index of a table, in a random order; the first few if the effort is small.

        Each takes about so many `symbols`. Of a table that would take too many, a sample is given.
        """
        if not self.is_thorough:
            return list(indices[: max(1, self.blocks // 2)])
        affordable = max(1, self.blocks * _SWEEP_SYMBOLS // symbols)
        return self.rng.sample(indices, min(len(indices), affordable))

    def every_length(self) -> list[int]:
        """Sweep the lengths, for blocks that are sent to their last pass."""
        config = self.config
        mean = config.levels((config.block_bytes + 1) // 2) * config.max_passes
        return self.sweep(range(1, config.block_bytes + 1), mean)

    @property
    def brimful(self) -> int:
        """Count the answers that fill every queue behind a blocked output, effort allowing."""
        contexts = self.config.contexts
        return contexts + _PAST_THE_QUEUES if self.is_thorough else 2 * self.blocks + 1

    def context(self) -> int:
        return self.rng.randrange(self.config.contexts)

    def missing_contexts(self) -> list[int]:
        """The lowest and the highest tid that names no context, where there is one."""
        spare = range(self.config.contexts, 2 ** id_width(self.config))
        return sorted({*spare[:1], *spare[-1:]})

    def other_missing_contexts(self) -> range:
        """The tids between those two, or none if the effort is small."""
        last = 2 ** id_width(self.config) - 1
        return range(self.config.contexts + 1, last if self.is_thorough else 0)

    def repeats(self, share: int) -> range:
        """Count off one turn for each `share` blocks of effort, and at least one."""
        return range(max(1, self.blocks // share))

    def stalls(self) -> Stalls:
        """Draw a new share of idle clocks for every stream."""
        knobs = {name: "gap" if one.is_input else "stall" for name, one in self.streams.items()}
        return Stalls({name: self.draw(knob) for name, knob in knobs.items()})

    def no_stalls(self) -> Stalls:
        return Stalls(dict.fromkeys(self.streams, 0))

    def halting(self, output: str, percent: int = 50) -> Stalls:
        """Stall one output alone, so that its queue empties by fits and starts."""
        return Stalls({**self.no_stalls().percent, output: percent})

    def aliases(self, missing: int) -> list[int]:
        """The contexts that a tid which names none may reach: by its low bits, or as the last."""
        both = sorted({missing % self.config.contexts, self.config.contexts - 1})
        return both if self.is_thorough else both[:1]

    def mix(
        self, dialogues: Iterable[Dialogue], in_flight: int | None = None, style: str = "burst"
    ) -> Iterator[Beat]:
        """Deal dialogues to contexts, whatever tid they had, and interleave them.

        Contexts take turns by "block", by "burst" or by "beat". Each gets one turn a round, so
        that few beats wait at the input for a busy context.
        """
        contexts = self.config.contexts
        tids = self.rng.sample(range(contexts), min(in_flight or contexts, contexts))
        turns: dict[int, deque[Burst]] = {tid: deque() for tid in tids}
        for dialogue in dialogues:
            tid = min(tids, key=lambda tid: len(turns[tid]))
            bursts = [[Beat(beat.stream, tid, *beat[2:]) for beat in burst] for burst in dialogue]
            whole = [[beat for burst in bursts for beat in burst]]
            turns[tid].extend(whole if style == "block" else bursts)
        while bursts := [queue.popleft() for queue in turns.values() if queue]:
            order = [index for index, burst in enumerate(bursts) for _ in burst]
            if style == "beat":
                self.rng.shuffle(order)
            beats = [iter(burst) for burst in bursts]
            yield from (next(beats[index]) for index in order)
