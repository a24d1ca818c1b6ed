"""The receiving end. Its state and its words depend only on the order of four kinds of event."""

from dataclasses import dataclass
from typing import NamedTuple

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import SESSION_BITS, TURN_BITS, Carries, Protocol, Says
from spinal_golden.protocol.words import Feedback, Header, scrambled


class Piece(NamedTuple):
    """A decoded block: a piece of a packet."""

    payload: bytes
    ends: bool


@dataclass
class Listening:
    """A block that has been heard of, and has not decoded."""

    header: Header  # of its latest turn
    answer: Says | None  # None while the decoder works on it


class Receiver:
    """The events are `hear`, `conclude`, `deliver` and `reopen`. Each causes at most one word."""

    def __init__(self, config: Config) -> None:
        self.protocol = Protocol(config)
        self.session = 0  # 0 until a header has come
        self.closing = False  # the old session's blocks are being thrown away
        self.offered = False  # the sender has not used the session yet
        self.base = 0  # the next block to deliver
        self.untold = 0  # blocks delivered since the last word
        self.listening: dict[int, Listening] = {}  # by context
        self.held: dict[int, Piece] = {}  # by number
        self.blocks = self.attempts = self.restarts = self.resets = 0

    def hear(self, header: Header) -> tuple[bool, Feedback | None]:
        """Act on a header: say whether its symbols go to the decoder, and what to answer now."""
        if self.closing:
            return False, None
        if header.session != self.session or not self.session:
            if self.offered:
                return False, self._word(Says.WELCOME)
            self.resets += bool(self.session)
            self.session = (self.session or header.session) % (2**SESSION_BITS - 1) + 1
            self.closing = True
            return False, None
        self.offered = False
        behind = self.protocol.distance(self.base, header.number) >= self.protocol.window
        if behind or header.number in self.held:
            return False, self._word(Says.DECODED, header)
        if block := self.listening.get(header.context):
            if block.answer is None:
                return False, None
            if header.turn != (block.header.turn + 1) % 2**TURN_BITS:
                return False, self._word(block.answer, header)
            self.restarts += header.round != block.header.round
        if header.carries == Carries.NOTHING:
            self.listening[header.context] = Listening(header, Says.MISSED)
            return False, self._word(Says.MISSED, header)
        self.listening[header.context] = Listening(header, None)
        return True, None

    def conclude(self, context: int, payload: bytes | None) -> Feedback:
        """Act on the end of an attempt, which has a payload if it decoded."""
        block = self.listening[context]
        header = block.header
        self.attempts += 1
        if payload is None:
            block.answer = Says.MORE
            return self._word(Says.MORE, header)
        del self.listening[context]
        self.held[header.number] = Piece(scrambled(payload, header.round), bool(header.ends))
        self.blocks += 1
        return self._word(Says.DECODED, header)

    def deliver(self) -> tuple[Piece, Feedback | None]:
        """Hand on block `base`, which must be held, and tell the sender if no other word will."""
        number, self.base = self.base, self.protocol.distance(-1, self.base)
        piece = self.held.pop(number)
        self.untold += 1
        due = self.untold >= self.protocol.window // 4 or not (self.held or self.listening)
        if self.closing or not due:
            return piece, None
        return piece, self._word(Says.DECODED, Header(number=number))

    def reopen(self) -> Feedback:
        """Finish `closing`: forget every block, and offer the new session."""
        self.closing, self.offered, self.base = False, True, 0
        self.listening, self.held = {}, {}
        return self._word(Says.WELCOME)

    def _word(self, says: Says, about: Header = Header()) -> Feedback:  # noqa: B008 (immutable)
        self.untold = 0
        return Feedback(says, self.session, about.context, about.number, about.turn, self.base)
