"""The sending end. Its state and its bursts depend only on the order of three kinds of event."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import (
    MOST_FAILURES,
    ROUND_BITS,
    SILENT_VISITS,
    TURN_BITS,
    Carries,
    Protocol,
    Says,
)
from spinal_golden.protocol.pacer import Pacer
from spinal_golden.protocol.words import Feedback, Header, scrambled


class Transmission(NamedTuple):
    """A header, and subpasses `start` to `stop` of `payload`, which is already scrambled."""

    header: Header
    payload: bytes = b""
    start: int = 0
    stop: int = 0


@dataclass
class Flight:
    """A block that has been sent, and is not known to have decoded."""

    number: int
    payload: bytes
    ends: bool
    stop: int
    start: int = 0
    turn: int = 0
    round: int = 0
    failures: int = 0
    visits: int = 0


class Sender:
    """The events are `begin`, `hear` and `visit`. Each causes at most one transmission."""

    def __init__(self, config: Config, attempts: int) -> None:
        self.protocol = Protocol(config)
        self.pacer = Pacer(self.protocol, attempts)
        self.session = 0  # 0 until the receiver has named one
        self.number = 0  # of the next block
        self.base = 0  # the oldest block that the receiver may not have delivered
        self.flights: dict[int, Flight] = {}
        self.free: deque[int] = deque()
        self.visiting = 0
        self.blocks = self.attempts = self.restarts = 0

    @property
    def can_begin(self) -> bool:
        outstanding = self.protocol.distance(self.base, self.number)
        return bool(self.free) and outstanding < self.protocol.window

    def begin(self, payload: bytes, ends: bool) -> Transmission:
        """Start a block, when `can_begin`. `ends` says that it is its packet's last."""
        context = self.free.popleft()
        stop = min(self.pacer.first, self.protocol.subpasses(len(payload)))
        self.flights[context] = Flight(self.number, payload, ends, stop)
        self.number = self.protocol.distance(-1, self.number)
        return self._burst(context)

    def hear(self, word: Feedback) -> Transmission | None:
        """Act on a feedback word."""
        if word.says == Says.WELCOME:
            if word.session != self.session:
                self.session, self.number, self.base = word.session, 0, 0
                self.flights, self.free = {}, deque(range(self.protocol.config.contexts))
            return None
        if word.session != self.session:
            return None
        distance = self.protocol.distance
        if distance(self.base, word.base) <= distance(self.base, self.number):
            self.base = word.base
        flight = self.flights.get(word.context)
        if flight is None or flight.number != word.number:
            return None
        if word.says == Says.DECODED:
            self._finish(word.context)
            return None
        if word.turn != flight.turn:
            return None
        if word.says == Says.MORE:
            self._extend(flight)
        flight.turn, flight.visits = (flight.turn + 1) % 2**TURN_BITS, 0
        return self._burst(word.context)

    def visit(self) -> Transmission | None:
        """Look at the next context in turn, and poll if its answer is overdue."""
        context = self.visiting
        self.visiting = (context + 1) % self.protocol.config.contexts
        flight = self.flights.get(context)
        if flight is None:
            if context or self.flights or (self.session and self.base == self.number):
                return None
            newest = self.protocol.distance(1, self.number)
            return Transmission(Header(session=self.session, number=newest))
        if self.protocol.distance(self.base, flight.number) >= self.protocol.window:
            self._finish(context)
        elif flight.visits < SILENT_VISITS:
            flight.visits += 1
        else:
            return Transmission(self._header(context, Carries.NOTHING))
        return None

    def _finish(self, context: int) -> None:
        flight = self.flights.pop(context)
        self.pacer.decoded(flight.stop, flight.failures)
        self.free.append(context)
        self.blocks += 1
        self.attempts += 1

    def _extend(self, flight: Flight) -> None:
        first, most = self.pacer.first, self.protocol.subpasses(len(flight.payload))
        total = self.pacer.failed(flight.stop, flight.failures)
        flight.failures = min(flight.failures + 1, MOST_FAILURES)
        self.attempts += 1
        if flight.stop < most:
            flight.start, flight.stop = flight.stop, min(total, most)
        else:
            flight.start, flight.stop = 0, min(first, most)
            flight.round = (flight.round + 1) % 2**ROUND_BITS
            self.restarts += 1

    def _header(self, context: int, carries: Carries) -> Header:
        flight = self.flights[context]
        block = flight.number, flight.turn, flight.round, len(flight.payload), int(flight.ends)
        return Header(carries, self.session, context, *block)

    def _burst(self, context: int) -> Transmission:
        flight = self.flights[context]
        header = self._header(context, Carries.NEXT if flight.start else Carries.FIRST)
        payload = scrambled(flight.payload, flight.round)
        return Transmission(header, payload, flight.start, flight.stop)
