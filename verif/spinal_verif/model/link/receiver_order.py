"""The receiver, given the order of its events: every word, byte and count is the model's."""

from collections import deque
from dataclasses import replace

from spinal_golden.code.config import RANGES, Config
from spinal_golden.code.outcome import Outcome
from spinal_golden.protocol.constants import CHECK_BYTES
from spinal_golden.protocol.packets import opened
from spinal_golden.protocol.receiver import Piece, Receiver
from spinal_golden.protocol.words import Feedback, Header, unpack
from spinal_verif.model.beats import Beat, filled_slots
from spinal_verif.model.cores import DecoderModel
from spinal_verif.model.link.board import Board, Samples
from spinal_verif.model.link.bursts import Judge
from spinal_verif.model.link.receiver_ports import Heard, ReceiverPorts

_BEFORE_DECODER = "u_front_end u_responder u_splitter u_feeder"
_AFTER_DECODER = "u_decoder u_collector u_responder u_deliverer u_sweeper"
_STATE = "u_responder u_sweeper"  # the sweeper empties the responder's tables, unwatched
_CUT, _BAD = 1, 2


class ReceiverOrder(Board):
    core = "receiver"

    def __init__(self, config: Config, samples: Samples, ports: ReceiverPorts) -> None:
        super().__init__(config, samples)
        # Only a wrong control word lets the pool run out, so the model's is large enough for all.
        pages = min(config.contexts * config.block_pages, RANGES["store_pages"][1])
        self._decoder = DecoderModel(replace(config, store_pages=config.store_pages and pages))
        self._input, _, self._status = self._decoder.streams.values()
        self._ports = ports
        ports.on_header.append(lambda burst: self._unruled.append(burst))
        ports.on_burst.append(self._feed)
        self.on_receiver_reset()

    def on_receiver_reset(self) -> None:
        self.model, self._judge = Receiver(self.config), Judge(self.protocol)
        self._unruled: deque[Heard] = deque()
        self._unsaid: deque[Feedback] = deque()
        self._words: deque[Feedback] = deque()
        # A group's first bytes leave before its event, so either side may be ahead.
        self._expected: deque[tuple[int, int, int]] = deque()
        self._found: deque[tuple[int, int, int]] = deque()
        self._packet, self._seed = bytearray(), (0, 0)  # so far, and its session and number
        self._session = self._symbols = self._bad = 0
        self._last_beat, self._knows_bytes = self.clock, True
        self._forget_attempts()

    def _forget_attempts(self) -> None:
        self._decoder.reset()
        self._kept: deque[Heard] = deque()  # bursts that have not come whole
        self._meals: deque[dict[str, int]] = deque()
        # The decoder gets a burst's first beats before its last have come.
        self._to_feed: deque[Beat] = deque()
        self._fed: deque[Beat] = deque()
        self._attempts: dict[int, list[Beat]] = {}  # the answer of each, by the decoder's context
        self._results: deque[tuple[int, bytes, bool]] = deque()

    def on_s_axis_air(self, *_: int) -> None:
        self._last_beat = self.clock

    def _say(self, word: Feedback | None) -> None:
        if word:
            self._unsaid.append(word)

    def on_receiver_flags(self, is_up: int) -> None:
        model = self.model
        wanted = bool(model.session) and not (model.closing or model.offered)
        self.compare("an output", {"up": is_up}, {"up": wanted}, _STATE)

    def on_receiver_hear(self, *fields: int) -> None:
        burst, model = self.take(self._unruled, "a header"), self.model
        header = burst.header
        self.compare("a queued header", Header(*fields)._asdict(), header._asdict(), "u_front_end")
        self.samples[f"header.is:{model.kind(header)}"] += 1
        keeps, word = model.hear(header)
        self._say(word)
        if keeps:
            # A wrong header can give two processes one number, and so one slot of the window.
            numbers = [group.header.number for group in model.listening.values()]
            self._knows_bytes &= numbers.count(header.number) == 1
            self._kept.append(burst)
            self._feed()

    def _feed(self) -> None:
        while self._kept and self._kept[0].is_whole:
            header = (burst := self._kept.popleft()).header
            beats, attempts, lack = self._judge.feed(header, self._ports.portions(burst))
            self._to_feed += beats
            self._meals.append({"context": header.context, "attempts": attempts, "lack": lack})
        while self._to_feed and self._fed:
            if (found := self._fed.popleft()) != (wanted := self._to_feed.popleft()):
                self.compare("decoder's beat", found._asdict(), wanted._asdict(), _BEFORE_DECODER)

    def on_decoder_in(self, *signals: int) -> None:
        is_due = self._kept or self._to_feed
        self.require(is_due, "the decoder gets a burst that should be dropped", _BEFORE_DECODER)
        self._fed.append(beat := Beat(self._input.name, *signals))
        self._symbols += filled_slots(self._input, beat)
        self._feed()
        if answer := self._decoder.take(beat):
            self._attempts[beat.tid] = answer

    def on_decoder_status(self, tid: int, word: int) -> None:
        """The model has had the very beats that the decoder had, so a wrong answer is its own."""
        self.require(tid in self._attempts, "the decoder answers no attempt", "u_decoder")
        (*payload, status), fields = self._attempts.pop(tid), self._status.data.unpack
        is_full = fields(word)["outcome"] == Outcome.FULL and not self._ports.is_trusting
        if not is_full:
            self.compare("decoder's status", fields(word), fields(status.tdata), "u_decoder")
        self._results.append((tid, b"" if is_full else bytes(b.tdata for b in payload), is_full))

    def on_receiver_fed(self, context: int, attempts: int = 1, lack: int = 0) -> None:
        found = {"context": context, "attempts": attempts, "lack": lack}
        self.compare("a fed burst", found, self.take(self._meals, "a fed burst"), _BEFORE_DECODER)
        self.require(not self.model.closing, "a burst counts while the session closes")
        self._settle(context, self.model.fed(context, attempts, lack))

    def on_receiver_conclude(self, context: int, decoded: int, place: int = 0) -> None:
        tid, payload, is_full = self.take(self._results, "an attempt's result")
        found = {"tid": context * self.config.group_blocks + place, "decoded": decoded}
        self.compare("a result", found, {"tid": tid, "decoded": bool(payload)}, "u_collector")
        self.require(not self.model.closing, "an attempt counts while the session closes")
        self._settle(context, self.model.conclude(context, place, payload or None, is_full))

    def _settle(self, context: int, word: Feedback | None) -> None:
        model = self.model
        if word and context not in model.listening:
            overtakes = model.base != word.number and not model.holds(model.base)
            self.samples["block.is:out_of_order" if overtakes else "block.is:in_order"] += 1
            self.samples["block.is:last_number"] += not self.protocol.distance(-1, word.number)
        self._say(word)

    def on_receiver_deliver(self) -> None:
        model = self.model
        self.require(model.holds(model.base), "a group leaves before it has decoded")
        self._seed = self._seed if self._packet else (self._session, model.base)
        piece, word = model.deliver()
        self._say(word)
        self._expect(piece)
        self._match()
        is_out = not (piece.ends and self._expected)
        self.require(is_out, "a packet counts before it has left the port")

    def _expect(self, piece: Piece) -> None:
        """With groups, the last four bytes so far are held back, as they may be the check."""
        held_back = CHECK_BYTES * self.protocol.has_groups
        gone = max(0, len(self._packet) - held_back)
        self._packet += piece.payload
        packet, is_bad = bytes(self._packet[: max(0, len(self._packet) - held_back)]), False
        if piece.ends and held_back:
            packet, is_bad = opened(bytes(self._packet), *self._seed)
        self._expected += [(byte, 0, 0) for byte in packet[gone:]]
        if piece.ends:
            self._expected[-1] = packet[-1], _BAD * is_bad, 1
            self._packet.clear()

    def on_receiver_reopen(self) -> None:
        self.require(self.model.closing, "a session is offered unasked")
        self._say(self.model.reopen())
        self._session = self.model.session
        self._forget_attempts()
        if self._packet:
            self.samples["reset.effect:packet_cut"] += 1
            self._expected.append((0, _CUT, 1))
            self._packet.clear()
            self._match()

    def on_receiver_word(self, has_room: int, *fields: int) -> None:
        found, held = Feedback(*fields), len(self._words)
        word = self.take(self._unsaid, "a word to say", _STATE)._replace(worth=found.worth)
        self.compare("a word", found._asdict(), word._asdict(), _STATE)
        worths = self._ports.fresh_worths(self.clock)
        self.require(found.worth in worths, f"{found} has no worth of {worths}", "u_front_end")
        if has_room:
            self._words.append(word)
        else:
            self.require(
                held >= self.protocol.processes, f"a word is lost with only {held} waiting"
            )
            self.samples["stall.effect:word_lost"] += 1

    def on_m_axis_feedback(self, bits: int, *_: int) -> None:
        self._last_beat = self.clock
        found = Feedback(*unpack(bits, self.protocol.feedback_widths))
        word = self.take(self._words, "a word to send")
        self.compare("m_axis_feedback", found._asdict(), word._asdict(), "u_words")

    def on_m_axis_data(self, byte: int, marks: int, last: int) -> None:
        self._last_beat, self._bad = self.clock, self._bad + (marks == _BAD)
        self._found.append((byte, marks, last))
        self._match()
        self.require(len(self._found) <= self.protocol.group_bytes, "bytes leave with no group")

    def _match(self) -> None:
        while self._found and self._expected:
            beats = self._found.popleft(), self._expected.popleft()
            if beats[0] != beats[1] and (self._knows_bytes or beats[0][2] != beats[1][2]):
                found, wanted = (
                    dict(zip(("byte", "tuser", "tlast"), one, strict=True)) for one in beats
                )
                self.compare("m_axis_data", found, wanted, _AFTER_DECODER)

    @property
    def at_rest(self) -> bool:
        model, words = self.model, self._unsaid or self._words
        waiting = self._unruled or self._kept or words or self._expected or self._found
        return not (waiting or model.undelivered or model.closing)

    def on_receiver_idle(self) -> None:
        self.check_idle(self.at_rest, self._last_beat)

    def check_counts(self, counts: dict[str, int]) -> None:
        self.require(self.at_rest, "work is left over")
        names = "blocks", "attempts", "restarts", "resets"
        wanted = {name: getattr(self.model, name) for name in names} | {"symbols": self._symbols}
        wanted |= {"bad": self._bad} if self.protocol.has_groups else {}
        self.compare("a counter", counts, wanted, "u_responder u_feeder u_statistics")
