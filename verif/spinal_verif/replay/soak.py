"""A long replay of link traffic on both cores, made and checked as it goes."""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spinal_golden.channel.models import Channel, Dmc, Trace
from spinal_golden.channel.parse import parse_channels
from spinal_golden.code.config import Config
from spinal_golden.code.crc import false_accept_bound
from spinal_golden.link.engine import Answer, Burst, GoldenEngine, Request
from spinal_golden.link.link import Link, Stop
from spinal_golden.link.policy import Policy
from spinal_golden.link.tally import Tally
from spinal_golden.support.errors import SpinalError
from spinal_rtl.export import check_buildable
from spinal_rtl.ports import CORES
from spinal_verif.model.cores import Beat
from spinal_verif.replay.rtl_engine import Packer
from spinal_verif.replay.session import Pipe, Verdict, open_pipe, options
from spinal_verif.replay.testbench import build
from spinal_verif.replay.vectors import VectorWriter

MAX_BLOCKS = 10**9


@dataclass(frozen=True)
class Soak:
    """A soak's counts. It stops at a core's first mismatch, which that core's verdict names."""

    config: Config
    tallies: dict[str, Tally]  # by channel
    verdicts: dict[str, Verdict]

    def total(self, count: str) -> int:
        return sum(getattr(tally, count) for tally in self.tallies.values())

    @property
    def mismatches(self) -> int:
        return sum(not verdict.passed for verdict in self.verdicts.values())

    @property
    def false_accepts_expected(self) -> float:
        """The most wrong blocks that so many attempts should let through."""
        return self.total("attempts") * false_accept_bound(self.config)


def every_channel(config: Config) -> list[Channel]:
    """Every kind of channel that this configuration can score, from poor to clean."""
    if config.metric == "table":
        return [Dmc("dmc:transitions", 0.0, np.array(config.transitions))]
    sweep = 12 + 14 * np.sin(np.linspace(0, 2 * np.pi, 500, endpoint=False))
    channels: list[Channel] = [Trace("trace:sine", 12.0, 2, 10 ** (sweep / 10))]
    for text in "awgn:0,10,20,30", "rayleigh:15", "bec:0.3", "bsc:0.01,0.08":
        with suppress(SpinalError):
            channels += [one for one in parse_channels(text) if one.check(config) == config]
    return channels


class _Tap(GoldenEngine):
    """The golden engine, with all that it is asked also going to the cores as vectors."""

    def __init__(self, config: Config, pipes: Mapping[str, Pipe]) -> None:
        super().__init__(config)
        self.contexts = min(self.contexts, config.safe_contexts)
        self._packer, self._pipes = Packer(config), pipes
        self._writers = {core: VectorWriter(config, core) for core in pipes}
        for core, pipe in pipes.items():
            pipe.write(self._writers[core].header())

    def _send(self, core: str, packets: Iterable[list[Beat]]) -> None:
        self._pipes[core].write("".join(map(self._writers[core].inputs, packets)))

    def transmit(self, requests: Sequence[Request]) -> list[NDArray[np.int64]]:
        self._send("encoder", map(self._packer.request_beats, requests))
        return super().transmit(requests)

    def attempt(self, bursts: Sequence[Burst]) -> list[Answer]:
        self._send("decoder", map(self._packer.burst_beats, bursts))
        return super().attempt(bursts)

    @property
    def running(self) -> bool:
        return all(pipe.running for pipe in self._pipes.values())

    def finish(self) -> dict[str, Verdict]:
        for core, pipe in self._pipes.items():
            pipe.write(self._writers[core].end())
        return {core: pipe.finish() for core, pipe in self._pipes.items()}


def _payloads(config: Config, rng: random.Random, count: int) -> Iterator[bytes]:
    """Whole blocks, and one in four of any length."""
    most = config.block_bytes
    for _ in range(count):
        yield rng.randbytes(rng.randint(1, most) if rng.random() < 0.25 else most)


def soak(
    config: Config,
    blocks: int,
    channels: Sequence[Channel] = (),
    seed: int = 1,
    progress: Callable[[], object] = lambda: None,
    sources: Mapping[str, str] | None = None,
    attempts: float | None = None,
) -> Soak:
    """Share `blocks` among the channels, and replay their links on Verilator with random stalls.

    `sources` gives Verilog to use in place of a core's export, and `attempts` the policy's mean.
    """
    if not 1 <= blocks <= MAX_BLOCKS:
        raise SpinalError(f"a soak takes 1 to {MAX_BLOCKS:,} blocks, not {blocks:,}")
    for channel in channels:
        config = channel.check(config)
    check_buildable(config)
    stop: Stop = "crc" if config.crc else "genie"
    policy = Policy(attempts=attempts)
    links = [Link(config, one, seed, policy, stop) for one in channels or every_channel(config)]
    tallies, rng, first = {str(link.channel): Tally() for link in links}, random.Random(seed), 0
    commands = {core: build(config, core, "verilator", (sources or {}).get(core)) for core in CORES}
    with ExitStack() as stack:
        pipes = {
            core: stack.enter_context(open_pipe([*command, *options(seed, stalls=True)]))
            for core, command in commands.items()
        }
        tap = _Tap(config, pipes)
        for at, link in enumerate(links):
            share = len(range(at, blocks, len(links))) if tap.running else 0
            for delivery in link.carry(_payloads(config, rng, share), tap, first):
                tallies[str(link.channel)].count(delivery)
                progress()
                if not tap.running:
                    break
            first += share
        return Soak(config, tallies, tap.finish())
