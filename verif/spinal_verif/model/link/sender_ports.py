"""The sender, judged from its ports: each burst has a reason, and the golden encoder's symbols."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.protocol.constants import CHECK_BYTES, ROUND_BITS, TURN_BITS, Carries, Says
from spinal_golden.protocol.packets import sealed
from spinal_golden.protocol.words import Feedback, Header, unpack
from spinal_rtl.link_ports import EMPTY_BITS
from spinal_verif.model.link.board import Board, Samples
from spinal_verif.model.link.bursts import air_words


class Sent(NamedTuple):
    """A burst or a poll that has left.

    With groups, `start` and `stop` are the header's. Without, they count the block's symbols.
    """

    header: Header
    start: int
    stop: int
    words: list[int]
    empty: int


class _Cut(NamedTuple):
    """Where a group lies in the packets that have come in."""

    packet: int
    place: int  # among the groups of that packet
    size: int
    ends: bool


@dataclass
class _Flight:
    """A process's group, and its latest burst."""

    index: int  # the group's place in its session, which does not wrap
    sent: Sent
    undecoded: int
    is_repeat: bool = False  # that burst was sent again
    answer: Feedback | None = None  # to that burst
    decoded: bool = False


@dataclass
class _Session:
    """A welcome drops the packets under way, and the ports do not show how many those are.

    So `origins` has every group that may have been the session's first, until the bursts tell.
    """

    name: int
    origins: list[int] = field(default_factory=list)
    begun: int = 0
    base: int = 0
    flights: dict[int, _Flight] = field(default_factory=dict)

    @property
    def unsettled(self) -> int:
        return self.begun - self.base


