"""The receiving end. Its state and its words depend only on the order of five kinds of event."""

from dataclasses import dataclass, field
from typing import NamedTuple

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import SESSION_BITS, TURN_BITS, Carries, Protocol, Says
from spinal_golden.protocol.packets import scrambled
from spinal_golden.protocol.words import Feedback, Header


class Piece(NamedTuple):
    """A decoded group: a piece of a packet."""

    payload: bytes
    ends: bool
    lap: int = 0  # the bit of its number above its slot


@dataclass
class Listening:
    """A group that has been heard of, and has not decoded."""

    header: Header  # of its latest turn
    answer: Says | None  # None while the decoder works on it
    decoded: dict[int, bytes] = field(default_factory=dict)  # by place
    opened: int = 0  # a mask of the blocks of its last first burst
    is_fed: bool = False  # the decoder has had the whole burst
    attempts: int = 0  # those that the burst asked for, once it is fed, less those that have ended
    failed: int = 0
    lack: int = 0


class Receiver:
    """The events are `hear`, `fed`, `conclude`, `deliver` and `reopen`. Each may cause one word."""

    def __init__(self, config: Config) -> None:
        self.protocol = Protocol(config)
        self.session = 0  # 0 until a header has come
        self.closing = False  # the old session's groups are being thrown away
        self.offered = False  # the sender has not used the session yet
        self.is_broken = False  # the pool has run out, which no right header can cause
        self.base = 0  # the next group to deliver
        self.untold = 0  # groups delivered since the last word
        self.undelivered = 0  # groups heard of, less those delivered
        self.worth = 0  # what the meter says
        self.listening: dict[int, Listening] = {}  # by process
        self.held: dict[int, Piece] = {}  # by slot: the low bits of the number
        self.blocks = self.attempts = self.restarts = self.resets = 0

    def holds(self, number: int) -> bool:
        lap, slot = divmod(number, self.protocol.window)
        return slot in self.held and self.held[slot].lap == lap % 2

    def kind(self, header: Header) -> str:
        """Name what a header is. The first line that fits applies."""
        group, window = self.listening.get(header.context), self.protocol.window
        reach = self.protocol.distance(self.base, header.number)
        if self.closing:
            return "while_closing"
        if header.session != self.session or not self.session:
            return "while_offered" if self.offered else "new_session"
        if not self._is_sound(header):
            return "malformed"
        if self.is_broken or window <= reach < 2 * window:
            return "contradiction"
        if reach >= window:
            return "old_block"
        if not header.length and not (self.holds(header.number) and self.holds(self.base)):
            return "contradiction"
        if self.holds(header.number):
            return "held_block"
        if group and header.group != group.header.group:
            return "contradiction"
        if header.carries == Carries.NEXT and (header.mask or 1) & ~(group.opened if group else 0):
            return "contradiction"
        if group and group.answer is None:
            return "while_decoding"
        if group and header.turn != (group.header.turn + 1) % 2**TURN_BITS:
            return "repeated"
        return "missed" if header.carries == Carries.NOTHING else "burst"

    def _is_sound(self, header: Header) -> bool:
        protocol, is_poll = self.protocol, header.carries == Carries.NOTHING
        if header.context >= protocol.processes or header.length > protocol.config.block_bytes:
            return False
        if is_poll or not protocol.has_groups:
            return is_poll or (header.carries <= Carries.NEXT and header.length > 0)
        has_blocks = header.length > 0 and 0 < header.mask < 2 << header.last
        has_span = header.start <= header.stop <= protocol.most_subpasses
        return header.carries <= Carries.NEXT and has_blocks and has_span

    def hear(self, header: Header) -> tuple[bool, Feedback | None]:
        """Act on a header: say whether its symbols go to the decoder, and what to answer now."""
        kind, group = self.kind(header), self.listening.get(header.context)
        if kind in ("new_session", "contradiction"):
            self.resets += bool(self.session)
            self.session = (self.session or header.session) % (2**SESSION_BITS - 1) + 1
            self.closing = True
        if kind == "while_offered":
            return False, self._word(Says.WELCOME)
        if self.closing or kind == "malformed":
            return False, None
        self.offered = False
        if kind in ("old_block", "held_block"):
            return False, self._word(Says.DECODED, header)
        if group and kind in ("while_decoding", "repeated"):
            return False, None if group.answer is None else self._word(group.answer, header)
        self.restarts += bool(group and header.round != group.header.round)
        self.undelivered += not group
        answer = Says.MISSED if kind == "missed" else None
        decoded, opened = (group.decoded, group.opened) if group else ({}, 0)
        opened = (header.mask or 1) if header.carries == Carries.FIRST else opened
        self.listening[header.context] = Listening(header, answer, decoded, opened)
        return not answer, self._word(answer, header) if answer else None

    def fed(self, context: int, attempts: int, lack: int) -> Feedback | None:
        """The decoder has had a whole burst, and been asked for so many attempts."""
        group = self.listening[context]
        group.is_fed, group.attempts, group.lack = True, group.attempts + attempts, lack
        return self._answer(context)

    def conclude(
        self, context: int, place: int, payload: bytes | None, full: bool = False
    ) -> Feedback | None:
        """Act on the end of an attempt, which has a payload if it decoded."""
        group = self.listening[context]
        self.attempts, group.attempts = self.attempts + 1, group.attempts - 1
        self.is_broken |= full
        if payload is None:
            group.failed += 1
        else:
            group.decoded[place] = scrambled(payload, group.header.round)
            self.blocks += 1
        return self._answer(context)

    def _answer(self, context: int) -> Feedback | None:
        group, size = self.listening[context], self.protocol.config.block_bytes
        header = group.header
        if not group.is_fed or group.attempts:
            return None
        if len(group.decoded) <= header.last:
            group.answer = Says.MORE
            return self._word(Says.MORE, header)
        del self.listening[context]
        payload = b"".join(block for _, block in sorted(group.decoded.items()))
        payload = payload[: header.last * size + header.length]
        lap, slot = divmod(header.number, self.protocol.window)
        self.held[slot] = Piece(payload, bool(header.ends), lap % 2)
        return self._word(Says.DECODED, header)

    def deliver(self) -> tuple[Piece, Feedback | None]:
        """Hand on group `base`, which must be held, and tell the sender if no other word will."""
        number, self.base = self.base, self.protocol.distance(-1, self.base)
        piece = self.held.pop(number % self.protocol.window)
        self.untold, self.undelivered = self.untold + 1, self.undelivered - 1
        due = self.untold >= self.protocol.window // 4 or not self.undelivered
        if self.closing or not due:
            return piece, None
        return piece, self._word(Says.DECODED, Header(number=number))

    def reopen(self) -> Feedback:
        """Finish `closing`: forget every group, and offer the new session."""
        self.closing, self.offered, self.is_broken = False, True, False
        self.listening, self.held, self.base, self.undelivered = {}, {}, 0, 0
        return self._word(Says.WELCOME)

    def _word(self, says: Says, about: Header = Header()) -> Feedback:  # noqa: B008 (immutable)
        self.untold = 0
        address = self.session, about.context, about.number, about.turn
        word = Feedback(says, *address, self.base, worth=self.worth)
        if says != Says.MORE or not self.protocol.has_groups:
            return word
        group = self.listening[about.context]
        mask = sum(1 << place for place in group.decoded)
        return word._replace(mask=mask, failed=group.failed, lack=group.lack)
