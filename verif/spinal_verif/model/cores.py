"""What the cores must do at their ports, beat by beat, with no notion of time.

A model takes the input beats in the order of their handshakes, and returns the output beats that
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
from spinal_golden.codec.encoder import encode
from spinal_golden.codec.reference import Attempt
from spinal_rtl.ports import decoder_streams, encoder_streams
from spinal_verif.model.beats import Beat, field_of, payload_beats, symbol_beats, symbol_fields
from spinal_verif.model.first_release import attempt_without_doubt
from spinal_verif.model.received import Received

__all__ = ["Beat", "DecoderModel", "EncoderModel", "Search", "Sending", "payload_beats"]


class Sending(NamedTuple):
    """Why the encoder sends a burst: a payload, and which of its subpasses are asked for."""

    payload: bytes
    sent: int
    subpasses: int


class Search(NamedTuple):
    """Why the decoder answers as it does: what it searched, and what it found."""

    heard: Received
    attempt: Attempt


class EncoderModel:
    """A payload takes effect at its last beat, where tuser is read. Packets may interleave."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.streams = encoder_streams(config)
        self._points = np.asarray(sent_points(config), np.int64)
        self._arriving: dict[int, bytearray] = defaultdict(bytearray)
        self._held: dict[int, tuple[bytes, int]] = {}  # the payload and the subpasses sent
        self.reason: Sending | None = None  # of the latest beat's answer, if that is a burst

    def take(self, beat: Beat) -> list[Beat]:
        tid, self.reason = beat.tid, None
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
        self.reason = Sending(payload, sent, subpasses)
        labels = encode(self.config, payload, -(-stop // shape.levels))[start:stop]
        symbols = {"point": self._points[labels], "label": labels}
        return symbol_beats(self.streams["m_axis_sym"], tid, symbols, len(payload), not start)


@dataclass
class _Block:
    heard: Received
    fresh: list[Beat] = field(default_factory=list)  # unpacked together, at the next attempt
    delivered: bool = False


class DecoderModel:
    """A first beat replaces its context's block; a bad length or context leaves none open.

    `doubt=False` models the first release's decoder, which has no doubt rule.
    """

    def __init__(self, config: Config, doubt: bool = True) -> None:
        self.config, self._doubt = config, doubt
        self.streams = decoder_streams(config)
        self._open: dict[int, _Block] = {}
        self.reason: Search | None = None  # of the latest beat's answer, if that took a search

    def take(self, beat: Beat) -> list[Beat]:
        config, user, tid = self.config, self.streams["s_axis_sym"].user, beat.tid
        self.reason = None
        if field_of(user, beat.tuser, "first"):
            self._open.pop(tid, None)
            length, nothing = field_of(user, beat.tuser, "length"), np.zeros(0, np.int64)
            if 1 <= length <= config.block_bytes and tid < config.contexts:
                self._open[tid] = _Block(Received(length, nothing, nothing))
        block = self._open.get(tid)
        if block and not block.delivered:
            block.fresh.append(beat)
        return self._attempt(tid, block) if beat.tlast else []

    def _attempt(self, tid: int, block: _Block | None) -> list[Beat]:
        if block is None:
            return [self._status(tid, Outcome.ERROR, 0, 0)]
        if block.delivered:
            return [self._status(tid, Outcome.DELIVERED, len(block.heard), 0)]
        config, old = self.config, block.heard
        room = frame(config, old.length).max_symbols
        fields = symbol_fields(self.streams["s_axis_sym"], block.fresh)
        block.fresh.clear()
        heard = block.heard = old.followed_by(fields["sample"], fields["weight"])[:room]
        attempt = heard.attempt(config) if self._doubt else attempt_without_doubt(config, heard)
        self.reason, block.delivered = Search(heard, attempt), attempt.crc_holds
        if config.crc and not attempt.crc_holds:
            outcome = Outcome.EXHAUSTED if len(heard) == room else Outcome.RETRY
            return [self._status(tid, outcome, len(heard), attempt.cost)]
        outcome = Outcome.DECODED if config.crc else Outcome.UNCHECKED
        payload = payload_beats("m_axis_msg", tid, attempt.payload)
        return [*payload, self._status(tid, outcome, len(heard), attempt.cost)]

    def _status(self, tid: int, outcome: Outcome, symbols: int, cost: float) -> Beat:
        layout = self.streams["m_axis_status"].data
        word = layout.pack(outcome=outcome, symbols=symbols, cost=int(cost))
        return Beat("m_axis_status", tid, word)
