"""The closed loop: encoder, channel, decoder and feedback, against the golden link."""

import random
from collections.abc import Sequence
from typing import NamedTuple

import cocotb
import numpy as np
from cocotb.queue import Queue
from cocotb.triggers import Event

from spinal_golden.channel.parse import Channel
from spinal_golden.code.frame import frame
from spinal_golden.code.outcome import Outcome
from spinal_golden.codec.metric import quantise
from spinal_golden.link.link import Delivery, Link
from spinal_golden.link.policy import Planner, Policy
from spinal_verif.env import CoreBench
from spinal_verif.model.beats import Beat, closing_beat, payload_beats, symbol_beats, symbol_fields
from spinal_verif.model.first_release import EngineWithoutDoubt
from spinal_verif.model.scoreboard import Failure


class Carried(NamedTuple):
    """What became of one block in the RTL's link and in the golden one."""

    rtl: Delivery
    golden: Delivery


class ClosedLoop:
    """Carry blocks through both cores. All that it acts on comes from their output monitors."""

    def __init__(self, encoder: CoreBench, decoder: CoreBench, seed: int, policy: Policy) -> None:
        self._policy = policy
        self._encoder, self._decoder, self._seed = encoder, decoder, seed
        self.config = encoder.config
        tids = random.Random(f"{seed}/loop").sample(
            range(self.config.contexts), self.config.contexts
        )
        self._free: Queue[int] = Queue()
        for tid in tids:
            self._free.put_nowait(tid)
        self._free_pages, self._pages_freed = self.config.pool_pages, Event()
        self._packets = {
            "sym": _Packets(encoder, "m_axis_sym"),
            "msg": _Packets(decoder, "m_axis_msg"),
            "status": _Packets(decoder, "m_axis_status"),
        }

    async def carry(self, channel: Channel, payloads: Sequence[bytes]) -> list[Carried]:
        """Carry payloads over a channel. Several calls may run at once, and share the contexts.

        The policy plans a block from the attempts of earlier ones. Those must equal the golden
        link's, so the plans are made from that link, and no block has to wait for another.
        """
        config, policy = self.config, self._policy
        link = Link(config, channel, self._seed, policy, "crc" if config.crc else "genie")
        engine = None if self._decoder.doubt else EngineWithoutDoubt(config)
        golden, planner, tasks = list(link.carry(payloads, engine)), Planner(config, policy), []
        for at, payload in enumerate(payloads):
            stops = planner.stops(len(payload), at)
            tasks.append(cocotb.start_soon(self._block(channel, golden[at], stops)))
            planner.record(at, len(payload), golden[at].attempts)
        return [await task for task in tasks]

    async def _block(self, channel: Channel, golden: Delivery, stops: Sequence[int]) -> Carried:
        config, at, payload = self.config, golden.block, golden.sent
        tid, air = await self._free.get(), channel.open(config, self._seed, at)
        # The golden link has told how far the block will go, so all its pages are set aside now.
        pages = config.pages(
            len(payload), frame(config, len(payload)).symbols_after(golden.subpasses)
        )
        while self._free_pages < pages:
            self._pages_freed.clear()
            await self._pages_freed.wait()
        self._free_pages -= pages
        received, attempts = None, 0
        while received is None and attempts < len(stops):
            if attempts:
                asks = [Beat("s_axis_req", tid, stops[attempts] - stops[attempts - 1])]
            else:
                asks = payload_beats("s_axis_msg", tid, payload, stops[0])
            _send(self._encoder, asks)
            samples, weights = quantise(config, *air.carry(await self._labels(tid)))
            heard = {"sample": samples, "weight": weights}
            stream = self._decoder.monitors["s_axis_sym"].stream
            _send(self._decoder, symbol_beats(stream, tid, heard, len(payload), not attempts))
            attempts += 1
            answer = await self._answer(tid)
            # With no CRC, only a simulation can tell when to stop.
            received = answer if config.crc or answer == payload else None
        if config.store_pages and not config.crc:  # no outcome has ended the block
            _send(self._decoder, [closing_beat(stream, tid)])
        self._free_pages += pages
        self._pages_freed.set()
        self._free.put_nowait(tid)
        subpasses = stops[attempts - 1]
        rtl = Delivery(at, payload, received, attempts, subpasses, air.sent, air.capacity_used)
        _compare(channel, rtl, golden)
        return Carried(rtl, golden)

    async def _labels(self, tid: int) -> np.ndarray:
        stream = self._encoder.monitors["m_axis_sym"].stream
        return symbol_fields(stream, await self._packets["sym"].next(tid))["label"]

    async def _answer(self, tid: int) -> bytes | None:
        (status,) = await self._packets["status"].next(tid)
        layout = self._decoder.monitors["m_axis_status"].stream.data
        if layout.unpack(status.tdata)["outcome"] not in (Outcome.DECODED, Outcome.UNCHECKED):
            return None
        return bytes(beat.tdata for beat in await self._packets["msg"].next(tid))


class _Packets:
    """One output's beats, gathered into packets for each context."""

    def __init__(self, bench: CoreBench, stream: str) -> None:
        monitor, tids = bench.monitors[stream], range(bench.config.contexts)
        self._has_last = bool(monitor.stream.last)
        self._beats: list[list[Beat]] = [[] for _ in tids]
        self._whole = [Event() for _ in tids]
        monitor.add_callback(self._take)

    def _take(self, beat: Beat) -> None:
        self._beats[beat.tid].append(beat)
        if beat.tlast or not self._has_last:
            self._whole[beat.tid].set()

    async def next(self, tid: int) -> list[Beat]:
        await self._whole[tid].wait()
        self._whole[tid].clear()
        packet = list(self._beats[tid])
        self._beats[tid].clear()
        return packet


def _send(bench: CoreBench, beats: Sequence[Beat]) -> None:
    for beat in beats:
        bench.sources[beat.stream].append(beat)


def _compare(channel: Channel, rtl: Delivery, golden: Delivery) -> None:
    for key in "subpasses", "attempts", "symbols", "received":
        if getattr(rtl, key) != getattr(golden, key):
            where = f"{channel}, block {rtl.block}, attempt {rtl.attempts}"
            detail = f"{where}, {key}: RTL {getattr(rtl, key)!r}, golden {getattr(golden, key)!r}"
            raise Failure(f"closed loop {key} differs", detail)
