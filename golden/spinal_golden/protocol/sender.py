"""The sending end. Its state and its bursts depend only on the order of four kinds of event."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import (
    DOWN_LAPS,
    MOST_FAILURES,
    ROUND_BITS,
    SILENT_VISITS,
    STUCK_LAPS,
    TURN_BITS,
    Carries,
    Protocol,
    Says,
)
from spinal_golden.protocol.pacer import Pacer
from spinal_golden.protocol.words import Feedback, Header, places


class Transmission(NamedTuple):
    """A header, and subpasses `start` to `stop` of each block of `payload` that it names."""

    header: Header
    payload: bytes = b""
    start: int = 0
    stop: int = 0


@dataclass
class Flight:
    """A group that has begun, and is not known to have decoded."""

    number: int
    payload: bytes
    ends: bool
    undecoded: int  # a mask of its blocks
    active: int = 0  # those of them whose symbols the receiver keeps
    start: int = 0  # their subpasses before the last burst
    stop: int = 0  # and with it
    wanted: int = 0  # and with the next
    pages: int = 0  # that the receiver may be using for them
    turn: int = -1
    round: int = 0
    failures: int = 0
    visits: int = 0
    missed: bool = False  # the last burst was sent again
    stalled: bool = False  # the next waits for pages


class Sender:
    """The events are `begin`, `hear`, `visit` and `retry`. Each causes at most one transmission."""

    def __init__(self, config: Config, attempts: int) -> None:
        self.protocol = Protocol(config)
        self.pacer = Pacer(self.protocol, attempts)
        self.visiting = 0
        self.blocks = self.attempts = self.restarts = 0
        self._open(0)  # there is no session until the receiver has named one

    def _open(self, session: int) -> None:
        self.session = session
        self.number = 0  # of the next group
        self.base = 0  # the oldest group that the receiver may not have delivered
        self.flights: dict[int, Flight] = {}
        self.free = deque(range(self.protocol.processes if session else 0))
        self.stalled: deque[int] = deque()
        self.retries = 0  # the stalled groups that have not tried since pages were freed
        self.is_congested = False  # a group has given its pages up, and no block has decoded since
        self.quiet_laps = self.idle_laps = 0  # since the last word, and since `base` last moved

    @property
    def can_begin(self) -> bool:
        outstanding = self.protocol.distance(self.base, self.number)
        return bool(self.free) and outstanding < self.protocol.window and not self.stalled

    @property
    def is_up(self) -> bool:
        return bool(self.session) and self.quiet_laps < DOWN_LAPS

    @property
    def makes_progress(self) -> bool:
        return bool(self.session) and self.idle_laps < STUCK_LAPS

    def begin(self, payload: bytes, ends: bool) -> Transmission | None:
        """Start a group, when `can_begin`. `ends` says that it is its packet's last."""
        context = self.free.popleft()
        self.flights[context] = Flight(self.number, payload, ends, self._whole(payload))
        self.number = self.protocol.distance(-1, self.number)
        return self._advance(context)

    def hear(self, word: Feedback) -> Transmission | None:
        """Act on a feedback word."""
        if word.says == Says.WELCOME and word.session != self.session:
            self._open(word.session)
        if word.session != self.session:
            return None
        self.pacer.worth, self.quiet_laps = word.worth, 0
        if word.says == Says.WELCOME:
            return None
        self._move_base(word.base)
        flight = self.flights.get(word.context)
        if flight is None or flight.number != word.number or flight.stalled:
            return None
        if word.says == Says.DECODED:
            self._finish(word.context)
            return None
        if word.turn != flight.turn:
            return None
        if word.says == Says.MORE:
            return self._go_on(word)
        flight.turn, flight.visits, flight.missed = (flight.turn + 1) % 2**TURN_BITS, 0, True
        return self._burst(word.context)

    def visit(self) -> Transmission | None:
        """Look at the next process in turn, and ask again if its answer is overdue."""
        context, is_settled = self.visiting, self.session and self.base == self.number
        self.visiting = (context + 1) % self.protocol.processes
        if not context and not is_settled:
            self.quiet_laps = min(self.quiet_laps + 1, DOWN_LAPS)
            self.idle_laps = min(self.idle_laps + 1, STUCK_LAPS)
        flight = self.flights.get(context)
        if flight is None:
            if context or self.flights or is_settled:
                return None
            newest = self.protocol.distance(1, self.number)
            return Transmission(Header(session=self.session, number=newest))
        if flight.stalled:
            return None
        if self.protocol.distance(self.base, flight.number) >= self.protocol.window:
            self._finish(context)
        elif flight.visits < SILENT_VISITS:
            flight.visits += 1
        elif flight.missed:  # polls and bursts in turn could meet a rhythm of losses for ever
            flight.visits = 0
            return self._burst(context)
        else:
            return Transmission(self._header(context, Carries.NOTHING))
        return None

    def retry(self) -> Transmission | None:
        """Let the group that has waited longest try for pages again, while there are `retries`."""
        self.retries -= 1
        context = self.stalled.popleft()
        self.flights[context].stalled = False
        is_deadlock = len(self.stalled) == len(self.flights) - 1
        return self._advance(context, may_yield=is_deadlock)

    def _move_base(self, base: int) -> None:
        """A base past every group that was sent comes of a wrong header, and must not be a bar."""
        reach, span = (self.protocol.distance(self.base, one) for one in (base, self.number))
        if reach <= span or (not self.flights and reach < 2 * self.protocol.window):
            self.idle_laps *= not min(reach, span)
            self.base = base if reach <= span else self.number

    def _count(self, decoded: int, failed: int) -> None:
        self.blocks += decoded
        self.attempts += decoded + failed
        self.is_congested &= not decoded

    def _finish(self, context: int) -> None:
        flight = self.flights.pop(context)
        self._count(decoded := flight.undecoded.bit_count(), 0)
        self.pacer.learn(flight.stop, flight.failures, decoded, 0)
        self.free.append(context)
        self.retries = len(self.stalled)

    def _go_on(self, word: Feedback) -> Transmission | None:
        """Act on "more". The aim moves only once the next burst has been sized."""
        flight, protocol = self.flights[word.context], self.protocol
        sent, failures, most = flight.stop, flight.failures, self._most(flight)
        failed = min(word.failed, protocol.config.group_blocks) if protocol.has_groups else 1
        self._count(decoded := (flight.undecoded & word.mask).bit_count(), failed)
        flight.wanted = min(self.pacer.total(sent, failures, word.lack), most)
        flight.failures = min(failures + bool(failed), MOST_FAILURES)
        # Each word tells of every block, and so mends a wrong one. None can claim them all.
        flight.undecoded = self._whole(flight.payload) & ~word.mask or flight.undecoded
        flight.active &= flight.undecoded
        if sent in (0, most):
            flight.active, flight.round = 0, (flight.round + 1) % 2**ROUND_BITS
            self.restarts += 1
        flight.pages = flight.active.bit_count() * protocol.pages(sent)
        burst = self._advance(word.context)
        self.retries = len(self.stalled)
        # An attempt on no symbols, or a group's last, which is made even in silence, tells nothing.
        is_telling = sent and not (protocol.has_groups and sent == most)
        self.pacer.learn(sent, failures, decoded, failed if is_telling else 0)
        return burst

    def _whole(self, payload: bytes) -> int:
        """A mask of all the blocks of a group."""
        return 2 ** -(-len(payload) // self.protocol.config.block_bytes) - 1

    def _most(self, flight: Flight) -> int:
        return self.protocol.subpasses(self._length(flight))

    def _length(self, flight: Flight) -> int:
        """That of the group's last block."""
        return (len(flight.payload) - 1) % self.protocol.config.block_bytes + 1

    def _advance(self, context: int, may_yield: bool = False) -> Transmission | None:
        """Send a group's next burst if the receiver has pages for it, or else let it wait."""
        flight, protocol = self.flights[context], self.protocol
        others = sum(one.pages for one in self.flights.values()) - flight.pages
        if flight.active:
            blocks, start, stop = flight.active, flight.stop, flight.wanted
            pages = blocks.bit_count() * protocol.pages(stop)
            fits = others + pages <= protocol.config.store_pages
            if not fits and may_yield:  # a burst of no symbols frees the blocks' pages
                start, stop, pages, fits, self.is_congested = 0, 0, flight.pages, True, True
        else:
            start, stop = 0, min(self.pacer.first, self._most(flight))
            blocks = self._first_blocks(flight, stop)
            pages = blocks.bit_count() * protocol.pages(stop)
            is_pressed = self.is_congested or any(self.flights[at].active for at in self.stalled)
            fits = not others or (others + pages <= protocol.first_pages and not is_pressed)
        if not fits:
            flight.stalled = True
            self.stalled.append(context)
            return None
        flight.failures *= bool(start) or not protocol.has_groups
        flight.active, flight.start, flight.stop, flight.pages = blocks, start, stop, pages
        flight.turn, flight.visits, flight.missed = (flight.turn + 1) % 2**TURN_BITS, 0, False
        return self._burst(context)

    def _first_blocks(self, flight: Flight, subpasses: int) -> int:
        """The lowest undecoded blocks that one first burst can take: at least one."""
        protocol, pages = self.protocol, self.protocol.pages(subpasses)
        most = min(
            protocol.config.group_blocks >> flight.round,
            protocol.first_subpasses // subpasses,
            protocol.first_pages // pages if pages else protocol.config.group_blocks,
        )
        return sum(1 << place for place in places(flight.undecoded)[: max(1, most)])

    def _header(self, context: int, carries: Carries) -> Header:
        flight = self.flights[context]
        group = flight.number, flight.turn, flight.round, self._length(flight), int(flight.ends)
        header = Header(carries, self.session, context, *group)
        if not self.protocol.has_groups:
            return header
        last = (len(flight.payload) - 1) // self.protocol.config.block_bytes
        span = {"start": flight.start, "stop": flight.stop}
        return header._replace(last=last, mask=flight.active, need=self.pacer.need, **span)

    def _burst(self, context: int) -> Transmission:
        flight = self.flights[context]
        header = self._header(context, Carries.NEXT if flight.start else Carries.FIRST)
        return Transmission(header, flight.payload, flight.start, flight.stop)
