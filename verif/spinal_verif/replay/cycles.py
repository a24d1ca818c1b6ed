"""The cores' speed in payload bits a clock, counted at their ports in simulation."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from spinal_golden.channel.noise import messages
from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.codec.encoder import encode
from spinal_golden.link.engine import Answer, Burst, GoldenEngine, Request
from spinal_golden.link.link import Link, Stop
from spinal_golden.link.policy import Policy
from spinal_golden.link.tally import Tally
from spinal_golden.protocol.constants import SPARE_PAGES
from spinal_golden.support.errors import SpinalError
from spinal_rtl.export import check_buildable
from spinal_verif.model.cores import Beat
from spinal_verif.model.deadlines import level_steps
from spinal_verif.replay.rtl_engine import Packer, by_context
from spinal_verif.replay.session import Session, open_session
from spinal_verif.stimulus.blocks import clean
from spinal_verif.tools.simulators import find_simulator

MAX_BLOCKS = 20_000


@dataclass(frozen=True)
class Goodput:
    """A closed link's figures. Only blocks that arrive right count as delivered."""

    channel: str
    stop: Stop
    goodput_bits_per_clock: float
    attempts_mean: float
    bits_per_symbol: float
    fraction: float  # of capacity
    undecoded: int


@dataclass(frozen=True)
class RtlBench:
    """What `bench_rtl` measured."""

    simulator: str
    blocks: int
    passes: int
    bits_per_clock: float
    latency_clocks: int  # on an idle decoder, from a block's last beat in to its last beat out
    encoder_bits_per_clock: float
    link: Goodput | None

    @property
    def data(self) -> dict[str, Any]:
        data = asdict(self)
        link = data.pop("link")
        return data | (link or {})

    def rows(self) -> list[tuple[str, str]]:
        rows = [
            ("simulator", self.simulator),
            ("blocks", str(self.blocks)),
            ("passes a block", str(self.passes)),
            ("decoder, bits a clock", f"{self.bits_per_clock:.3f}"),
            ("decoder latency, clocks", str(self.latency_clocks)),
            ("encoder, bits a clock", f"{self.encoder_bits_per_clock:.3f}"),
        ]
        if link := self.link:
            rows += [
                (f"goodput on {link.channel}, bits a clock", f"{link.goodput_bits_per_clock:.4f}"),
                ("a block is stopped by", link.stop),
                ("attempts a block", f"{link.attempts_mean:.2f}"),
                ("bits a symbol", f"{link.bits_per_symbol:.3f}"),
                ("fraction of capacity", f"{link.fraction:.3f}"),
                ("undecoded blocks", str(link.undecoded)),
            ]
        return rows


def _agree(holds: bool, core: str) -> None:
    if not holds:
        raise SpinalError(f"the {core} differs from the golden codec; spinal regress shows where")


def _timed(session: Session, beats: Sequence[Beat], packets: int) -> tuple[list[Beat], int]:
    """Offer beats back to back; give what comes, and the clocks from first in to last out."""
    goal = session.packets + packets
    came = session.exchange(beats[:1])
    start = session.clock
    came += session.exchange(beats[1:], goal - session.packets)
    return came, session.clock - start + 1


def _fewest_passes(config: Config, payloads: list[bytes]) -> int:
    """The fewest whole passes, from 2 up, from which all blocks decode when there is no noise."""
    for passes in range(min(2, config.max_passes), config.max_passes + 1):
        if all(clean(config, one, passes).attempt(config).payload == one for one in payloads):
            return passes
    raise SpinalError(
        f"some blocks do not decode from max_passes = {config.max_passes} passes with no noise, "
        "so there is no speed to measure: raise max_passes"
    )


