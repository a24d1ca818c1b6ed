"""What the cores must do at their ports, beat by beat, with no notion of time.

Give a model the input beats in the order of their handshakes, and it returns the output beats that
each one causes. On each output stream, beats of one `tid` keep that order; nothing else is ordered.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spinal_golden.code.config import Config
from spinal_golden.code.constellation import sent_points
from spinal_golden.code.frame import frame
from spinal_golden.code.outcome import Outcome, Refusal
from spinal_golden.codec.decoder import decode
from spinal_golden.codec.encoder import encode
from spinal_rtl.ports import Stream, decoder_streams, encoder_streams


class Beat(NamedTuple):
    """One transfer. A signal that the stream lacks is 0."""

    stream: str
    tid: int
    tdata: int
    tuser: int = 0
    tlast: int = 0


def payload_beats(stream: str, tid: int, payload: bytes, tuser: int = 0) -> list[Beat]:
    """Give a payload's beats, with `tuser` on each."""
    last = len(payload) - 1
    return [Beat(stream, tid, byte, tuser, int(at == last)) for at, byte in enumerate(payload)]


def symbol_beats(
    stream: Stream, tid: int, symbols: list[dict[str, int]], length: int, first: bool
) -> list[Beat]:
    """Pack symbols, each given by its fields, into one burst that ends in tlast."""
    assert stream.user
    slots, beats = stream.data.slots, []
    for start in range(0, max(1, len(symbols)), slots):
        some = symbols[start : start + slots]
        data = sum(stream.data.pack(slot, **symbol) for slot, symbol in enumerate(some))
        user = stream.user.pack(first=first and not start, length=length, empty=slots - len(some))
        beats.append(Beat(stream.name, tid, data, user, int(start + slots >= len(symbols))))
    return beats


class EncoderModel:
    """A payload takes effect at its last beat, where tuser is read. Packets may interleave."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.streams = encoder_streams(config)
        self._points = sent_points(config).tolist()
        self._arriving: dict[int, bytearray] = defaultdict(bytearray)
        self._held: dict[int, tuple[bytes, int]] = {}  # the payload and the subpasses sent

    def take(self, beat: Beat) -> list[Beat]:
        tid = beat.tid
        if beat.stream == "s_axis_req":
            return self._send(tid, beat.tdata)
        self._arriving[tid].append(beat.tdata)
        if not beat.tlast:
            return []
        payload = bytes(self._arriving.pop(tid))
        if len(payload) > self.config.block_bytes and tid < self.config.contexts:
            self._held.pop(tid, None)
            return [Beat("m_axis_status", tid, Refusal.TOO_LONG)]
        self._held[tid] = payload, 0
        return self._send(tid, beat.tuser)

    def _send(self, tid: int, subpasses: int) -> list[Beat]:
        if tid >= self.config.contexts:
            return [Beat("m_axis_status", tid, Refusal.NO_CONTEXT)]
        if tid not in self._held:
            return [Beat("m_axis_status", tid, Refusal.EMPTY)]
        if not subpasses:
            return []
        payload, sent = self._held[tid]
        shape = frame(self.config, len(payload))
        start, stop = shape.symbols_after(sent), shape.symbols_after(sent + subpasses)
        if start == stop:
            return [Beat("m_axis_status", tid, Refusal.NO_PASSES)]
        self._held[tid] = payload, sent + subpasses
        labels = encode(self.config, payload, -(-stop // shape.levels))[start:stop].tolist()
        symbols = [{"point": self._points[label], "label": label} for label in labels]
        return symbol_beats(self.streams["m_axis_sym"], tid, symbols, len(payload), not start)


@dataclass
class _Block:
    length: int
    samples: list[int] = field(default_factory=list)
    weights: list[int] = field(default_factory=list)
    delivered: bool = False


class DecoderModel:
    """A first beat replaces its context's block; a bad length or context leaves none open."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.streams = decoder_streams(config)
        self._open: dict[int, _Block] = {}

    def take(self, beat: Beat) -> list[Beat]:
        config, stream, tid = self.config, self.streams["s_axis_sym"], beat.tid
        assert stream.user
        user = stream.user.unpack(beat.tuser)
        if user["first"]:
            self._open.pop(tid, None)
            if 1 <= user["length"] <= config.block_bytes and tid < config.contexts:
                self._open[tid] = _Block(user["length"])
        block = self._open.get(tid)
        if block and not block.delivered:
            room = frame(config, block.length).max_symbols - len(block.samples)
            for slot in range(min(room, stream.data.slots - user["empty"])):
                symbol = stream.data.unpack(beat.tdata, slot)
                block.samples.append(symbol["sample"])
                block.weights.append(symbol["weight"])
        return self._attempt(tid, block) if beat.tlast else []

    def _attempt(self, tid: int, block: _Block | None) -> list[Beat]:
        if block is None:
            return [self._status(tid, Outcome.ERROR, 0, 0)]
        config, stored = self.config, len(block.samples)
        if block.delivered:
            return [self._status(tid, Outcome.DELIVERED, stored, 0)]
        samples, weights = np.array(block.samples, np.int64), np.array(block.weights, np.int64)
        attempt = decode(config, block.length, samples, weights)
        block.delivered = attempt.crc_holds
        if config.crc and not attempt.crc_holds:
            full = stored == frame(config, block.length).max_symbols
            outcome = Outcome.EXHAUSTED if full else Outcome.RETRY
            return [self._status(tid, outcome, stored, attempt.cost)]
        outcome = Outcome.DECODED if config.crc else Outcome.UNCHECKED
        payload = payload_beats("m_axis_msg", tid, attempt.payload)
        return [*payload, self._status(tid, outcome, stored, attempt.cost)]

    def _status(self, tid: int, outcome: Outcome, symbols: int, cost: float) -> Beat:
        layout = self.streams["m_axis_status"].data
        word = layout.pack(outcome=outcome, symbols=symbols, cost=int(cost))
        return Beat("m_axis_status", tid, word)
