"""The sender, given the order of its events: every burst, time-out and count is the model's."""

from collections import deque

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.protocol.constants import LEAP, Carries, Says
from spinal_golden.protocol.sender import Sender, Transmission
from spinal_golden.protocol.words import Feedback, Header, unpack
from spinal_verif.model.link.board import Board, Samples
from spinal_verif.model.link.sender_ports import SenderPorts, Sent

_VISIT_SLACK = 4  # clocks from the timer's end to a visit by a sender that is at rest
_FIRST_VISIT_SLACK = 256  # the same, where only the ports tell when the spell began
_AFTER_DISPATCH = "u_cutter u_loader u_encoder u_launcher"


class SenderOrder(Board):
    core = "sender"

    def __init__(self, config: Config, samples: Samples, ports: SenderPorts) -> None:
        super().__init__(config, samples)
        self.settings = 0, 0  # `attempts` and `timeout`; new ones count from the next reset
        self._ports = ports
        ports.on_header.append(self._left)
        self.on_sender_reset()

    def on_sender_reset(self) -> None:
        self.model = Sender(self.config, self.settings[0])
        self._spell = self.protocol.spell(self.settings[1])
        self._open, self._in_packet, self._spoiled = bytearray(), False, False
        self._blocks: deque[tuple[bytes, bool]] = deque()
        self._words: deque[Feedback] = deque()
        self._unissued: deque[Transmission] = deque()
        self._unsent: deque[Transmission] = deque()
        self._ends: deque[bool] = deque()  # of the blocks from the model's `base` on
        self._owed = self._delivered = self._dropped = 0
        self._must_visit, self._flush_due = True, False
        self._last_visit, self._undisturbed = 0, False
        self._last_beat = self._last_event = self.clock

    def on_s_axis_data(self, byte: int, _: int, last: int) -> None:
        self._last_beat, self._in_packet = self.clock, not last
        if self._spoiled:
            self._spoiled = not last
            self._dropped += last
            return
        self._open.append(byte)
        self._owed += last
        if last or len(self._open) == self.config.block_bytes:
            self._blocks.append((bytes(self._open), bool(last)))
            self._open.clear()

    def on_s_axis_feedback(self, bits: int, *_: int) -> None:
        self._last_beat = self.clock
        self._words.append(Feedback(*unpack(bits, self.protocol.feedback_widths)))

    def on_sender_flush(self) -> None:
        self.require(self._flush_due, "a session ends with no welcome")
        self._flush_due, self._spoiled = False, self._in_packet
        self.samples["reset.effect:packet_spoiled"] += self._spoiled
        self.samples["reset.effect:packet_dropped"] += self._owed
        self._dropped, self._owed = self._dropped + self._owed, 0
        self._open.clear()
        self._blocks.clear()

    def _other_event(self) -> None:
        self.require(not self._must_visit, "a visit is due first")
        self.require(not self._flush_due, "the old session's packets are not dropped")
        self._undisturbed, self._last_event = False, self.clock

    def on_sender_begin(self, context: int, length: int, is_last: int) -> None:
        self._other_event()
        model = self.model
        self.require(model.can_begin, "a block begins with no free context, or past the window")
        payload, ends = self.take(self._blocks, "a whole block")
        self._ends.append(ends)
        sent = model.begin(payload, ends)
        found = {"context": context, "length": length, "ends": is_last}
        wanted = {key: getattr(sent.header, key) for key in found}
        self.compare("a new block", found, wanted, "u_cutter u_dispatcher")
        self._unissued.append(sent)

    def on_sender_hear(self, *fields: int) -> None:
        self._other_event()
        model, word = self.model, self.take(self._words, "a feedback word")
        self.compare("a queued word", Feedback(*fields)._asdict(), word._asdict(), "u_words")
        kind, base, aim = self._kind(word), model.base, model.pacer.aim
        if sent := model.hear(word):
            self._unissued.append(sent)
        self.samples[f"feedback.is:{kind}"] += 1
        self._must_visit = kind in ("decoded", "more", "missed")
        if kind == "welcome":
            self._flush_due = True
            self._ends.clear()
            return
        for _ in range(self.protocol.distance(base, model.base)):
            ends = self._ends.popleft()
            self._delivered, self._owed = self._delivered + ends, self._owed - ends
        if change := model.pacer.aim - aim:
            names = ("rise", "leap_up") if change > 0 else ("fall", "leap_down")
            self.samples[f"aim.does:{names[abs(change) >= LEAP]}"] += 1
            self.samples["aim.does:reach_top"] += model.pacer.aim == self.protocol.highest_aim

    def _kind(self, word: Feedback) -> str:
        """Name what the model is about to make of a word."""
        flight, is_ours = self.model.flights.get(word.context), word.session == self.model.session
        if word.says == Says.WELCOME:
            return "welcome_again" if is_ours else "welcome"
        if not is_ours:
            return "old_session"
        if flight is None or flight.number != word.number:
            return "old_block"
        if word.says != Says.DECODED and word.turn != flight.turn:
            return "old_turn"
        return Says(word.says).name.lower()

    def on_sender_visit(self, stalls: int) -> None:
        """A visit with no answer before it waits for the timer, and for nothing else if at rest."""
        model, now = self.model, self.clock - stalls
        if not self._must_visit:
            clocks = (now - self._last_visit) % 2**32
            late = self._undisturbed and clocks > self._spell + _VISIT_SLACK
            if late or clocks < self._spell:
                self._fail_spell(f"took {clocks}")
            self.samples["visit.does:end_silence"] += 1
        blocks = model.blocks
        if sent := model.visit():
            self._unissued.append(sent)
        self.samples["visit.does:find_decoded"] += model.blocks - blocks
        self._must_visit, self._last_visit, self._last_event = False, now, self.clock
        self._undisturbed = not (self._unissued or self._unsent)

    def check_time(self, clock: int) -> None:
        """Fail if a sender at rest has let a spell of silence pass with no visit."""
        silence = clock - max(self._last_event, self._last_beat)
        if silence > self._spell + _FIRST_VISIT_SLACK and self.at_rest:
            self.clock = clock
            self._fail_spell(f"has not ended after {silence}")

    def _fail_spell(self, what: str) -> None:
        detail = f"a spell of {self._spell} clocks {what}"
        self.fail("time-out differs", detail, "u_timer u_dispatcher")

    def on_sender_job(self, start: int, stop: int, *fields: int) -> None:
        """All that the dispatcher was given has been checked, so a wrong job is its own fault."""
        sent = self.take(self._unissued, "a burst to send", "u_dispatcher")
        found = {**Header(*fields)._asdict(), "start": start, "stop": stop}
        wanted = sent.header._asdict()
        if sent.header.carries != Carries.NOTHING:
            wanted |= {"start": sent.start, "stop": sent.stop}
        self.compare("a burst's order", found, wanted, "u_dispatcher")
        self._unsent.append(sent)

    def _left(self, found: Sent) -> None:
        self._last_beat = self.clock = self._ports.clock
        sent = self.take(self._unsent, "a burst to send", _AFTER_DISPATCH)
        self.compare(
            "m_axis_air header", found.header._asdict(), sent.header._asdict(), _AFTER_DISPATCH
        )
        if sent.header.carries != Carries.NOTHING:
            shape = frame(self.config, len(sent.payload))
            start, stop = map(shape.symbols_after, (sent.start, sent.stop))
            symbols = {"symbols": found.stop - found.start}
            self.compare("a burst's size", symbols, {"symbols": stop - start}, _AFTER_DISPATCH)
            if not start:  # the ports' scoreboard holds further bursts to the same payload
                words = self._ports.words_of(sent.payload, found)
                place = str(sent.header)
                self.compare_beats("m_axis_air tdata", place, found.words, words, _AFTER_DISPATCH)

    @property
    def at_rest(self) -> bool:
        waiting = self._unissued or self._unsent or self._blocks or self._words or self._ends
        return bool(self.model.session) and not (waiting or self.model.flights)

    def on_sender_idle(self) -> None:
        self.check_idle(self.at_rest, self._last_beat)

    def check_counts(self, counts: dict[str, int]) -> None:
        self.require(self.at_rest, "work is left over")
        wanted = {name: getattr(self.model, name) for name in ("blocks", "attempts", "restarts")}
        wanted |= {"delivered": self._delivered, "dropped": self._dropped}
        self.compare("a counter", counts, wanted, "u_dispatcher u_ledger u_cutter u_statistics")
