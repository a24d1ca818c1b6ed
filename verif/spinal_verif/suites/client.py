"""Both cores driven by cocotbext-axi, a client that shares no code with our agents."""

import logging
import random
from collections.abc import Iterator
from itertools import count
from typing import Any

from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from spinal_golden.code.frame import frame
from spinal_golden.code.outcome import Outcome
from spinal_golden.codec.encoder import encode
from spinal_verif.env import CoreBench
from spinal_verif.model.beats import symbol_beats
from spinal_verif.model.first_release import attempt_without_doubt
from spinal_verif.model.scoreboard import Failure
from spinal_verif.stimulus.blocks import decodable


def _pauses(rng: random.Random) -> Iterator[bool]:
    return (rng.random() < 0.3 for _ in count())


def clients(dut: Any, bench: CoreBench, rng: random.Random) -> dict[str, Any]:
    """Put a cocotbext-axi source or sink, with random pauses, on each stream of a core."""
    found = {}
    for name, monitor in bench.monitors.items():
        bus = AxiStreamBus.from_prefix(dut, monitor.name, case_insensitive=False)
        logging.getLogger(f"cocotb.{dut._name}.{monitor.name}").setLevel(logging.WARNING)
        kind = AxiStreamSource if monitor.stream.is_input else AxiStreamSink
        found[name] = kind(bus, bench.domain.clock, bench.domain.reset_n, False, byte_lanes=1)
        found[name].set_pause_generator(_pauses(rng))
    return found


def _expect(what: str, seen: object, wanted: object) -> None:
    if seen != wanted:
        raise Failure(f"cocotbext-axi {what} differs", f"RTL {seen!r}, golden {wanted!r}")


async def encode_block(bench: CoreBench, ports: dict[str, Any], tid: int, payload: bytes) -> None:
    """Send a payload for one subpass, ask for the rest of a pass, and check the labels."""
    config, stream = bench.config, bench.monitors["m_axis_sym"].stream
    assert stream.user
    rest, labels = len(frame(config, len(payload)).ends) - 1, []
    await ports["s_axis_msg"].send(AxiStreamFrame(list(payload), tid=tid, tuser=1))
    bursts = [await ports["m_axis_sym"].recv(compact=False)]
    if rest:
        await ports["s_axis_req"].send(AxiStreamFrame([rest], tid=tid))
        bursts.append(await ports["m_axis_sym"].recv(compact=False))
    for burst in bursts:
        _expect("tid", set(burst.tid), {tid})
        for data, user in zip(burst.tdata, burst.tuser, strict=True):
            slots = stream.data.slots - stream.user.unpack(user)["empty"]
            labels += [stream.data.unpack(data, slot)["label"] for slot in range(slots)]
    _expect("labels", labels, encode(config, payload, 1).tolist())


async def decode_block(bench: CoreBench, ports: dict[str, Any], tid: int, payload: bytes) -> None:
    """Send clean symbols as one frame, and check the status and the payload."""
    config, block = bench.config, decodable(bench.config, payload)
    stream = bench.monitors["s_axis_sym"].stream
    beats = symbol_beats(stream, tid, block.fields, len(payload), True)
    data, user = [beat.tdata for beat in beats], [beat.tuser for beat in beats]
    await ports["s_axis_sym"].send(AxiStreamFrame(data, tid=tid, tuser=user))
    golden = block.attempt(config) if bench.doubt else attempt_without_doubt(config, block)
    word = await ports["m_axis_status"].recv()
    status = bench.monitors["m_axis_status"].stream.data.unpack(word.tdata[0])
    _expect("status", (word.tid, status["symbols"], status["cost"]), (tid, len(block), golden.cost))
    if status["outcome"] in (Outcome.DECODED, Outcome.UNCHECKED):
        _expect("payload", bytes((await ports["m_axis_msg"].recv()).tdata), golden.payload)
