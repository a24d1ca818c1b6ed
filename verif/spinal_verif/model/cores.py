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
from spinal_verif.model.beats import (
    Beat,
    field_of,
    filled_slots,
    payload_beats,
    symbol_beats,
    symbol_fields,
)
from spinal_verif.model.first_release import attempt_without_doubt
from spinal_verif.model.pool import Holding, Pool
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

    def reset(self) -> None:
        self._arriving.clear()
        self._held.clear()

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
    holding: Holding
    fresh: list[Beat] = field(default_factory=list)  # unpacked together, at the next attempt
    sent: int = 0  # symbols, counted only with a pool
    over: Outcome | None = None  # what any further attempt is told, with no search


class DecoderModel:
    """A first beat replaces its context's block; a bad length or context leaves none open.

    `doubt=False` models the first release's decoder, which has no doubt rule. With `store_pages`,
    tell it of each status word through `reported`. It takes a race for a page as won.
    """

    def __init__(self, config: Config, doubt: bool = True) -> None:
        self.config, self._doubt = config, doubt
        self.streams = decoder_streams(config)
        self._open: dict[int, _Block] = {}
        self.pool = Pool(config)
        self.reason: Search | None = None  # of the latest beat's answer, if that took a search

    def reset(self) -> None:
        self._open.clear()
        self.pool.reset()

    def holding(self, tid: int) -> Holding | None:
        """The pages of a context's block, if it has a block."""
        return self._open[tid].holding if tid in self._open else None

    def take(self, beat: Beat) -> list[Beat]:
        tid, self.reason, needs_page = beat.tid, None, self._needs_page(beat)
        if (length := self._opens(beat)) is not None:
            self._open.pop(tid, None)
            holding, nothing = self.pool.replace(tid), np.zeros(0, np.int64)
            if length:
                self._open[tid] = _Block(Received(length, nothing, nothing), holding)
        block = self._open.get(tid)
        if block and not block.over and not block.holding.starved:
            block.fresh.append(beat)
            if self.config.store_pages:
                block.sent += filled_slots(self.streams["s_axis_sym"], beat)
            if needs_page:
                self.pool.take(tid)
        return self._attempt(tid, block) if beat.tlast else []

    def would_race(self, beat: Beat) -> bool:
        """Whether a beat needs a page that is free only if a status word is about to come."""
        replaces = self._needs_page(beat) and self._opens(beat) is not None
        return self._needs_page(beat) and self.pool.would_race(beat.tid, replaces)

    def reported(self, holding: Holding, status: Beat) -> None:
        """A block's status word has come."""
        outcome = Outcome(field_of(self.streams[status.stream].data, status.tdata, "outcome"))
        if outcome in (Outcome.DECODED, Outcome.EXHAUSTED):
            self.pool.give_back(holding, outcome.name.lower())

    def all_reported(self) -> None:
        """Every status word so far has come."""
        for block in self._open.values():
            if block.holding.leaving:
                is_decoded = block.over == Outcome.DELIVERED
                self.pool.give_back(block.holding, "decoded" if is_decoded else "exhausted")

    def full(self, tid: int) -> Beat:
        """The status word of a block that has starved."""
        return self._status(tid, Outcome.FULL, 0, 0)

    def _opens(self, beat: Beat) -> int | None:
        """The length that a first beat gives, or 0 if it opens no block; None for other beats."""
        config, user = self.config, self.streams["s_axis_sym"].user
        if not field_of(user, beat.tuser, "first"):
            return None
        length = field_of(user, beat.tuser, "length")
        return length if length <= config.block_bytes and beat.tid < config.contexts else 0

    def _needs_page(self, beat: Beat) -> bool:
        if not self.config.store_pages:
            return False
        count, block = filled_slots(self.streams["s_axis_sym"], beat), self._open.get(beat.tid)
        if (length := self._opens(beat)) is not None:
            return bool(length and count)
        if not block or block.over or block.holding.starved:
            return False
        return self.config.pages(block.heard.length, block.sent + count) > block.holding.pages

    def _attempt(self, tid: int, block: _Block | None) -> list[Beat]:
        if block is None:
            return [self._status(tid, Outcome.ERROR, 0, 0)]
        if block.holding.starved:
            return [self.full(tid)]
        if block.over:
            return [self._status(tid, block.over, len(block.heard), 0)]
        config, old = self.config, block.heard
        room = frame(config, old.length).max_symbols
        fields = symbol_fields(self.streams["s_axis_sym"], block.fresh)
        block.fresh.clear()
        heard = block.heard = old.followed_by(fields["sample"], fields["weight"])[:room]
        attempt = heard.attempt(config) if self._doubt else attempt_without_doubt(config, heard)
        self.reason = Search(heard, attempt)
        if attempt.crc_holds:
            block.over = Outcome.DELIVERED
        elif config.crc and config.store_pages and len(heard) == room:
            block.over = Outcome.EXHAUSTED
        block.holding.leaving = block.over is not None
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
