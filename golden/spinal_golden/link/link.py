"""The rateless link: send, attempt, ask for more, stop."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from spinal_golden.channel.models import Channel, symbol_indices
from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.code.outcome import Outcome
from spinal_golden.codec.reference import Arith
from spinal_golden.link.batch import Flight, finish_in_batches, reused_tables
from spinal_golden.link.engine import Answer, Burst, Engine, GoldenEngine, Request
from spinal_golden.link.hearing import hear, table_hearer
from spinal_golden.link.policy import Planner, Policy
from spinal_golden.support.errors import SpinalError

__all__ = ["Answer", "Burst", "Delivery", "Engine", "GoldenEngine", "Link", "Request"]

Stop = Literal["crc", "genie"]


class Delivery(NamedTuple):
    """What became of one block."""

    block: int
    sent: bytes
    received: bytes | None  # None if it never decoded; not `sent` after a false accept
    attempts: int
    subpasses: int  # stored at the last attempt
    symbols: int  # sent, those of the feedback delay included
    capacity: float  # in bits, summed over those symbols


@dataclass(frozen=True)
class Link:
    """All that decides a link's results. `config` becomes what `channel.check` gives for it."""

    config: Config
    channel: Channel
    seed: int = 1
    policy: Policy = Policy()  # noqa: RUF009 (it is frozen)
    stop: Stop = "crc"
    arith: Arith = "fixed"

    def __post_init__(self) -> None:
        object.__setattr__(self, "config", self.channel.check(self.config))
        if self.stop == "crc" and not self.config.crc:
            raise SpinalError(
                "with crc = 0 a receiver cannot tell when to stop: "
                "set crc=24, or simulate with spinal sweep --stop genie"
            )

    def carry(
        self, payloads: Iterable[bytes], engine: Engine | None = None, first: int = 0
    ) -> Iterator[Delivery]:
        """Carry payloads as blocks `first`, `first + 1` and so on, and yield them in that order.

        At most one epoch of the policy is held in memory. The genie stop and floating point need
        the golden codec, which runs fastest when no engine is given.
        """
        planner, numbered, done = Planner(self.config, self.policy), enumerate(payloads, first), 0
        tables = reused_tables(self.config, self.arith)
        while epoch := [
            Flight(block, payload, planner.stops(len(payload), block - first))
            for block, payload in islice(numbered, planner.horizon - done)
        ]:
            if engine:
                self._finish(epoch, engine)
            else:
                hearer = table_hearer(self.config, self.channel, self.seed, self.arith)
                finish_in_batches(self.config, epoch, hearer, tables, self.stop == "genie")
            for flight in epoch:
                planner.record(flight.block - first, len(flight.payload), flight.attempts)
            done += len(epoch)
            yield from self._deliveries(epoch)

    def _finish(self, epoch: list[Flight], engine: Engine) -> None:
        """Run rounds until every block has ended, with a new block for each context that frees."""
        waiting = iter(epoch)
        flying = dict(zip(range(engine.contexts), waiting, strict=False))
        while flying:
            for (context, flight), answer in zip(
                list(flying.items()), self._round(flying, engine), strict=True
            ):
                flight.attempts += 1
                if answer.outcome > Outcome.EXHAUSTED and answer.outcome != Outcome.UNCHECKED:
                    raise RuntimeError(f"block {flight.block}: the decoder answered {answer}")
                if self.stop == "crc" or (answer.payload == flight.payload and not answer.rank):
                    flight.received = answer.payload
                if flight.received is not None or flight.attempts == len(flight.stops):
                    if following := next(waiting, None):
                        flying[context] = following
                    else:
                        del flying[context]

    def _round(self, flying: dict[int, Flight], engine: Engine) -> Sequence[Answer]:
        labels = engine.transmit([flight.request(context) for context, flight in flying.items()])
        counts = [len(burst) for burst in labels]
        blocks, starts = np.array([(flight.block, flight.symbols) for flight in flying.values()]).T
        runs, positions = symbol_indices(starts, np.array(counts))
        sent = blocks[runs], positions, np.concatenate(labels)
        samples, weights = hear(self.config, self.channel, self.seed, self.arith, *sent)
        bursts, stop = [], 0
        for (context, flight), count in zip(flying.items(), counts, strict=True):
            start, stop = stop, stop + count
            symbols = samples[start:stop], weights[start:stop]
            bursts.append(Burst(context, len(flight.payload), not flight.attempts, *symbols))
            flight.symbols += count
        return engine.attempt(bursts)

    def _deliveries(self, epoch: list[Flight]) -> Iterator[Delivery]:
        stored = [flight.stops[flight.attempts - 1] for flight in epoch]
        if self.policy.delay:
            for flight, subpasses in zip(epoch, stored, strict=True):
                shape = frame(self.config, len(flight.payload))
                flight.symbols = shape.symbols_after(subpasses + self.policy.delay)
        blocks = np.arange(epoch[0].block, epoch[-1].block + 1)
        counts = np.array([flight.symbols for flight in epoch])
        capacities = self.channel.capacity_used(self.config, self.seed, blocks, counts).tolist()
        for flight, subpasses, capacity in zip(epoch, stored, capacities, strict=True):
            yield Delivery(
                flight.block,
                flight.payload,
                flight.received,
                flight.attempts,
                subpasses,
                flight.symbols,
                capacity,
            )
