"""The sender's scoreboard: every beat and count is the model's, given the order of its events."""

from collections import deque

from spinal_golden.code.config import Config
from spinal_golden.code.constants import constants
from spinal_golden.code.frame import frame
from spinal_golden.codec.encoder import encode
from spinal_golden.protocol.constants import LEAP, Carries
from spinal_golden.protocol.sender import Sender, Transmission
from spinal_golden.protocol.words import Feedback, Header, unpack
from spinal_rtl.link_ports import EMPTY_BITS, sender_streams
from spinal_verif.link.bins import Samples, feedback_kind
from spinal_verif.link.board import Board

_VISIT_SLACK = 4  # clocks from the timer's end to a visit by a sender that is at rest


class SenderBoard(Board):
    core = "sender"

    def __init__(self, config: Config, samples: Samples, attempts: int, timeout: int) -> None:
        super().__init__(config, samples)
        self.settings = attempts, timeout  # new ones count from the next reset
        self._layout = sender_streams(config)["m_axis_air"].data
        self._points = constants(config).sent_points
        self.payloads: dict[tuple[int, int], bytes] = {}  # as last sent, by session and number
        self._start()

    def _start(self) -> None:
        (attempts, timeout), contexts = self.settings, self.config.contexts
        self.model = Sender(self.config, attempts)
        self.spell = (timeout + (1 << (32 * contexts - 1).bit_length())) // contexts
        self._open, self._packet_bytes, self._spoiled = bytearray(), 0, False
        self._blocks: deque[tuple[bytes, bool]] = deque()
        self._words: deque[Feedback] = deque()
        self._beats: deque[tuple[int, int, Header, int]] = deque()
        self._ends: deque[bool] = deque()  # of the blocks from the model's `base` on
        self._owed = self._symbols = self._delivered = self._dropped = 0
        self._must_visit, self._flush_due = True, False
        self._last_visit, self._undisturbed = 0, False

    def on_sender_reset(self) -> None:
        self.samples["reset.of", "busy_sender" if self.model.flights else "idle_sender"] += 1
        self._start()

    def on_s_axis_data(self, byte: int, _: int, last: int) -> None:
        size = self.config.block_bytes
        self._packet_bytes += 1
        if self._spoiled:
            self._spoiled = not last
            self._dropped += last
        else:
            self._open.append(byte)
            self._owed += last
            if last or len(self._open) == size:
                self._blocks.append((bytes(self._open), bool(last)))
                self._open.clear()
        if last:
            length, self._packet_bytes = self._packet_bytes, 0
            self.samples["packet.length", "one_byte"] += length == 1
            self.samples["packet.length", "one_block"] += length == size
            self.samples["packet.length", "many_blocks"] += length > 2 * size

    def on_s_axis_feedback(self, bits: int, *_: int) -> None:
        self._words.append(Feedback(*unpack(bits, self.model.protocol.feedback_widths)))

    def on_sender_flush(self) -> None:
        self.require(self._flush_due, "a session ends with no welcome")
        self._flush_due, self._spoiled = False, self._packet_bytes > 0
        self.samples["reset.effect", "packet_spoiled"] += self._spoiled
        self.samples["reset.effect", "packet_dropped"] += self._owed
        self._dropped, self._owed = self._dropped + self._owed, 0
        self._open.clear()
        self._blocks.clear()

    def _other_event(self) -> None:
        self.require(not self._must_visit, "a visit is due first")
        self.require(not self._flush_due, "the old session's packets are not dropped")
        self._undisturbed = False

    def on_sender_begin(self) -> None:
        self._other_event()
        model = self.model
        self.require(model.can_begin, "a block begins with no free context, or past the window")
        payload, ends = self.take(self._blocks, "whole block")
        self._ends.append(ends)
        self._expect(model.begin(payload, ends))
        self.samples["burst.is", "first"] += 1
        self.samples["stall.effect", "window_full"] += len(self._ends) == model.protocol.window

    def on_sender_hear(self) -> None:
        self._other_event()
        model, word = self.model, self.take(self._words, "feedback word")
        kind, base, aim = feedback_kind(model, word), model.base, model.pacer.aim
        sent = model.hear(word)
        self.samples["feedback.is", kind] += 1
        self._must_visit = kind in ("decoded", "more", "missed")
        if kind == "welcome":
            self._flush_due = True
            self._ends.clear()
            return
        for _ in range(model.protocol.distance(base, model.base)):
            ends = self._ends.popleft()
            self._delivered, self._owed = self._delivered + ends, self._owed - ends
        if change := model.pacer.aim - aim:
            names = ("rise", "leap_up") if change > 0 else ("fall", "leap_down")
            self.samples["aim.does", names[abs(change) >= LEAP]] += 1
            self.samples["aim.does", "reach_top"] += model.pacer.aim == model.protocol.highest_aim
        if sent:
            first = sent.header.carries == Carries.FIRST
            names = ("next_again", "first_again") if kind == "missed" else ("next", "restart")
            self.samples["burst.is", names[first]] += 1
            self._expect(sent)

    def on_sender_visit(self, stalls: int) -> None:
        model, now = self.model, self.clock - stalls
        if not self._must_visit:
            self._check_silence(now - self._last_visit)
            self.samples["visit.does", "end_silence"] += 1
        blocks, sent = model.blocks, model.visit()
        self.samples["visit.does", "find_decoded"] += model.blocks - blocks
        if sent:
            asks = "ask_base" if model.session else "ask_session"
            self.samples["visit.does", "poll" if sent.header.length else asks] += 1
            self._expect(sent)
        self._must_visit, self._last_visit, self._undisturbed = False, now, not self._beats

    def _check_silence(self, clocks: int) -> None:
        """A visit with no answer before it waits for the timer, and for nothing else if at rest."""
        spell = self.spell
        late = self._undisturbed and clocks > spell + _VISIT_SLACK
        self.require(clocks >= spell and not late, f"a spell of {spell} clocks took {clocks}")

    def _expect(self, sent: Transmission) -> None:
        slots, header = self._layout.slots, sent.header
        if header.carries == Carries.NOTHING:
            self._beats.append((0, slots, header, 1))
            return
        self.payloads[header.session, header.number] = sent.payload
        shape = frame(self.config, len(sent.payload))
        start, stop = shape.symbols_after(sent.start), shape.symbols_after(sent.stop)
        labels = encode(self.config, sent.payload, -(-stop // shape.levels))[start:stop].tolist()
        for at in range(0, len(labels), slots):
            some = labels[at : at + slots]
            data = sum(
                self._layout.pack(slot, point=self._points[label], label=label)
                for slot, label in enumerate(some)
            )
            self._beats.append((data, slots - len(some), header, int(at + slots >= len(labels))))

    def on_m_axis_air(self, data: int, user: int, last: int) -> None:
        bits, empty = divmod(user, 2**EMPTY_BITS)
        widths = self.model.protocol.header_widths
        self.require(not bits >> sum(widths.values()), "the header's padding is not zero")
        found = data, empty, Header(*unpack(bits, widths)), last
        self.compare("(tdata, empty, header, tlast)", found, self.take(self._beats, "beat to send"))
        self._symbols += self._layout.slots - empty

    @property
    def at_rest(self) -> bool:
        model = self.model
        waiting = self._beats or self._blocks or self._words or self._ends or model.flights
        return bool(model.session) and not waiting

    def on_sender_idle(self) -> None:
        self.check_idle(self.at_rest)

    def finish(self, counts: dict[str, int]) -> None:
        self.require(self.at_rest, "work is left over")
        model = self.model
        expected = {"blocks": model.blocks, "attempts": model.attempts, "symbols": self._symbols}
        expected |= {"restarts": model.restarts, "delivered": self._delivered}
        self.compare("the counters", counts, expected | {"dropped": self._dropped})