def _decoder_speed(config: Config, sim: str, payloads: list[bytes], passes: int) -> tuple[int, int]:
    """Count the clocks of all blocks, dealt to the contexts in turn, and of one block alone."""
    packer, bursts = Packer(config), []
    pages = config.pages(config.block_bytes, passes * config.levels(config.block_bytes))
    contexts = min(config.contexts, config.pool_pages // pages)
    for at, payload in enumerate(payloads):
        block = clean(config, payload, passes)
        burst = Burst(at % contexts, len(payload), True, block.samples, block.weights)
        bursts.append(packer.burst_beats(burst))
    with open_session(config, "decoder", sim) as session:
        came, clocks = _timed(session, [b for burst in bursts for b in burst], 2 * len(bursts))
        session.exchange(bursts[0][:-1])
        latency = _timed(session, bursts[0][-1:], 2)[1] - 1
    groups = by_context(beat for beat in came if beat.stream == "m_axis_msg")
    for tid in range(contexts):
        delivered = bytes(beat.tdata for beat in groups[tid])
        _agree(delivered == b"".join(payloads[tid::contexts]), "decoder")
    return clocks, latency


def _encoder_clocks(config: Config, sim: str, payloads: list[bytes], passes: int) -> int:
    packer, subpasses = Packer(config), passes * len(frame(config, config.block_bytes).ends)
    requests = [Request(at % config.contexts, subpasses, one) for at, one in enumerate(payloads)]
    beats = [beat for request in requests for beat in packer.request_beats(request)]
    with open_session(config, "encoder", sim) as session:
        came, clocks = _timed(session, beats, len(requests))
    groups, size = by_context(came), len(came) // len(payloads)
    for at, payload in enumerate(payloads):
        start = at // config.contexts * size
        labels = packer.labels(groups[at % config.contexts][start : start + size])
        _agree(np.array_equal(labels, encode(config, payload, passes)), "encoder")
    return clocks


class _Recorder(GoldenEngine):
    """Keeps each block's bursts and their answers."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.dialogues: list[deque[tuple[Burst, Answer]]] = []
        self._open: dict[int, deque[tuple[Burst, Answer]]] = {}

    def attempt(self, bursts: Sequence[Burst]) -> list[Answer]:
        answers = super().attempt(bursts)
        for burst, answer in zip(bursts, answers, strict=True):
            if burst.first:
                self._open[burst.context] = deque()
                self.dialogues.append(self._open[burst.context])
            self._open[burst.context].append((burst, answer._replace(rank=0)))
        return answers


class _Traffic:
    """Chooses a link's next burst, by what a user knows: the pages that each block has so far.

    The oldest block can always reach `max_passes`, so the blocks never all wait for a page.
    """

    def __init__(self, config: Config, dialogues: list[deque[tuple[Burst, Answer]]]) -> None:
        self._config, self._waiting = config, deque(dialogues)
        self._free = deque(range(config.contexts))
        self._ready: deque[int] = deque()  # contexts whose block needs another burst
        self._symbols: dict[int, int] = {}  # sent so far, by context, oldest block first
        self._pages: dict[int, int] = {}
        self._flying: dict[int, deque[tuple[Burst, Answer]]] = {}

    @property
    def is_over(self) -> bool:
        return not (self._flying or self._waiting)

    def _claim(self, tid: int, burst: Burst, spare: int = 0) -> bool:
        """Count a burst's pages, if that leaves `spare` free, and enough for the oldest block."""
        config, symbols = self._config, self._symbols.get(tid, 0) + len(burst.samples)
        pages = self._pages | {tid: config.pages(burst.length, symbols)}
        free = config.pool_pages - sum(pages.values())
        if free < max(spare * (len(pages) > 1), config.block_pages - next(iter(pages.values()))):
            return False
        self._pages, self._symbols[tid] = pages, symbols
        return True

    def next_burst(self) -> Burst | None:
        """A further burst if one fits, or else a new block's first."""
        for tid in self._ready:
            if self._claim(tid, burst := self._flying[tid][0][0]):
                self._ready.remove(tid)
                return burst._replace(context=tid)
        if self._ready or not (self._free and self._waiting):
            return None
        tid, burst = self._free[0], self._waiting[0][0][0]
        if not self._claim(tid, burst, int(SPARE_PAGES * self._config.store_pages)):
            return None
        self._flying[self._free.popleft()] = self._waiting.popleft()
        return burst._replace(context=tid)

    def answered(self, tid: int, answer: Answer) -> bool:
        """Take a burst's answer, and tell whether its block is done with."""
        _agree(answer == self._flying[tid].popleft()[1], "decoder")
        if self._flying[tid]:
            self._ready.append(tid)
            return False
        del self._flying[tid], self._pages[tid], self._symbols[tid]
        self._free.append(tid)
        return True


def _link_clocks(config: Config, sim: str, dialogues: list[deque[tuple[Burst, Answer]]]) -> int:
    """Count a link's clocks. A context gets its next burst as soon as its last answer is out."""
    packer, traffic, start = Packer(config), _Traffic(config, dialogues), 0
    answering: dict[int, list[Beat]] = defaultdict(list)
    closings: list[Beat] = []  # without a CRC no outcome ends a block, and it keeps its pages
    with open_session(config, "decoder", sim) as session:
        while not traffic.is_over:
            burst = traffic.next_burst()
            beats, closings = closings + (packer.burst_beats(burst) if burst else []), []
            if not start:
                session.exchange([beats.pop(0)])
                start = session.clock
            for tid, came in by_context(session.exchange(beats, int(not burst))).items():
                answering[tid] += came
                if (answer := packer.answer(answering[tid])) is None:
                    continue
                del answering[tid]
                if traffic.answered(tid, answer) and config.store_pages and not config.crc:
                    closings.append(packer.closing(tid))
        return session.clock - start + 1


def bench_link(link: Link, blocks: int, sim: str = "verilator") -> Goodput:
    """Time the decoder on a link. No attempt depends on timing, so the golden link plans them."""
    payloads = messages(link.seed, range(blocks), link.config.block_bytes)
    recorder, tally = _Recorder(link.config), Tally()
    for delivery in link.carry(payloads, recorder):
        tally.count(delivery)
    return Goodput(
        channel=str(link.channel),
        stop=link.stop,
        goodput_bits_per_clock=tally.bits / _link_clocks(link.config, sim, recorder.dialogues),
        attempts_mean=tally.attempts / tally.blocks,
        bits_per_symbol=tally.bits_per_symbol,
        fraction=tally.fraction,
        undecoded=tally.undecoded,
    )


def bench_rtl(
    config: Config,
    blocks: int | None = None,
    channel: str | None = None,
    seed: int = 1,
    sim: str = "verilator",
    attempts: float | None = None,
) -> RtlBench:
    """Time both cores on whole blocks that decode at once, and with a channel the link as well.

    `attempts` is the link's mean for a block. A link without a CRC is stopped by the genie, as no
    receiver could stop it.
    """
    if attempts is not None and not channel:
        raise SpinalError("--attempts is for a link: add a channel, such as --channel awgn:10")
    policy = Policy(attempts=attempts)
    stop: Stop = "crc" if config.crc else "genie"
    link = Link(config, parse_channel(channel), seed, policy, stop) if channel else None
    config = link.config if link else config
    check_buildable(config)
    simulator = find_simulator(sim)
    if blocks is None:
        # A folded decoder has little pipeline to fill, and takes long to simulate.
        blocks = 4000 if level_steps(config, 2) <= 4 else 1000
    if not 1 <= blocks <= MAX_BLOCKS:
        raise SpinalError(f"the bench takes 1 to {MAX_BLOCKS} blocks, not {blocks}")
    payloads = list(messages(seed, range(blocks), config.block_bytes))
    passes, bits = _fewest_passes(config, payloads), 8 * config.block_bytes * blocks
    clocks, latency = _decoder_speed(config, sim, payloads, passes)
    return RtlBench(
        simulator=f"{sim} {simulator.version}",
        blocks=blocks,
        passes=passes,
        bits_per_clock=bits / clocks,
        latency_clocks=latency,
        encoder_bits_per_clock=bits / _encoder_clocks(config, sim, payloads, passes),
        link=bench_link(link, blocks, sim) if link else None,
    )