class SenderPorts(Board):
    core = "sender"

    def __init__(self, config: Config, samples: Samples) -> None:
        super().__init__(config, samples)
        self.on_header: list[Callable[[Sent], None]] = []  # once a burst is whole, before its check
        self.on_resume: list[Callable[[], None]] = []  # at the first burst of any later session
        self.payloads: dict[tuple[int, int], list[bytes]] = {}  # what a group may be, by its name
        self._longest = config.group_blocks * frame(config, config.block_bytes).max_symbols
        self._start()

    def _start(self) -> None:
        self._packets, self._used, self.is_trusting = [bytearray()], 0, True
        self._cuts: list[_Cut] = []
        self._sessions = deque([_Session(0)])  # the first is on the air, the last was welcomed last
        self._beats: list[tuple[int, int]] = []
        self._welcomes = 0
        self._counts = dict.fromkeys(("blocks", "attempts", "symbols", "restarts"), 0)

    def on_sender_reset(self) -> None:
        self.samples["reset.of:idle_sender" if self.at_rest else "reset.of:busy_sender"] += 1
        self._start()

    def on_s_axis_data(self, byte: int, _: int, last: int) -> None:
        size, packet, number = self.protocol.group_bytes, self._packets[-1], len(self._packets) - 1
        packet.append(byte)
        if not last:
            if len(packet) % size == 0:
                self._cuts.append(_Cut(number, len(packet) // size - 1, size, False))
            return
        whole = len(packet) + CHECK_BYTES * self.protocol.has_groups
        for place in range((len(packet) - 1) // size, -(-whole // size)):
            rest = whole - place * size
            self._cuts.append(_Cut(number, place, min(size, rest), rest <= size))
        self._packets.append(bytearray())
        self.samples["packet.length:one_byte"] += len(packet) == 1
        self.samples["packet.length:one_block"] += len(packet) == self.config.block_bytes
        self.samples["packet.length:many_blocks"] += len(packet) > 2 * size
        self.samples["packet.length:check_spills"] += (whole - 1) // size > (
            len(packet) - 1
        ) // size

    def on_s_axis_feedback(self, bits: int, *_: int) -> None:
        word, session = Feedback(*unpack(bits, self.protocol.feedback_widths)), self._sessions[-1]
        if word.says == Says.WELCOME and word.session != session.name:
            self._sessions.append(_Session(word.session))
            self._welcomes += 1
            self.samples["session"] += 1
        if word.says == Says.WELCOME or word.session != session.name:
            return
        if (ahead := self.protocol.distance(session.base, word.base)) <= session.unsettled:
            session.base += ahead
        flight = session.flights.get(word.context)
        if flight and flight.sent.header.number == word.number:
            if word.says == Says.DECODED:
                flight.decoded = True
            elif word.turn == flight.sent.header.turn and not (flight.decoded or flight.answer):
                flight.answer = word

    def on_m_axis_air(self, data: int, user: int, last: int) -> None:
        self._beats.append((data, user))
        self.compared += 1
        self.require(len(self._beats) <= self._longest, "a burst is longer than a whole group")
        if not last:
            return
        (words, users), self._beats = map(list, zip(*self._beats, strict=True)), []
        widths, slots = self.protocol.header_widths, self.config.symbols_per_beat
        bits, empty = divmod(user, 2**EMPTY_BITS)
        header, symbols = Header(*unpack(bits, widths)), len(words) * slots - empty
        steady = (bits % 2 ** sum(widths.values())) << EMPTY_BITS
        wanted = [steady] * (len(words) - 1) + [steady | empty]
        self.compare_beats("m_axis_air tuser", str(header), users, wanted)
        self.samples["header"] += 1
        self._counts["symbols"] += symbols
        session = self._session_of(header) if self.is_trusting else _Session(0)
        flight = session.flights.get(header.context)
        sent = Sent(header, *self._span(flight, header, symbols), words, empty)
        for listener in self.on_header:
            listener(sent)
        if not self.is_trusting:
            return
        if header.carries == Carries.NOTHING:
            self._check_poll(session, flight, sent)
            return
        if self.protocol.distance(header.number, session.begun):
            flight = self._check_further_burst(flight, sent)
        else:
            flight = self._check_first_burst(session, flight, sent)
        session.flights[header.context] = flight
        self._check_symbols(session, flight.index, sent)

    def _span(self, flight: _Flight | None, header: Header, symbols: int) -> tuple[int, int]:
        if self.protocol.has_groups:
            return header.start, header.stop
        start = 0
        if flight and header.carries == Carries.NEXT:
            is_repeat = header.turn == flight.sent.header.turn or (
                flight.answer and flight.answer.says == Says.MISSED
            )
            start = flight.sent.start if is_repeat else flight.sent.stop
        return start, start + symbols

    def _most(self, header: Header) -> int:
        """What `stop` is once a block has had all its passes."""
        if self.protocol.has_groups:
            return self.protocol.most_subpasses
        return frame(self.config, header.length).max_symbols

    def _session_of(self, header: Header) -> _Session:
        while self._sessions and self._sessions[0].name != header.session:
            old = self._sessions.popleft()
            self._used = old.origins[0] + old.begun if old.origins else self._used
        self.require(self._sessions, f"{header} is of a session that no welcome has named")
        return self._sessions[0]

    def _check_header(self, what: str, found: Header, wanted: Header) -> None:
        """The need is the burst rule's, of which the ports show too little."""
        self.compare(what, found._asdict(), wanted._replace(need=found.need)._asdict())

    def _check_poll(self, session: _Session, flight: _Flight | None, sent: Sent) -> None:
        header, nothing = sent.header, {"words": [0], "empty": self.config.symbols_per_beat}
        self.compare("a poll", sent._asdict(), nothing)
        if header.length:
            self.require(flight, f"{header} asks after no group")
            assert flight
            wanted = flight.sent.header._replace(carries=Carries.NOTHING)
            self.samples["poll.for:block"] += 1
        else:
            wanted = Header(session=session.name, number=self.protocol.distance(1, session.begun))
            self.samples["poll.for:base" if session.name else "poll.for:session"] += 1
            self.samples["ask_base"] += bool(session.name)
        self._check_header("a poll", header, wanted)

    def _check_first_burst(self, session: _Session, old: _Flight | None, sent: Sent) -> _Flight:
        header, window = sent.header, self.protocol.window
        self.require(session.name, f"{header} comes before any welcome")
        self.require(header.context < self.protocol.processes, f"{header} names no process")
        is_free = not old or old.decoded or old.index < session.base
        self.require(is_free, f"{header} takes the process of a group that is under way")
        self.require(session.unsettled < window, f"{header} is past the window")
        flight = _Flight(session.begun, sent, 2 ** (header.last + 1) - 1)
        self._check_opening(flight, sent, header._replace(turn=0, round=0))
        if not session.begun:
            unused = range(self._used, len(self._cuts))
            session.origins = [at for at in unused if not self._cuts[at].place]
            for listener in self.on_resume if self._welcomes > 1 else ():
                listener()
        session.begun += 1
        self._counts["blocks"] += header.last + 1
        self._counts["attempts"] += header.last + 1
        self.samples["burst.is:first"] += 1
        self.samples[f"group.blocks:{header.last + 1}"] += 1
        if session.unsettled == window:
            self.samples.update(("window_full", "stall.effect:window_full"))
        return flight

    def _check_opening(self, flight: _Flight, sent: Sent, wanted: Header) -> None:
        """A burst that starts blocks takes the lowest of those that are undecoded."""
        header = sent.header
        mask = flight.undecoded % 2 ** header.mask.bit_length()
        wanted = wanted._replace(carries=Carries.FIRST, mask=mask, start=0, stop=header.stop)
        self._check_header("a first burst's header", header, wanted)
        has_blocks = mask or not self.protocol.has_groups
        self.require(has_blocks and sent.stop, f"{header} begins no block")
        self.samples["burst.is:shortened"] += mask != flight.undecoded

    def _check_further_burst(self, flight: _Flight | None, sent: Sent) -> _Flight:
        """A group gets a new turn only after a "more" or a "missed" for its latest one."""
        header = sent.header
        if flight and flight.is_repeat and header.turn == flight.sent.header.turn:
            self._check_repeat(flight.sent, sent, flight.sent.header, "unanswered")
            return flight
        self.require(flight and flight.answer, f"{header} follows no word that asks for it")
        assert flight and flight.answer
        before, word = flight.sent, flight.answer
        wanted = before.header._replace(turn=(before.header.turn + 1) % 2**TURN_BITS)
        following = _Flight(flight.index, sent, flight.undecoded & ~word.mask)
        if word.says == Says.MISSED:
            self._check_repeat(
                before, sent, wanted, "next_again" if before.start else "first_again"
            )
            following.is_repeat = True
            return following
        self._counts["attempts"] += word.failed if self.protocol.has_groups else 1
        active = before.header.mask & ~word.mask
        if before.stop in (0, self._most(before.header)):
            kind, round_ = "restart", (before.header.round + 1) % 2**ROUND_BITS
            self._check_opening(following, sent, wanted._replace(round=round_))
            self._counts["restarts"] += 1
            self.samples["restart"] += 1
        elif self.protocol.has_groups and not active:
            kind = "rest_of_group"
            self._check_opening(following, sent, wanted)
        elif self.config.store_pages and not sent.stop:
            kind, wanted = "yield", wanted._replace(carries=Carries.FIRST, start=0, stop=0)
            self._check_header("a yielding header", header, wanted._replace(mask=active))
            self.samples["yield"] += 1
        else:
            kind, span = "next", {"start": before.header.stop, "stop": header.stop}
            wanted = wanted._replace(carries=Carries.NEXT, mask=active, **span)
            self._check_header("a further burst's header", header, wanted)
            self.require(sent.start < sent.stop, f"{header} adds no symbols")
        self.samples[f"burst.is:{kind}"] += 1
        return following

    def _check_repeat(self, before: Sent, sent: Sent, wanted: Header, kind: str) -> None:
        self.compare("a burst that is sent again", sent._asdict(), {"stop": before.stop})
        self._check_header("a further burst's header", sent.header, wanted)
        self.samples[f"burst.is:{kind}"] += 1

    def _payload(self, cut: _Cut, header: Header) -> bytes:
        data, size = bytes(self._packets[cut.packet]), self.protocol.group_bytes
        if self.protocol.has_groups and (cut.place + 1) * size > len(data):
            data = sealed(data, header.session, self.protocol.distance(cut.place, header.number))
        return data[cut.place * size :][:size]

    def _shape(self, cut: _Cut) -> dict[str, int]:
        """What a header says of a group."""
        last, rest = divmod(cut.size - 1, self.config.block_bytes)
        return {"length": rest + 1, "ends": cut.ends, "last": last}

    def _check_symbols(self, session: _Session, index: int, sent: Sent) -> None:
        header, cuts, fields = sent.header, self._cuts, sent.header._asdict()
        origins = [at for at in session.origins if at + index < len(cuts)]
        self.require(origins, f"{header} is of a group that has not come in")
        shaped = [at for at in origins if self._shape(cuts[at + index]).items() <= fields.items()]
        if not shaped:
            self.compare("a burst's header", fields, self._shape(cuts[origins[0] + index]))
        most = self._most(header)
        self.require(sent.stop <= most, f"{header} goes past the block's last pass")
        payloads = {at: self._payload(cuts[at + index], header) for at in shaped}
        golden = {
            payload: air_words(self.protocol, payload, header, sent.start, sent.stop)
            for payload in set(payloads.values())
        }
        session.origins = [at for at in shaped if golden[payloads[at]] == (sent.words, sent.empty)]
        if not session.origins:
            words, empty = golden[payloads[shaped[0]]]
            self.compare_beats("m_axis_air tdata", str(header), sent.words, words)
            self.compare("a burst's last beat", sent._asdict(), {"empty": empty})
        self.payloads[header.session, header.number] = [payloads[at] for at in session.origins]
        self.samples[f"block.length:{header.length}"] += 1
        if sent.stop == most and not sent.start:
            self.samples.update(("whole_block", "burst.is:whole_block"))

    @property
    def at_rest(self) -> bool:
        session = self._sessions[-1]
        return bool(session.name) and not session.unsettled

    def on_sender_idle(self) -> None:
        is_right = self.at_rest or not self.is_trusting
        self.require(is_right, "idle is high with groups that are not known to be delivered")
        self.samples.update(("idle", "idle.end:sender"))

    def check_counts(self, counts: dict[str, int]) -> None:
        """The ports do not show how many words of an old session still counted."""
        # Nor do they show a restart that was still waiting for pages when its session ended.
        certain = ("symbols",) if self.config.store_pages else ("symbols", "restarts")
        names = self._counts if self._welcomes <= 1 else certain
        wanted = {name: self._counts[name] for name in names}
        self.compare("a counter", counts, wanted if self.is_trusting else {})
