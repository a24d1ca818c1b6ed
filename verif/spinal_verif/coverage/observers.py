"""Turning what the monitors saw into coverage samples. Nothing here knows what a test intended."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.code.outcome import Outcome, Refusal
from spinal_golden.codec.metric import fixed_costs, sample_range
from spinal_rtl.ports import CORES
from spinal_verif.coverage.bins import Collector
from spinal_verif.coverage.searches import doubt_events, stack_events
from spinal_verif.model.beats import Beat, field_of, filled_slots
from spinal_verif.model.cores import Search, Sending
from spinal_verif.model.deadlines import most_turns
from spinal_verif.model.received import Received
from spinal_verif.model.scoreboard import Exchange

_LONG_STALL = 16
_LONG_HOLD = 128  # no random stall is as long
_QUEUED = 4
_EVERY_CONTEXT = -1
# The reference searches are slow, so they look inside a test's first attempts only, with as
# much work in all as this many of the longest take.
_LOOKS = 10


@dataclass
class _Backlog:
    """The answers that one output has held up, as they come out."""

    stream: str
    count: int
    words: list[tuple[Beat, ...]] = field(default_factory=list)


class Observer(Collector):
    """What both cores have: handshakes, resets, corners, and a good block after each corner."""

    def __init__(self, core: str, config: Config) -> None:
        super().__init__(core, config)
        self.config, self.streams = config, CORES[core](config)
        self._unproved: dict[int, set[str]] = defaultdict(set)
        self._within: set[int] = set()  # contexts with a packet under way at the input
        self._used = False
        self._owed = 0  # answers that have been asked for, and have not ended
        self._backlog: _Backlog | None = None

    def handshake(self, stream: str, gap: int, waited: int) -> None:
        if waited:
            self.sample(stream, "after_long_stall" if waited >= _LONG_STALL else "after_stall")
        else:
            self.sample(stream, "after_gap" if gap > _LONG_STALL // 4 else "at_once")
        if waited >= _LONG_HOLD and not self.streams[stream].is_input:
            # Every context holds one answer. Those beyond them wait in the ports' queues.
            is_full = self._owed >= self.config.contexts + _QUEUED
            alone = not self._backlog or self._backlog.words
            self._backlog = _Backlog(stream, self._owed) if is_full and alone else None

    def take(self, beat: Beat) -> None:
        """See an input beat."""
        self._used = True
        self._owed += self._asks(beat)
        if self.streams[beat.stream].last:
            (self._within.discard if beat.tlast else self._within.add)(beat.tid)

    def answer(self, exchange: Exchange) -> None:
        """See an answer that has come out in full."""
        self._owed -= self._asks(exchange.beat)
        if not (backlog := self._backlog):
            return
        backlog.words.append(tuple(one for one in exchange.outputs if one.stream == backlog.stream))
        if len(backlog.words) == backlog.count:
            # A word that is lost or overwritten shows only among words that differ.
            if self._differ(backlog.stream, list(filter(None, backlog.words))):
                self.sample("brim", backlog.stream)
            self._backlog = None

    def _asks(self, beat: Beat) -> bool:
        """Whether an input beat is sure to be answered."""
        return bool(beat.tlast)

    def _differ(self, stream: str, words: list[tuple[Beat, ...]]) -> bool:
        return len(set(words)) == len(words) >= _QUEUED

    def reset(self, busy: bool, blocked: Iterable[str]) -> None:
        if self._used:
            states = [f"{stream}_blocked" for stream in blocked]
            states += ["busy"] * busy + ["within_packet"] * bool(self._within)
            for state in states or ["idle"]:
                self.sample("reset", state)
            self._unproved = defaultdict(set, {_EVERY_CONTEXT: {"reset"}})
        self._within.clear()
        self._owed, self._backlog = 0, None

    def _corner(self, tid: int, name: str) -> None:
        self.sample("corner", name)
        self._unproved[tid if tid < self.config.contexts else _EVERY_CONTEXT].add(name)

    def _claim(self, tid: int) -> set[str]:
        """The corners that a block starting now comes after."""
        return self._unproved.pop(tid, set()) | self._unproved.pop(_EVERY_CONTEXT, set())

    def _length(self, length: int) -> str:
        return (
            "one" if length == 1 else "between" if length < self.config.block_bytes else "longest"
        )


@dataclass
class _Block:
    length: int
    sent: int = 0  # symbols, stored or not
    follows: set[str] = field(default_factory=set)
    asked: bool = False


class DecoderObserver(Observer):
    def __init__(self, config: Config) -> None:
        super().__init__("decoder", config)
        self._blocks: dict[int, _Block] = {}
        self._asked: dict[int, list[tuple[_Block | None, int]]] = defaultdict(list)
        self._previous = 0
        self._turns_left = _LOOKS * most_turns(config, config.block_bytes)

    def reset(self, busy: bool, blocked: Iterable[str]) -> None:
        super().reset(busy, blocked)
        self._blocks.clear()
        self._asked.clear()

    def take(self, beat: Beat) -> None:
        stream, tid = self.streams[beat.stream], beat.tid
        within, count = tid in self._within, filled_slots(stream, beat)
        place = (("first", "only"), ("middle", "last"))[within][beat.tlast]
        other = "open_burst_of_another" if self._previous in self._within else None
        self.sample("beat", count, place, "same_context" if tid == self._previous else other)
        self._previous = tid
        super().take(beat)
        if field_of(stream.user, beat.tuser, "first"):
            old = self._blocks.get(tid)
            block = self._blocks[tid] = _Block(field_of(stream.user, beat.tuser, "length"))
            if old and old.length and within:
                block.follows.add("restart_within_burst")
            elif old and old.asked:
                block.follows.add("restart_after_attempt")
        if current := self._blocks.get(tid):
            current.sent += count
        if beat.tlast:
            self._asked[tid].append((current, current.sent if current else 0))
            if current:
                current.asked = True

    def _symbols(self, heard: Received) -> None:
        """Symbols are too many to count, so each kind is sampled once for an attempt."""
        shape, (low, high) = frame(self.config, heard.length), sample_range(self.config)
        kinds = 3 * heard.weights + (heard.samples > low) + (heard.samples == high)
        for kind in np.flatnonzero(np.bincount(kinds)).tolist():
            self.sample("symbol", kind // 3, ("lowest", "between", "highest")[kind % 3])
        for number in np.unique(np.flatnonzero(heard.weights) // shape.levels).tolist():
            self.sample("every_pass", number)
        self.sample("every_subpass", bisect(shape.ends, len(heard) % shape.levels))

    def answer(self, exchange: Exchange) -> None:
        super().answer(exchange)
        config, tid = self.config, exchange.beat.tid
        status = self.streams["m_axis_status"].data.unpack(exchange.outputs[-1].tdata)
        outcome, stored = Outcome(status["outcome"]), status["symbols"]
        # Answers can end out of order, but each context's status words cannot overtake.
        block, sent = self._asked[tid].pop(0)
        self.sample("status", outcome.name.lower())
        if outcome == Outcome.ERROR or block is None:
            self._corner(tid, self._error(tid, block))
            return
        if outcome == Outcome.DELIVERED and sent > stored:
            self._corner(tid, "symbols_after_delivery")
        if holding := exchange.holding:
            for name in holding.seen:
                self.sample("pages", name)
            holding.seen.clear()
        if not isinstance(exchange.reason, Search):
            return
        self.sample("seats", "waited" if exchange.others >= config.seats else "seated_at_once")
        shape = frame(config, block.length)
        passes, rest = divmod(stored, shape.levels)
        amount = (("none", "under_a_pass"), ("whole_passes", "more"))[passes > 0][rest > 0]
        others = exchange.others
        load = "alone" if not others else "shared" if others < config.contexts - 1 else None
        self.sample(
            *("attempt", outcome.name.lower(), self._length(block.length)),
            *("all" if stored == shape.max_symbols else amount, load or "every_context"),
        )
        for name in block.follows:
            self._corner(tid, name)
        block.follows.clear()
        self._inside(exchange.reason)
        self.sample("order", "overtaking" if exchange.overtook else "in_turn")
        corners = self._arithmetic(exchange.reason, outcome)
        has_payload = outcome in (Outcome.DECODED, Outcome.UNCHECKED)
        # A symbol decides nothing in a saturated cost, or at a level that a stack never reached.
        if (has_payload or config.search == "beam") and "all_saturated" not in corners:
            self._symbols(exchange.reason.heard)
        if stored == shape.max_symbols:
            self.sample("every_length_exhausted", block.length)
        if has_payload:
            self.sample("every_length", block.length)
            self.sample("every_context", tid)
            for name in () if corners else self._claim(tid):
                self.sample("recovery", name)
        for name in corners + ["excess_dropped"] * (sent > stored):
            self._corner(tid, name)

    def _inside(self, search: Search) -> None:
        config, heard, look = self.config, search.heard, self._turns_left > 0
        seen = list(doubt_events(config, search, look)) if config.crc else []
        for name in seen:
            self.sample("doubt", name)
        for name in stack_events(config, heard) if look and search.attempt.steps else ():
            self.sample("stack", name)
        self._turns_left -= search.attempt.steps or config.levels(heard.length) * (
            "refused" in seen
        )

    def _error(self, tid: int, block: _Block | None) -> str:
        if tid >= self.config.contexts:
            return "no_context"
        if block is None:
            return "no_block"
        top_bit = max(0, block.length.bit_length() - 1)
        if 1 <= block.length - (1 << top_bit) <= self.config.block_bytes:
            self.sample("every_bit", f"length[{top_bit}]")
        return "length_too_long" if block.length else "length_zero"

    def _arithmetic(self, search: Search, outcome: Outcome) -> list[str]:
        heard = search.heard
        config, shape = self.config, frame(self.config, heard.length)
        if not heard.weights.any():
            return ["all_erased" if len(heard) else "no_symbols"]
        found = dict(all_saturated=search.attempt.cost == shape.levels * (2**config.path_width - 1))
        if np.ptp(heard.samples) == 0 == np.ptp(heard.weights):
            costs = fixed_costs(config, heard.samples[:1], heard.weights[:1])
            found["all_tied"] = np.ptp(costs) == 0
        low, high = sample_range(config)
        extreme = ((heard.samples == low) | (heard.samples == high)).all()
        found["full_scale"] = extreme and len(set(heard.weights.tolist())) > 2
        if outcome == Outcome.DECODED:
            rank = search.attempt.rank
            found["second_survivor"] = rank == 1
            found["last_survivor"] = 1 < rank == config.beam - 1
        return [name for name, happened in found.items() if happened]


class EncoderObserver(Observer):
    def __init__(self, config: Config) -> None:
        super().__init__("encoder", config)
        self._loaded: set[int] = set()

    def reset(self, busy: bool, blocked: Iterable[str]) -> None:
        super().reset(busy, blocked)
        self._loaded.clear()

    def _subpasses(self, beat: Beat) -> int | None:
        """The count that a beat gives, if it gives one."""
        return beat.tdata if beat.stream == "s_axis_req" else beat.tuser if beat.tlast else None

    def _asks(self, beat: Beat) -> bool:
        return bool(self._subpasses(beat))

    def _differ(self, stream: str, words: list[tuple[Beat, ...]]) -> bool:
        """Refusals are too few to all differ, and so are bursts of a few bits."""
        return len(words) >= _QUEUED and len({word[0].tdata for word in words}) > 1

    def take(self, beat: Beat) -> None:
        tid, asking = beat.tid, beat.stream == "s_axis_req"
        seen = {
            "no_subpasses": self._subpasses(beat) == 0,
            "replaced": beat.tlast and tid in self._loaded,
            "request_within_payload": asking and tid in self._within & self._loaded,
            "payloads_interleaved": not asking and tid in self._within and len(self._within) > 1,
        }
        super().take(beat)
        if beat.tlast:
            self._loaded.add(tid)
        for name in filter(seen.get, seen):
            self._corner(tid, name)

    def answer(self, exchange: Exchange) -> None:
        super().answer(exchange)
        tid, outputs, stream = exchange.beat.tid, exchange.outputs, self.streams["m_axis_sym"]
        count, sending = self._subpasses(exchange.beat) or 0, exchange.reason
        # Without its one bit the count would be 0, which gets neither a burst nor this refusal.
        if count.bit_count() == 1 and (sending or outputs[0].tdata == Refusal.NO_PASSES):
            self.sample("every_bit", f"{exchange.beat.stream}[{count.bit_length() - 1}]")
        if not isinstance(sending, Sending):
            kind = Refusal(outputs[0].tdata).name.lower()
            self.sample("answer", kind, exchange.beat.stream)
            self._corner(tid, kind)
            return
        shape = frame(self.config, len(sending.payload))
        start, stop = (shape.symbols_after(sending.sent + more) for more in (0, count))
        for name in () if start else self._claim(tid):
            self.sample("recovery", name)
        span = (("middle", "end"), ("start", "whole"))[not start][stop == shape.max_symbols]
        self.sample("answer", "burst", exchange.beat.stream)
        self.sample("burst", self._length(shape.length), span, (start - stop) % stream.data.slots)
        self.sample("every_context", tid)
        self.sample("every_subpass", sending.sent % len(shape.ends))
        for number in range(start // shape.levels, stop // shape.levels):
            self.sample("every_pass", number)
        if stop >= shape.levels:
            self.sample("every_length", shape.length)
        if stop == shape.max_symbols:
            self.sample("every_length_exhausted", shape.length)


def observer_for(core: str, config: Config) -> Observer:
    return EncoderObserver(config) if core == "encoder" else DecoderObserver(config)
