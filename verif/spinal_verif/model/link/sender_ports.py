"""The sender, judged from its ports: each burst has a reason, and the golden encoder's symbols."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spinal_golden.code.config import Config
from spinal_golden.code.constellation import sent_points
from spinal_golden.code.frame import frame
from spinal_golden.codec.encoder import encode
from spinal_golden.protocol.constants import ROUND_BITS, TURN_BITS, Carries, Says
from spinal_golden.protocol.words import Feedback, Header, scrambled, unpack
from spinal_rtl.link_ports import EMPTY_BITS
from spinal_rtl.ports import encoder_streams
from spinal_verif.model.beats import symbol_beats
from spinal_verif.model.link.board import Board, Samples


class Sent(NamedTuple):
    """A burst or a poll that has left: its header, its symbols' places in the block, its beats."""

    header: Header
    start: int
    stop: int
    words: list[int]


@dataclass
class _Flight:
    """A context's block, and its latest burst."""

    index: int  # the block's place in its session, which does not wrap
    sent: Sent
    answer: int | None = None  # to that burst
    decoded: bool = False


@dataclass
class _Session:
    """A welcome drops the packets under way, and the ports do not show how many those are.

    So `origins` has every block that may have been the session's first, until the bursts tell.
    """

    name: int
    origins: list[int] = field(default_factory=list)
    begun: int = 0
    base: int = 0
    flights: dict[int, _Flight] = field(default_factory=dict)


