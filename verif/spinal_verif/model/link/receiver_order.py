"""The receiver, given the order of its events: every word, byte and count is the model's."""

from collections import deque

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import TURN_BITS, Carries
from spinal_golden.protocol.receiver import Receiver
from spinal_golden.protocol.words import Feedback, Header, unpack
from spinal_rtl.ports import decoder_streams
from spinal_verif.model.beats import Beat, filled_slots
from spinal_verif.model.link.board import Board, Samples
from spinal_verif.model.link.receiver_ports import Heard, ReceiverPorts

_BEFORE_DECODER = "u_front_end u_responder u_feeder"
_AFTER_DECODER = "u_decoder u_collector u_responder u_deliverer u_sweeper"
_STATE = "u_responder u_sweeper"  # the sweeper empties the responder's tables, unwatched


class ReceiverOrder(Board):
    core = "receiver"

    def __init__(self, config: Config, samples: Samples, ports: ReceiverPorts) -> None:
        super().__init__(config, samples)
        self._input, _, self._status = decoder_streams(config).values()
        ports.on_header.append(lambda burst: self._unruled.append(burst))
        self.on_receiver_reset()

    def on_receiver_reset(self) -> None:
        self.model = Receiver(self.config)
        self._unruled: deque[Heard] = deque()
        self._unsaid: deque[Feedback] = deque()
        self._words: deque[Feedback] = deque()
        # A block's first bytes leave before its event, so either side may be ahead.
        self._expected: deque[tuple[int, int, int]] = deque()
        self._found: deque[tuple[int, int, int]] = deque()
        self._in_packet, self._symbols, self._last_beat = False, 0, self.clock
        self._forget_attempts()

    def _forget_attempts(self) -> None:
        self._kept: deque[Heard] = deque()
        self._fed: list[Beat] = []
        self._attempts: dict[int, Heard] = {}  # by context
        self._results: deque[Heard] = deque()

    def on_s_axis_air(self, *_: int) -> None:
        self._last_beat = self.clock

    def _say(self, word: Feedback | None) -> None:
        if word:
            self._unsaid.append(word)

    def on_receiver_hear(self, *fields: int) -> None:
        burst = self.take(self._unruled, "a header")
        found, wanted = Header(*fields)._asdict(), burst.header._asdict()
        self.compare("a queued header", found, wanted, "u_front_end")
        self.samples[f"header.is:{self._kind(burst.header)}"] += 1
        keeps, word = self.model.hear(burst.header)
        self._say(word)
        if keeps:
            self._kept.append(burst)

    def _kind(self, header: Header) -> str:
        """Name what the model is about to make of a header."""
        model, block = self.model, self.model.listening.get(header.context)
        if model.closing:
            return "while_closing"
        if header.session != model.session or not header.session:
            return "while_offered" if model.offered else "new_session"
        if header.number in model.held:
            return "held_block"
        if self.protocol.distance(model.base, header.number) >= self.protocol.window:
            return "old_block"
        if block and block.answer is None:
            return "while_decoding"
        if block and header.turn != (block.header.turn + 1) % 2**TURN_BITS:
            return "repeated"
        return "missed" if header.carries == Carries.NOTHING else "burst"

    def on_decoder_in(self, *signals: int) -> None:
        self.require(self._kept, "the decoder gets a burst that should be dropped", _BEFORE_DECODER)
        beat, burst = Beat(self._input.name, *signals), self._kept[0]
        self._fed.append(beat)
        self._symbols += filled_slots(self._input, beat)
        if not beat.tlast and len(self._fed) != len(burst.fed):
            return
        for signal in Beat._fields[1:]:
            found, wanted = (
                [getattr(one, signal) for one in some] for some in (self._fed, burst.fed)
            )
            what, place = f"decoder's {signal}", str(burst.header)
            self.compare_beats(what, place, found, wanted, _BEFORE_DECODER)
        self._attempts[beat.tid], self._fed = self._kept.popleft(), []

    def on_decoder_status(self, context: int, word: int) -> None:
        """Every beat that the decoder was given has been checked, so a wrong answer is its own."""
        self.require(context in self._attempts, "the decoder answers no attempt", "u_decoder")
        burst, fields = self._attempts.pop(context), self._status.data.unpack
        self.compare("decoder's status", fields(word), fields(burst.status), "u_decoder")
        self._results.append(burst)

    def on_receiver_conclude(self, context: int, decoded: int) -> None:
        model, burst = self.model, self.take(self._results, "an attempt's result")
        wanted = {"context": burst.header.context, "decoded": int(burst.payload is not None)}
        self.compare("a result", {"context": context, "decoded": decoded}, wanted, "u_collector")
        self.require(not model.closing, "an attempt counts while the session closes")
        if burst.payload:
            number = burst.header.number
            overtakes = model.base != number and model.base not in model.held
            self.samples["block.is:out_of_order" if overtakes else "block.is:in_order"] += 1
            self.samples["block.is:last_number"] += not self.protocol.distance(-1, number)
        self._say(model.conclude(context, burst.payload))

    def on_receiver_deliver(self) -> None:
        self.require(self.model.base in self.model.held, "a block leaves before it has decoded")
        (payload, ends), word = self.model.deliver()
        self._say(word)
        self._expected += [(byte, 0, 0) for byte in payload[:-1]] + [(payload[-1], 0, int(ends))]
        self._in_packet = not ends
        self._match()
        self.require(not (ends and self._expected), "a packet counts before it has left the port")

    def on_receiver_reopen(self) -> None:
        self.require(self.model.closing, "a session is offered unasked")
        self._say(self.model.reopen())
        self._forget_attempts()
        if self._in_packet:
            self.samples["reset.effect:packet_cut"] += 1
            self._expected.append((0, 1, 1))
            self._in_packet = False
            self._match()

    def on_receiver_word(self, has_room: int, *fields: int) -> None:
        word, held = self.take(self._unsaid, "a word to say", _STATE), len(self._words)
        self.compare("a word", Feedback(*fields)._asdict(), word._asdict(), _STATE)
        if has_room:
            self._words.append(word)
        else:
            self.require(held >= self.config.contexts, f"a word is lost with only {held} waiting")
            self.samples["stall.effect:word_lost"] += 1

    def on_m_axis_feedback(self, bits: int, *_: int) -> None:
        self._last_beat = self.clock
        found = Feedback(*unpack(bits, self.protocol.feedback_widths))
        word = self.take(self._words, "a word to send")
        self.compare("m_axis_feedback", found._asdict(), word._asdict(), "u_words")

    def on_m_axis_data(self, byte: int, cut: int, last: int) -> None:
        self._last_beat = self.clock
        self._found.append((byte, cut, last))
        self._match()
        self.require(len(self._found) <= self.config.block_bytes, "bytes leave with no block")

    def _match(self) -> None:
        while self._found and self._expected:
            beats = self._found.popleft(), self._expected.popleft()
            if beats[0] != beats[1]:
                found, wanted = (
                    dict(zip(("byte", "cut", "tlast"), one, strict=True)) for one in beats
                )
                self.compare("m_axis_data", found, wanted, _AFTER_DECODER)

    @property
    def at_rest(self) -> bool:
        model, words = self.model, self._unsaid or self._words
        waiting = self._unruled or self._kept or words or self._expected or self._found
        return not (waiting or model.listening or model.held or model.closing)

    def on_receiver_idle(self) -> None:
        self.check_idle(self.at_rest, self._last_beat)

    def check_counts(self, counts: dict[str, int]) -> None:
        self.require(self.at_rest, "work is left over")
        names = "blocks", "attempts", "restarts", "resets"
        wanted = {name: getattr(self.model, name) for name in names} | {"symbols": self._symbols}
        self.compare("a counter", counts, wanted, "u_responder u_feeder u_statistics")
