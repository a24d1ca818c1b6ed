"""The modem and the channel between the two link cores. It reads a word only to spoil it."""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spinal_golden.channel.models import Awgn, Bec, Channel, Dmc
from spinal_golden.code.config import Config
from spinal_golden.code.constellation import POINT_RMS
from spinal_golden.codec.metric import quantise
from spinal_golden.protocol.constants import ERASED, SNR_BITS, Protocol, Says
from spinal_rtl.link_ports import EMPTY_BITS, receiver_streams, sender_streams
from spinal_verif.model.beats import Beat

GOOD_SNR = 25
# The channel sees the air as a run of long blocks, so that a fade or a trace goes on across bursts.
_STRETCH = 2**16


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What the modem does from now on. With no arguments it is nearly perfect.

    The chances run from 0 to 1. A header shares its fate with its burst.
    """

    snr_db: float = GOOD_SNR  # where the metric has no SNR, a like share of symbols is erased
    channel: Channel | None = None  # in place of `snr_db`
    erasures: float = 0  # the chance that a symbol is erased
    loss: float = 0  # that a header or a word is lost
    repeats: float = 0  # that it comes again, and then again
    overtaking: float = 0  # that a word waits for the next one to pass
    delay: int = 0  # in clocks, each way
    jitter: int = 0  # the most that a header or a word is delayed further; they keep their order
    garbled: int = 0  # so many beats are replaced by any values, with each SNR in turn
    untidy: bool = False  # noise in every bit that the cores must ignore, and beats with no symbol
    snr_error_db: float = 0  # by how much the SNR that the receiver is told is too high
    header_rhythm: str = "."  # round and round: an "x" for each header that is lost, else a dot
    word_rhythm: str = "."  # the same for feedback words
    false_acks: int = 0  # so many words that say "more" arrive as "decoded"
    wrong: float = 0  # the chance that a header or a word arrives with one field changed

    def __post_init__(self) -> None:
        if not 0 <= self.repeats < 1:
            raise ValueError(f"repeats must be from 0 to below 1, not {self.repeats}")


def _usual_channel(config: Config, snr_db: float) -> Channel:
    if config.metric == "table":
        return Dmc("dmc:transitions", 0.0, np.array(config.transitions))
    return Awgn("awgn", snr_db) if config.metric == "euclid" else Bec("bec:0", 0.0)


def _is_lost(rhythm: str, number: int) -> bool:
    return rhythm[number % len(rhythm)] == "x"


class Modem:
    """Stores each burst or word whole, and unless it is lost, gives it to `queue` with its time."""

    def __init__(
        self, config: Config, queue: Callable[[Sequence[Beat], int], None], seed: int
    ) -> None:
        self.clock = self.symbols = self.headers = self.words = self.wrong_words = 0
        self.on_false_ack: list[Callable[[], None]] = []
        self.on_wrong_word: list[Callable[[], None]] = []
        self._protocol = Protocol(config)
        self._config, self._seed, self._rng = config, seed, random.Random(f"{seed}/modem")
        self._queue, self._streams = queue, receiver_streams(config)
        self._sent = sender_streams(config)["m_axis_air"].data
        self._received = self._streams["s_axis_air"].data
        self._burst: list[Beat] = []
        self._overtaken: list[Beat] = []
        self._stretch = self._position = 0
        self._capacity = 0.0
        self.set(Conditions())

    def set(self, conditions: Conditions) -> None:
        self.conditions, self._erasures = conditions, conditions.erasures
        self._false_acks = conditions.false_acks
        self.channel = conditions.channel or _usual_channel(self._config, conditions.snr_db)
        self._garbled = conditions.garbled if self._config.metric == "euclid" else 0
        if self._config.metric != "euclid" and not conditions.channel:
            self._erasures = max(self._erasures, (GOOD_SNR - conditions.snr_db) / 32)

    @property
    def capacity(self) -> float:
        """The channel's capacity in bits, summed over the symbols sent."""
        stretch, count = np.array([self._stretch]), np.array([self._position])
        used = self.channel.capacity_used(self._config, self._seed, stretch, count)
        return self._capacity + float(used[0])

    def on_sender_reset(self) -> None:
        self._burst = []

    def on_m_axis_air(self, data: int, user: int, last: int) -> None:
        self._burst.append(Beat("s_axis_air", 0, data, user, last))
        if last:
            self.headers += 1
            beats, self._burst = self._through_channel(self._burst), []
            if flips := self._flips(self._protocol.header_widths) << EMPTY_BITS:
                beats = [beat._replace(tuser=beat.tuser ^ flips) for beat in beats]
            if not _is_lost(self.conditions.header_rhythm, self.headers):
                self._forward(self._untidy(beats) if self.conditions.untidy else beats)

    def on_m_axis_feedback(self, bits: int, *_: int) -> None:
        self.words += 1
        if _is_lost(self.conditions.word_rhythm, self.words):
            return
        if self._false_acks and bits % 4 == Says.MORE:
            self._false_acks, bits = self._false_acks - 1, bits ^ Says.MORE ^ Says.DECODED
            for listener in self.on_false_ack:
                listener()
        bits ^= self._flips(self._protocol.feedback_widths)
        if self.conditions.untidy:
            layout = self._streams["m_axis_feedback"].data
            used = sum(field.width for field in layout.fields)
            bits |= self._rng.getrandbits(layout.width) >> used << used
        word = Beat("s_axis_feedback", 0, bits)
        overtaking = self.conditions.overtaking
        if overtaking and not self._overtaken and self._rng.random() < overtaking:
            self._overtaken = [word]
            return
        for one in word, *self._overtaken:
            self._forward([one])
        self._overtaken = []

    def _flips(self, widths: Mapping[str, int]) -> int:
        """The bits of a control word to invert: one or several of one field, or mostly none."""
        rng, sizes = self._rng, list(widths.values())
        if not self.conditions.wrong or rng.random() >= self.conditions.wrong:
            return 0
        self.wrong_words += 1
        for listener in self.on_wrong_word:
            listener()
        at = rng.randrange(len(sizes))
        flips = rng.choice((1 << rng.randrange(sizes[at]), rng.randrange(1, 2 ** sizes[at])))
        return flips << sum(sizes[:at])

    def _forward(self, beats: list[Beat]) -> None:
        conditions, rng = self.conditions, self._rng
        comes = rng.random() >= conditions.loss
        while comes:
            self._queue(beats, self.clock + conditions.delay + rng.randint(0, conditions.jitter))
            comes = rng.random() < conditions.repeats

    def _untidy(self, beats: list[Beat]) -> list[Beat]:
        """Only a burst's first beat needs the header, and any beat may have every slot empty."""
        rng, widths, untidy = self._rng, self._streams["s_axis_air"].payload, beats[:1]

        def noise(empty: int) -> int:
            return rng.getrandbits(widths["tuser"] - EMPTY_BITS) << EMPTY_BITS | empty

        for beat in beats[1:]:
            if rng.random() < 0.2:
                empty = rng.randrange(self._received.slots, 2**EMPTY_BITS)
                untidy.append(Beat(beat.stream, 0, self._garbage(), noise(empty), 0))
            untidy.append(beat._replace(tuser=noise(beat.tuser % 2**EMPTY_BITS)))
        return untidy

    def _through_channel(self, burst: list[Beat]) -> list[Beat]:
        slots, (low, width) = self._sent.slots, self._sent.span("label")
        words = np.array([beat.tdata for beat in burst], np.uint64)[:, None]
        shifts = (low + self._sent.slot_width * np.arange(slots)).astype(np.uint64)
        labels = (words >> shifts & 2**width - 1).astype(np.int64).ravel()
        count = len(labels) - burst[-1].tuser % 2**EMPTY_BITS
        symbols = np.zeros(len(labels), np.int64)
        is_hint = not count and self._protocol.has_groups  # a poll comes with the present SNR
        if count > 0 or is_hint:
            heard_fields = self._hear(labels[: count or 1], is_sent=not is_hint)
            fields = zip(self._received.fields, heard_fields, strict=True)
            for field, values in fields:
                low, width = self._received.span(field.name)
                symbols[: len(values)] |= (values & 2**width - 1) << low
        places = 1 << self._received.slot_width * np.arange(slots)
        heard = (symbols.reshape(-1, slots) @ places).tolist()
        for at in range(min(self._garbled, count // slots)):
            self._garbled -= 1
            heard[at] = self._garbage()
        pairs = zip(heard, burst, strict=True)
        return [Beat(beat.stream, 0, word, beat.tuser, beat.tlast) for word, beat in pairs]

    def _garbage(self) -> int:
        if self._config.metric != "euclid":
            return 0
        snr, word = ERASED + self._garbled % 2**SNR_BITS, 0
        for slot in range(self._received.slots):
            value = self._rng.randrange(-(2**15), 2**15) >> self._rng.choice((0, 0, 2, 8))
            word |= self._received.pack(slot, value=value, snr=snr)
        return word

    def _hear(
        self, labels: NDArray[np.int64], is_sent: bool
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The two fields that the receiver takes for each symbol."""
        if self._position >= _STRETCH:
            self._capacity, self._stretch, self._position = self.capacity, self._stretch + 1, 0
        count = len(labels)
        places = np.full(count, self._stretch), self._position + np.arange(count)
        values, snrs = self.channel.carry(self._config, self._seed, *places, labels)
        self._position += count * is_sent
        self.symbols += count * is_sent
        if self._erasures:
            snrs = snrs * [self._rng.random() >= self._erasures for _ in range(count)]
        if self._config.metric != "euclid":
            return quantise(self._config, values, snrs)
        scaled = np.clip(np.rint(values * POINT_RMS), -(2**15), 2**15 - 1)
        told = 10 * np.log10(np.maximum(snrs, 1e-30)) + self.conditions.snr_error_db
        halves = np.clip(np.rint(2 * told), ERASED, -ERASED - 1)
        return scaled.astype(np.int64), halves.astype(np.int64)
