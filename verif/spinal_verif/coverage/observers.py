"""Turning what the monitors saw into coverage samples. Nothing here knows what a test intended."""

from collections import Counter, defaultdict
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
from spinal_verif.model.cores import Search
from spinal_verif.model.deadlines import most_turns
from spinal_verif.model.received import Received
from spinal_verif.model.scoreboard import Exchange

_LONG_STALL = 16
_EVERY_CONTEXT = -1
# The reference searches are slow, so they look inside a test's first attempts only, with as
# much work in all as this many of the longest take.
_LOOKS = 10


class Observer(Collector):
    """What both cores have: handshakes, resets, corners, and a good block after each corner."""

    def __init__(self, core: str, config: Config) -> None:
        super().__init__(core, config)
        self.config, self.streams = config, CORES[core](config)
        self._unproved: dict[int, set[str]] = defaultdict(set)
        self._within: set[int] = set()  # contexts with a packet under way at the input
        self._used = False

    def handshake(self, stream: str, gap: int, waited: int) -> None:
        if waited:
            self.sample(stream, "after_long_stall" if waited >= _LONG_STALL else "after_stall")
        else:
            self.sample(stream, "after_gap" if gap > _LONG_STALL // 4 else "at_once")

    def take(self, beat: Beat) -> None:
        """See an input beat."""
        self._used = True
        if self.streams[beat.stream].last:
            (self._within.discard if beat.tlast else self._within.add)(beat.tid)

    def answer(self, exchange: Exchange) -> None:
        """See an answer that has come out in full."""
        raise NotImplementedError

    def reset(self, busy: bool, blocked: Iterable[str]) -> None:
        if self._used:
            states = [f"{stream}_blocked" for stream in blocked]
            states += ["busy"] * busy + ["within_packet"] * bool(self._within)
            for state in states or ["idle"]:
                self.sample("reset", state)
            self._unproved = defaultdict(set, {_EVERY_CONTEXT: {"reset"}})
        self._within.clear()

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
            if old and within:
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
        low, high = sample_range(self.config)
        kinds = 3 * heard.weights + (heard.samples > low) + (heard.samples == high)
        for kind in np.flatnonzero(np.bincount(kinds)).tolist():
            self.sample("symbol", kind // 3, ("lowest", "between", "highest")[kind % 3])

    def answer(self, exchange: Exchange) -> None:
        config, tid = self.config, exchange.beat.tid
        status = self.streams["m_axis_status"].data.unpack(exchange.outputs[-1].tdata)
        outcome, stored = Outcome(status["outcome"]), status["symbols"]
        # Answers can end out of order, but each context's status words cannot overtake.
        block, sent = self._asked[tid].pop(0)
        self.sample("status", outcome.name.lower())
        if outcome == Outcome.ERROR or block is None:
            self._corner(tid, self._error(tid, block))
            return
        if outcome == Outcome.DELIVERED:
            if sent > stored:
                self._corner(tid, "symbols_after_delivery")
            return
        assert isinstance(exchange.reason, Search)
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
        self._symbols(exchange.reason.heard)
        self._inside(exchange.reason)
        self.sample("order", "overtaking" if exchange.overtook else "in_turn")
        corners = self._arithmetic(exchange.reason, outcome)
        if outcome in (Outcome.DECODED, Outcome.UNCHECKED) and not corners:
            for name in self._claim(tid):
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
        self._sent: Counter[int] = Counter()

    def reset(self, busy: bool, blocked: Iterable[str]) -> None:
        super().reset(busy, blocked)
        self._loaded.clear()

    def take(self, beat: Beat) -> None:
        tid, asking = beat.tid, beat.stream == "s_axis_req"
        seen = {
            "no_subpasses": not beat.tdata if asking else beat.tlast and not beat.tuser,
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
        tid, outputs, stream = exchange.beat.tid, exchange.outputs, self.streams["m_axis_sym"]
        if outputs[0].stream != stream.name:
            kind = Refusal(outputs[0].tdata).name.lower()
            self.sample("answer", kind, exchange.beat.stream)
            self._corner(tid, kind)
            return
        assert stream.user
        first, last = stream.user.unpack(outputs[0].tuser), stream.user.unpack(outputs[-1].tuser)
        if first["first"]:
            self._sent[tid] = 0
            for name in self._claim(tid):
                self.sample("recovery", name)
        self._sent[tid] += len(outputs) * stream.data.slots - last["empty"]
        ends = self._sent[tid] == frame(self.config, first["length"]).max_symbols
        span = (("middle", "end"), ("start", "whole"))[first["first"]][ends]
        self.sample("answer", "burst", exchange.beat.stream)
        self.sample("burst", self._length(first["length"]), span, last["empty"])


def observer_for(core: str, config: Config) -> Observer:
    return EncoderObserver(config) if core == "encoder" else DecoderObserver(config)