class SenderPorts(Board):
    core = "sender"

    def __init__(self, config: Config, samples: Samples) -> None:
        super().__init__(config, samples)
        self.on_header: list[Callable[[Sent], None]] = []  # once a burst is whole, before its check
        self.on_resume: list[Callable[[], None]] = []  # at the first burst of any later session
        # By session and number, what a block may be, as last scrambled.
        self.payloads: dict[tuple[int, int], list[bytes]] = {}
        self._stream = encoder_streams(config)["m_axis_sym"]
        self._points = np.asarray(sent_points(config), np.int64)
        self._longest = frame(config, config.block_bytes).max_symbols
        self._start()

    def _start(self) -> None:
        self._blocks: list[tuple[bytes, bool]] = []  # every one taken, and if it ends its packet
        self._open, self._packet_bytes, self._used = bytearray(), 0, 0
        self._sessions = deque([_Session(0)])  # the first is on the air, the last was welcomed last
        self._beats: list[tuple[int, int]] = []
        self._welcomes = 0
        self._counts = dict.fromkeys(("blocks", "attempts", "symbols", "restarts"), 0)

    def on_sender_reset(self) -> None:
        self.samples["reset.of:idle_sender" if self.at_rest else "reset.of:busy_sender"] += 1
        self._start()

    def on_s_axis_data(self, byte: int, _: int, last: int) -> None:
        size = self.config.block_bytes
        self._open.append(byte)
        self._packet_bytes += 1
        if last or len(self._open) == size:
            self._blocks.append((bytes(self._open), bool(last)))
            self._open.clear()
        if last:
            length, self._packet_bytes = self._packet_bytes, 0
            self.samples["packet.length:one_byte"] += length == 1
            self.samples["packet.length:one_block"] += length == size
            self.samples["packet.length:many_blocks"] += length > 2 * size

    def on_s_axis_feedback(self, bits: int, *_: int) -> None:
        word, session = Feedback(*unpack(bits, self.protocol.feedback_widths)), self._sessions[-1]
        if word.says == Says.WELCOME and word.session != session.name:
            self._sessions.append(_Session(word.session))
            self._welcomes += 1
            self.samples["session"] += 1
        if word.says == Says.WELCOME or word.session != session.name:
            return
        if (ahead := self.protocol.distance(session.base, word.base)) <= self._unsettled(session):
            session.base += ahead
        flight = session.flights.get(word.context)
        if flight and flight.sent.header.number == word.number:
            if word.says == Says.DECODED:
                flight.decoded = True
            elif word.turn == flight.sent.header.turn and not flight.decoded:
                flight.answer = word.says

    @staticmethod
    def _unsettled(session: _Session) -> int:
        return session.begun - session.base

    def on_m_axis_air(self, data: int, user: int, last: int) -> None:
        self._beats.append((data, user))
        self.compared += 1
        self.require(len(self._beats) <= self._longest, "a burst is longer than a whole block")
        if not last:
            return
        (words, users), self._beats = map(list, zip(*self._beats, strict=True)), []
        widths, slots = self.protocol.header_widths, self._stream.data.slots
        bits, empty = divmod(user, 2**EMPTY_BITS)
        header, symbols = Header(*unpack(bits, widths)), len(words) * slots - empty
        steady = (bits % 2 ** sum(widths.values())) << EMPTY_BITS
        wanted = [steady] * (len(words) - 1) + [steady | empty]
        self.compare_beats("m_axis_air tuser", str(header), users, wanted)
        self.samples["header"] += 1
        self._counts["symbols"] += symbols
        session = self._session_of(header)
        flight = session.flights.get(header.context)
        start = flight.sent.stop if flight and header.carries == Carries.NEXT else 0
        if flight and flight.answer == Says.MISSED and header.number == flight.sent.header.number:
            start = flight.sent.start
        sent = Sent(header, start, start + symbols, words)
        for listener in self.on_header:
            listener(sent)
        if header.carries == Carries.NOTHING:
            self._check_poll(session, flight, sent, symbols)
            return
        self.require(0 <= empty < slots, f"a burst ends with {empty} empty slots")
        if self.protocol.distance(header.number, session.begun):
            index = self._check_further_burst(flight, sent)
        else:
            index = self._check_first_burst(session, flight, header)
        session.flights[header.context] = _Flight(index, sent)
        self._check_symbols(session, index, sent)

    def _session_of(self, header: Header) -> _Session:
        while self._sessions and self._sessions[0].name != header.session:
            old = self._sessions.popleft()
            self._used = old.origins[0] + old.begun if old.origins else self._used
        self.require(self._sessions, f"{header} is of a session that no welcome has named")
        return self._sessions[0]

    def _check_poll(
        self, session: _Session, flight: _Flight | None, sent: Sent, symbols: int
    ) -> None:
        header = sent.header
        self.compare("a poll", {"symbols": symbols, "tdata": sent.words}, _NO_SYMBOLS)
        if header.length:
            self.require(flight, f"{header} asks after no block")
            assert flight
            wanted = flight.sent.header._replace(carries=Carries.NOTHING)
            self.samples["poll.for:block"] += 1
        else:
            wanted = Header(session=session.name, number=self.protocol.distance(1, session.begun))
            self.samples["poll.for:base" if session.name else "poll.for:session"] += 1
            self.samples["ask_base"] += bool(session.name)
        self.compare("a poll", header._asdict(), wanted._asdict())

    def _check_first_burst(self, session: _Session, old: _Flight | None, header: Header) -> int:
        self.require(session.name, f"{header} comes before any welcome")
        self.require(header.context < self.config.contexts, f"{header} names no context")
        is_free = not old or old.decoded or old.index < session.base
        self.require(is_free, f"{header} takes the context of a block that is under way")
        self.require(
            self._unsettled(session) < self.protocol.window, f"{header} is past the window"
        )
        wanted = {"carries": Carries.FIRST, "turn": 0, "round": 0}
        self.compare("a first burst's header", header._asdict(), wanted)
        if not session.begun:
            unused = range(self._used, len(self._blocks))
            session.origins = [at for at in unused if not at or self._blocks[at - 1][1]]
            for listener in self.on_resume if self._welcomes > 1 else ():
                listener()
        session.begun += 1
        self._counts["blocks"] += 1
        self._counts["attempts"] += 1
        self.samples["burst.is:first"] += 1
        if self._unsettled(session) == self.protocol.window:
            self.samples.update(("window_full", "stall.effect:window_full"))
        return session.begun - 1

    def _check_further_burst(self, flight: _Flight | None, sent: Sent) -> int:
        """A block gets another burst only after a "more" or a "missed" for its latest one."""
        header = sent.header
        self.require(flight and flight.answer, f"{header} follows no word that asks for it")
        assert flight
        before = flight.sent
        wanted = before.header._replace(turn=(before.header.turn + 1) % 2**TURN_BITS)
        if flight.answer == Says.MISSED:
            kind = "next_again" if before.start else "first_again"
            self.compare("a burst that is sent again", sent._asdict(), {"stop": before.stop})
        elif before.stop < frame(self.config, before.header.length).max_symbols:
            kind, wanted = "next", wanted._replace(carries=Carries.NEXT)
        else:
            kind, round_ = "restart", (before.header.round + 1) % 2**ROUND_BITS
            wanted = wanted._replace(carries=Carries.FIRST, round=round_)
            self._counts["restarts"] += 1
            self.samples["restart"] += 1
        self._counts["attempts"] += flight.answer == Says.MORE
        self.compare("a further burst's header", header._asdict(), wanted._asdict())
        self.samples[f"burst.is:{kind}"] += 1
        return flight.index

    def _check_symbols(self, session: _Session, index: int, sent: Sent) -> None:
        header, blocks = sent.header, self._blocks
        origins = [at for at in session.origins if at + index < len(blocks)]
        self.require(origins, f"{header} is of a block that has not come in")
        shaped = [at for at in origins if _shape(*blocks[at + index]) == header[-2:]]
        length, ends = _shape(*blocks[origins[0] + index])
        if not shaped:
            self.compare("a burst's header", header._asdict(), {"length": length, "ends": ends})
        most = frame(self.config, header.length).max_symbols
        self.require(sent.stop <= most, f"{header} goes past the block's {most} symbols")
        payloads = {at: scrambled(blocks[at + index][0], header.round) for at in shaped}
        golden = {payload: self.words_of(payload, sent) for payload in set(payloads.values())}
        session.origins = [at for at in shaped if golden[payloads[at]] == sent.words]
        if not session.origins:
            wanted = golden[payloads[shaped[0]]]
            self.compare_beats("m_axis_air tdata", str(header), sent.words, wanted)
        self.payloads[header.session, header.number] = [payloads[at] for at in session.origins]
        self.samples[f"block.length:{header.length}"] += 1
        if sent.stop == most and not sent.start:
            self.samples.update(("whole_block", "burst.is:whole_block"))

    def words_of(self, payload: bytes, sent: Sent) -> list[int]:
        """The tdata of each beat, if a burst were of this payload."""
        passes = -(-sent.stop // self.config.levels(len(payload)))
        labels = encode(self.config, payload, passes)[sent.start : sent.stop]
        symbols = {"point": self._points[labels], "label": labels}
        return [beat.tdata for beat in symbol_beats(self._stream, 0, symbols, 0, False)]

    @property
    def at_rest(self) -> bool:
        session = self._sessions[-1]
        return bool(session.name) and not self._unsettled(session)

    def on_sender_idle(self) -> None:
        self.require(self.at_rest, "idle is high with blocks that are not known to be delivered")
        self.samples.update(("idle", "idle.end:sender"))

    def check_counts(self, counts: dict[str, int]) -> None:
        """The ports do not show how many words of an old session still counted."""
        names = self._counts if self._welcomes <= 1 else ("symbols", "restarts")
        self.compare("a counter", counts, {name: self._counts[name] for name in names})


_NO_SYMBOLS = {"symbols": 0, "tdata": [0]}


def _shape(payload: bytes, ends: bool) -> tuple[int, int]:
    """What a header says of a block."""
    return len(payload), int(ends)
