"""The receiver, judged from its ports: each word is the golden decoder's answer to what it heard.

The model here decodes and delivers at once. The core takes its time, and may leave a repeated
header unanswered meanwhile, so it says fewer words than the model, but never another.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from spinal_golden.code.config import Config
from spinal_golden.code.constants import sample_rms
from spinal_golden.code.constellation import POINT_RMS
from spinal_golden.codec.metric import quantise, sample_range
from spinal_golden.protocol.constants import ERASED, Carries, Says
from spinal_golden.protocol.receiver import Receiver
from spinal_golden.protocol.words import Feedback, Header, pack, unpack
from spinal_rtl.link_ports import EMPTY_BITS, receiver_streams
from spinal_verif.model.beats import Beat, slot_words, symbol_fields
from spinal_verif.model.cores import DecoderModel
from spinal_verif.model.link.board import Board, Samples


@dataclass
class Heard:
    """A burst or a poll. The rest is filled in at its end, if its symbols are for the decoder."""

    header: Header
    beats: list[Beat] = field(default_factory=list)  # with only `empty` in tuser
    fed: list[Beat] = field(default_factory=list)  # what the decoder must be given
    status: int = 0  # and what it must answer
    payload: bytes | None = None


class ReceiverPorts(Board):
    core = "receiver"

    def __init__(self, config: Config, samples: Samples) -> None:
        super().__init__(config, samples)
        self.on_header: list[Callable[[Heard], None]] = []  # at a burst's first beat
        self.on_decoded: list[Callable[[Header, bytes], None]] = []
        self.on_answer: list[Callable[[Feedback], None]] = []
        self._stream = receiver_streams(config)["s_axis_air"]
        snrs = 10 ** (np.arange(ERASED, -ERASED) / 20)
        self._weights = quantise(config, np.zeros(len(snrs)), snrs)[1]
        self._start()

    def _start(self) -> None:
        self.model, self._decoder = Receiver(self.config), DecoderModel(self.config)
        self._arriving: Heard | None = None
        self._keeps, self._symbols = False, 0
        self._allowed: set[Feedback] = set()  # all that the model has said, but for `base`

    def on_receiver_reset(self) -> None:
        is_busy = self.model.listening or self.model.held
        self.samples["reset.of:busy_receiver" if is_busy else "reset.of:idle_receiver"] += 1
        self._start()

    def _allow(self, word: Feedback | None) -> None:
        if word:
            self._allowed.add(word._replace(base=0))

    def on_s_axis_air(self, data: int, user: int, last: int) -> None:
        bits, empty = divmod(user, 2**EMPTY_BITS)
        if self._arriving is None:
            self._arriving = Heard(Header(*unpack(bits, self.protocol.header_widths)))
            self._keeps, word = self.model.hear(self._arriving.header)
            self._allow(self.model.reopen() if self.model.closing else word)
            for listener in self.on_header:
                listener(self._arriving)
        self._arriving.beats.append(Beat("s_axis_air", 0, data, empty, last))
        if last:
            burst, self._arriving = self._arriving, None
            if self._keeps:
                self._attempt(burst)

    def _attempt(self, burst: Heard) -> None:
        model, header, stream = self.model, burst.header, self._decoder.streams["s_axis_sym"]
        assert stream.user
        user, pack_user = stream.user.pack(length=header.length), stream.user.pack
        empties = [user | pack_user(empty=empty) for empty in range(2**EMPTY_BITS)]
        burst.fed = [
            Beat(stream.name, header.context, word, empties[beat.tuser], beat.tlast)
            for word, beat in zip(self._scaled(burst.beats), burst.beats, strict=True)
        ]
        first = pack_user(first=header.carries == Carries.FIRST)
        burst.fed[0] = burst.fed[0]._replace(tuser=burst.fed[0].tuser | first)
        *message, status = [answer for beat in burst.fed for answer in self._decoder.take(beat)]
        burst.status, burst.payload = status.tdata, bytes(one.tdata for one in message) or None
        self.samples["attempt"] += 1
        self._allow(model.conclude(header.context, burst.payload))
        if burst.payload:
            self.samples["block"] += 1
            for listener in self.on_decoded:
                listener(header, burst.payload)
        while model.base in model.held:
            self._allow(Feedback(Says.DECODED, model.session, number=model.base))
            model.deliver()

    def _scaled(self, beats: list[Beat]) -> list[int]:
        """What the decoder must get for each beat's tdata, in the empty slots too."""
        config, layout = self.config, self._decoder.streams["s_axis_sym"].data
        fields = symbol_fields(self._stream, [beat._replace(tuser=0) for beat in beats])
        filled = (np.arange(layout.slots) < [[layout.slots - one.tuser] for one in beats]).ravel()
        self._symbols += int(filled.sum())
        self.samples["beat.is:empty"] += sum(beat.tuser >= layout.slots for beat in beats)
        if config.metric == "euclid":
            lowest, highest = sample_range(config)
            samples = (fields["value"] * sample_rms(config) + POINT_RMS // 2) // POINT_RMS
            self.samples["symbol.is:highest"] += int((samples[filled] > highest).sum())
            self.samples["symbol.is:lowest"] += int((samples[filled] < lowest).sum())
            weights = self._weights[fields["snr"] - ERASED]
            fields = {"sample": np.clip(samples, lowest, highest), "weight": weights}
        self.samples["symbol.is:erased"] += int((fields["weight"][filled] == 0).sum())
        rows = slot_words(layout, fields).reshape(-1, layout.slots)
        starts = np.arange(0, layout.width, layout.slot_width, dtype=np.uint64)
        return np.bitwise_or.reduce(rows << starts, axis=1).tolist()

    def on_m_axis_feedback(self, bits: int, *_: int) -> None:
        model, widths = self.model, self.protocol.feedback_widths
        word = Feedback(*unpack(bits, widths))
        self.require(bits == pack(word, widths), "the word's padding is not zero")
        is_allowed = word._replace(base=0) in self._allowed
        self.require(is_allowed, f"{word} is not the golden answer to any header")
        lag = self.protocol.distance(word.base, model.base)
        is_true = word.session != model.session or lag <= self.protocol.window
        self.require(is_true, f"{word} has a base that is not at most the model's, {model.base}")
        self.compared += 1
        self.samples["word"] += 1
        for listener in self.on_answer:
            listener(word)

    def on_m_axis_data(self, *_: int) -> None:
        self.compared += 1  # by the end-to-end check

    def on_receiver_idle(self) -> None:
        self.samples["idle.end:receiver"] += 1

    def check_counts(self, counts: dict[str, int]) -> None:
        """The ports do not show how many attempts the end of a session cut short."""
        model, wanted = self.model, {"resets": self.model.resets, "restarts": self.model.restarts}
        if not model.resets:
            wanted |= {"blocks": model.blocks, "attempts": model.attempts, "symbols": self._symbols}
        self.compare("a counter", counts, wanted)
