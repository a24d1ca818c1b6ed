"""The sender, given the order of its events: every burst, time-out and count is the model's."""

from collections import deque

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.protocol.constants import LEAP, Carries, Says
from spinal_golden.protocol.packets import sealed
from spinal_golden.protocol.sender import Sender, Transmission
from spinal_golden.protocol.words import Feedback, Header, unpack
from spinal_verif.model.link.board import Board, Samples
from spinal_verif.model.link.bursts import air_words
from spinal_verif.model.link.sender_ports import SenderPorts, Sent

_VISIT_SLACK = 6  # clocks from the timer's end to a visit by a sender that is at rest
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
        self._packet, self._in_packet, self._spoiled = bytearray(), False, False
        self._first_number = 0  # of that packet's first group
        self._groups: deque[tuple[bytes, bool]] = deque()
        self._words: deque[Feedback] = deque()
        self._unissued: deque[Transmission] = deque()
        self._unsent: deque[Transmission] = deque()
        self._ends: deque[bool] = deque()  # of the groups from the model's `base` on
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
        size, packet = self.protocol.group_bytes, self._packet
        if not packet:
            self._first_number = self.protocol.distance(-len(self._groups), self.model.number)
        packet.append(byte)
        self._owed += last
        if not last and len(packet) % size:
            return
        start, data = (len(packet) - 1) // size * size, bytes(packet)
        if last and self.protocol.has_groups:
            data = sealed(data, self.model.session, self._first_number)
        for at in range(start, len(data), size):
            self._groups.append((data[at : at + size], bool(last) and at + size >= len(data)))
        if last:
            packet.clear()

    def on_s_axis_feedback(self, bits: int, *_: int) -> None:
        self._last_beat = self.clock
        self._words.append(Feedback(*unpack(bits, self.protocol.feedback_widths)))

    def on_sender_flush(self) -> None:
        self.require(self._flush_due, "a session ends with no welcome")
        self._flush_due, self._spoiled = False, self._in_packet
        self.samples["reset.effect:packet_spoiled"] += self._spoiled
        self.samples["reset.effect:packet_dropped"] += self._owed
        self._dropped, self._owed = self._dropped + self._owed, 0
        self._packet.clear()
        self._groups.clear()

    def _other_event(self) -> None:
        self.require(not self._flush_due, "the old session's packets are not dropped")
        self._undisturbed, self._last_event = False, self.clock

    def _issue(self, sent: Transmission | None) -> None:
        if sent:
            self._unissued.append(sent)

    def on_sender_begin(self, context: int, length: int, is_last: int, last: int = 0) -> None:
        self._other_event()
        model = self.model
        self.require(model.can_begin, "a group begins with no free process, or past the window")
        payload, ends = self.take(self._groups, "a whole group")
        found = {"context": context, "bytes": last * self.config.block_bytes + length}
        wanted = {"context": model.free[0], "bytes": len(payload), "ends": ends}
        self.compare("a new group", found | {"ends": is_last}, wanted, "u_cutter u_dispatcher")
        self._ends.append(ends)
        self._issue(model.begin(payload, ends))
        self.samples["pages.wait:new_group"] += bool(model.stalled)

    def on_sender_retry(self) -> None:
        self._other_event()
        model = self.model
        self.require(model.retries, "a group tries for pages out of turn", "u_dispatcher")
        is_further = model.flights[model.stalled[0]].active
        self._issue(sent := model.retry())
        self.samples["pages.wait:in_vain" if not sent else "pages.wait:rewarded"] += 1
        self.samples["pages.wait:further_burst"] += bool(is_further)

    def on_sender_flags(self, up: int, progress: int) -> None:
        model = self.model
        wanted = {"up": model.is_up, "progress": model.makes_progress}
        self.compare("an output", {"up": up, "progress": progress}, wanted, "u_watchman")
        self.samples["flag.falls:up"] += bool(model.session and not up)
        self.samples["flag.falls:progress"] += bool(model.session and not progress)

    def on_sender_hear(self, *fields: int) -> None:
        self.require(not self._must_visit, "a visit is due first")
        self._other_event()
        model, word = self.model, self.take(self._words, "a feedback word")
        self.compare("a queued word", Feedback(*fields)._asdict(), word._asdict(), "u_words")
        kind, base, aim = self._kind(word), model.base, model.pacer.aim
        self._issue(model.hear(word))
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
        if flight is None or flight.number != word.number or flight.stalled:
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
        self._issue(model.visit())
        self.samples["visit.does:find_decoded"] += model.blocks - blocks
        self._must_visit, self._last_visit, self._last_event = False, now, self.clock
        self._undisturbed = not (self._unissued or self._unsent) and model.blocks == blocks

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
        elif not self.protocol.has_groups:  # such a poll has no span
            del wanted["start"], wanted["stop"]
        self.compare("a burst's order", found, wanted, "u_dispatcher")
        self._unsent.append(sent)

    def _left(self, found: Sent) -> None:
        self._last_beat = self.clock = self._ports.clock
        sent = self.take(self._unsent, "a burst to send", _AFTER_DISPATCH)
        self.compare(
            "m_axis_air header", found.header._asdict(), sent.header._asdict(), _AFTER_DISPATCH
        )
        span = 0, 0
        if sent.stop:
            shape = frame(self.config, sent.header.length)
            span = shape.symbols_after(sent.start), shape.symbols_after(sent.stop)
        words, empty = air_words(self.protocol, sent.payload, sent.header, *span)
        place = str(sent.header)
        self.compare_beats("m_axis_air tdata", place, found.words, words, _AFTER_DISPATCH)
        self.compare("a burst's last beat", found._asdict(), {"empty": empty}, _AFTER_DISPATCH)

    @property
    def at_rest(self) -> bool:
        waiting = self._unissued or self._unsent or self._groups or self._words or self._ends
        return bool(self.model.session) and not (waiting or self.model.flights)

    def on_sender_idle(self) -> None:
        self.check_idle(self.at_rest, self._last_beat)

    def check_counts(self, counts: dict[str, int]) -> None:
        self.require(self.at_rest, "work is left over")
        wanted = {name: getattr(self.model, name) for name in ("blocks", "attempts", "restarts")}
        wanted |= {"delivered": self._delivered, "dropped": self._dropped}
        self.compare("a counter", counts, wanted, "u_dispatcher u_ledger u_cutter u_statistics")
