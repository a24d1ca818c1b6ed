"""The receiver, judged from its ports: each word is the golden decoder's answer to what it heard.

The model here decodes and delivers at once. The core takes its time, and may leave a repeated
header unanswered meanwhile, so it says fewer words than the model, but never another.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import Says
from spinal_golden.protocol.receiver import Receiver
from spinal_golden.protocol.words import Feedback, Header, pack, unpack
from spinal_golden.protocol.worth import Meter
from spinal_golden.protocol.worth_tables import worths
from spinal_rtl.link_ports import EMPTY_BITS, receiver_streams
from spinal_verif.model.beats import Beat, filled_slots
from spinal_verif.model.cores import DecoderModel
from spinal_verif.model.link.board import Board, Samples
from spinal_verif.model.link.bursts import Judge, Portion, Splitter

_METER_CLOCKS = 32  # the most by which a word's worth lags the air


@dataclass
class Heard:
    """A burst or a poll."""

    header: Header
    beats: list[Beat] = field(default_factory=list)  # with only `empty` in tuser
    portions: list[Portion] | None = None  # once they have been asked for

    @property
    def is_whole(self) -> bool:
        return bool(self.beats and self.beats[-1].tlast)


class ReceiverPorts(Board):
    core = "receiver"

    def __init__(self, config: Config, samples: Samples, cautious: bool = True) -> None:
        super().__init__(config, samples)
        self.on_header: list[Callable[[Heard], None]] = []  # at a burst's first beat
        self.on_burst: list[Callable[[], None]] = []  # at its last
        self.on_decoded: list[Callable[[Header, int, bytes], None]] = []  # with the block's place
        self.on_answer: list[Callable[[Feedback], None]] = []
        self._splitter, air = Splitter(self.protocol, cautious), receiver_streams(config)
        layout = air["s_axis_air"].data
        self._quality, self._worths = layout.span(layout.fields[1].name), worths(config)
        self._start()

    def _start(self) -> None:
        self.model, self._decoder = Receiver(self.config), DecoderModel(self.config)
        self._judge, self._meter = Judge(self.protocol), Meter(self.config)
        worth = self._meter.worth if self.protocol.has_groups else 0
        self._worths_told, self._latest_worths = {worth}, deque([(0, worth)])
        self._arriving: Heard | None = None
        self._keeps, self._symbols, self.is_trusting = False, 0, True
        self._allowed: set[Feedback] = set()  # all that the model has said, but base and worth

    def on_receiver_reset(self) -> None:
        is_busy = self.model.listening or self.model.held
        self.samples["reset.of:busy_receiver" if is_busy else "reset.of:idle_receiver"] += 1
        self._start()

    def _allow(self, word: Feedback | None) -> None:
        if word:
            self._allowed.add(word._replace(base=0))

    def on_s_axis_air(self, data: int, user: int, last: int) -> None:
        bits, empty = divmod(user, 2**EMPTY_BITS)
        if self.protocol.has_groups:
            self._measure(data, empty, is_poll=bool(last and self._arriving is None))
        if self._arriving is None:
            self._arriving = Heard(Header(*unpack(bits, self.protocol.header_widths)))
            self._keeps, word = self.model.hear(self._arriving.header)
            if self.model.closing:
                word = self.model.reopen()
                self._decoder.reset()
            self._allow(word)
            for listener in self.on_header:
                listener(self._arriving)
        self._arriving.beats.append(Beat("s_axis_air", 0, data, empty, last))
        if last:
            burst, self._arriving = self._arriving, None
            if self._keeps:
                self._attempt(burst)
            for told in self.on_burst:
                told()

    def _measure(self, data: int, empty: int, is_poll: bool) -> None:
        (low, width), meter = self._quality, self._meter
        worth = self._worths[data >> low & 2**width - 1]
        if empty < self.config.symbols_per_beat:
            if not meter.add(worth):
                return
            self.samples["worth.is:fading" if meter.is_fading else "worth.is:measured"] += 1
        elif is_poll:
            self.samples["worth.is:hinted"] += meter.hint(worth)
        self._worths_told.add(meter.worth)
        self._latest_worths.append((self.clock, meter.worth))

    def fresh_worths(self, clock: int) -> list[int]:
        """The worths that a word may have if it is made in this clock."""
        latest = self._latest_worths
        while len(latest) > 1 and latest[1][0] < clock - _METER_CLOCKS:
            latest.popleft()
        return [worth for _, worth in latest]

    def portions(self, burst: Heard) -> list[Portion]:
        if burst.portions is None:
            burst.portions = self._splitter.split(burst.header, burst.beats)
            self.samples.update(self._splitter.seen)
        return burst.portions

    def _attempt(self, burst: Heard) -> None:
        model, header, stream = self.model, burst.header, self._decoder.streams["s_axis_sym"]
        beats, attempts, lack = self._judge.feed(header, self.portions(burst))
        self._allow(model.fed(header.context, attempts, lack))
        self.samples["block.is:untried"] += len(header.blocks) - attempts
        for beat in beats:
            self._symbols += filled_slots(stream, beat)
            if answer := self._decoder.take(beat):
                self._conclude(header, beat.tid, bytes(one.tdata for one in answer[:-1]))
        self._decoder.all_reported()
        while model.holds(model.base):
            self._allow(Feedback(Says.DECODED, model.session, number=model.base))
            model.deliver()

    def _conclude(self, header: Header, tid: int, payload: bytes) -> None:
        place = tid % self.config.group_blocks
        self.samples["attempt"] += 1
        self._allow(self.model.conclude(header.context, place, payload or None))
        if payload:
            self.samples["block"] += 1
            for listener in self.on_decoded:
                listener(header, place, payload)

    def on_m_axis_feedback(self, bits: int, *_: int) -> None:
        model, widths = self.model, self.protocol.feedback_widths
        word = Feedback(*unpack(bits, widths))
        self.require(bits == pack(word, widths), "the word's padding is not zero")
        self.require(word.worth in self._worths_told, f"{word} has a worth that was never heard")
        if self.is_trusting:
            is_allowed = word._replace(base=0, worth=0) in self._allowed
            self.require(is_allowed, f"{word} is not the golden answer to any header")
            lag = self.protocol.distance(word.base, model.base)
            is_true = word.session != model.session or lag <= self.protocol.window
            self.require(is_true, f"{word} has a base that is past the model's, {model.base}")
        self.compared += 1
        self.samples["word"] += 1
        for listener in self.on_answer:
            listener(word)

    def on_m_axis_data(self, _: int, marks: int, last: int) -> None:
        self.compared += 1  # by the end-to-end check
        self.samples["packet.is:bad"] += last and marks >> 1

    def on_receiver_idle(self) -> None:
        self.samples["idle.end:receiver"] += 1

    def check_counts(self, counts: dict[str, int]) -> None:
        """The ports do not show how many attempts the end of a session cut short."""
        model, wanted = self.model, {"resets": self.model.resets, "restarts": self.model.restarts}
        if not model.resets:
            wanted |= {"blocks": model.blocks, "attempts": model.attempts, "symbols": self._symbols}
        self.compare("a counter", counts, wanted if self.is_trusting else {})
