"""The modem and the channel between the two link cores. It reads no control word."""

import random
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spinal_golden.channel.models import Channel
from spinal_golden.code.config import Config
from spinal_golden.code.constellation import POINT_RMS
from spinal_golden.codec.metric import quantise
from spinal_golden.protocol.constants import ERASED, SNR_BITS
from spinal_rtl.link_ports import EMPTY_BITS, receiver_streams, sender_streams
from spinal_verif.link.pair import Beat, Line, Pair

# The channel sees the air as a run of long blocks, so that a fade or a trace goes on across bursts.
_STRETCH = 2**16
_QUIET_CLOCKS = 4096  # the longest run of the simulator between two looks


class Modem:
    """Stores each burst or word whole, and hands it on `delay` clocks later unless it is lost."""

    def __init__(self, config: Config, pair: Pair, channel: Channel, seed: int) -> None:
        self.pair, self.channel = pair, channel
        self.loss = self.repeats = 0.0  # the chances that a word is lost, and that it comes again
        self.delay = 0
        self.jitter = 0  # the most that a word is delayed further; words keep their order
        self.overtaking = 0.0  # the chance that a feedback word waits for the next one to pass
        self.erasures = 0.0
        self.garbled = 0  # beats still to be replaced by any values, with each SNR in turn
        self.watchers: list[Callable[[Line], None]] = []
        self.symbols = self.headers = self.words = 0
        self._config, self._seed, self._rng = config, seed, random.Random(f"{seed}/modem")
        self._sent = sender_streams(config)["m_axis_air"].data
        self._received = receiver_streams(config)["s_axis_air"].data
        self._burst: list[Beat] = []
        self._overtaken: list[Beat] = []
        self._stretch = self._position = 0
        self._capacity = 0.0

    @property
    def capacity(self) -> float:
        """The channel's capacity in bits, summed over the symbols sent."""
        stretch, count = np.array([self._stretch]), np.array([self._position])
        used = self.channel.capacity_used(self._config, self._seed, stretch, count)
        return self._capacity + float(used[0])

    def step(self, most: int = _QUIET_CLOCKS) -> list[Line]:
        """Run the cores until something that they say may be due, and carry what they said."""
        lines = self.pair.run(min(self.delay, most), most)
        for line in lines:
            for watcher in self.watchers:
                watcher(line)
            if line.name == "m_axis_air":
                self._burst.append(beat := Beat(*line.values))
                if beat.tlast:
                    self.headers += 1
                    self._forward("s_axis_air", self._through_channel(self._burst), line.clock)
                    self._burst = []
            elif line.name == "m_axis_feedback":
                self.words += 1
                self._feed_back(Beat(line.values[0]), line.clock)
            elif line.name == "sender_reset":
                self._burst = []
        return lines

    def _feed_back(self, word: Beat, clock: int) -> None:
        if self.overtaking and not self._overtaken and self._rng.random() < self.overtaking:
            self._overtaken = [word]
            return
        for one in word, *self._overtaken:
            self._forward("s_axis_feedback", [one], clock)
        self._overtaken = []

    def _forward(self, stream: str, beats: list[Beat], clock: int) -> None:
        if self._rng.random() >= self.loss:
            self._hand_on(stream, beats, clock)
            while self._rng.random() < self.repeats:
                self._hand_on(stream, beats, clock)

    def _hand_on(self, stream: str, beats: list[Beat], clock: int) -> None:
        self.pair.queue(stream, beats, clock + self.delay + self._rng.randint(0, self.jitter))

    def _through_channel(self, burst: list[Beat]) -> list[Beat]:
        slots, (low, width) = self._sent.slots, self._sent.span("label")
        words = np.array([beat.tdata for beat in burst], np.uint64)[:, None]
        shifts = (low + self._sent.slot_width * np.arange(slots)).astype(np.uint64)
        labels = (words >> shifts & 2**width - 1).astype(np.int64).ravel()
        count = len(labels) - burst[-1].tuser % 2**EMPTY_BITS
        symbols = np.zeros(len(labels), np.int64)
        if count > 0:
            fields = zip(self._received.fields, self._hear(labels[:count]), strict=True)
            for field, values in fields:
                low, width = self._received.span(field.name)
                symbols[:count] |= (values & 2**width - 1) << low
        places = 1 << self._received.slot_width * np.arange(slots)
        heard = (symbols.reshape(-1, slots) @ places).tolist()
        for at in range(min(self.garbled, count // slots)):
            heard[at] = self._garbage()
        return [Beat(word, *beat[1:]) for word, beat in zip(heard, burst, strict=True)]

    def _garbage(self) -> int:
        self.garbled -= 1
        snr, word = ERASED + self.garbled % 2**SNR_BITS, 0
        for slot in range(self._received.slots):
            value = self._rng.randrange(-(2**15), 2**15) >> self._rng.choice((0, 0, 2, 8))
            word |= self._received.pack(slot, value=value, snr=snr)
        return word

    def _hear(self, labels: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The two fields that the receiver takes for each symbol."""
        if self._position >= _STRETCH:
            self._capacity, self._stretch, self._position = self.capacity, self._stretch + 1, 0
        count = len(labels)
        places = np.full(count, self._stretch), self._position + np.arange(count)
        values, snrs = self.channel.carry(self._config, self._seed, *places, labels)
        self._position += count
        self.symbols += count
        if self.erasures:
            snrs = snrs * [self._rng.random() >= self.erasures for _ in range(count)]
        if self._config.metric != "euclid":
            return quantise(self._config, values, snrs)
        scaled = np.clip(np.rint(values * POINT_RMS), -(2**15), 2**15 - 1)
        halves = np.clip(np.rint(20 * np.log10(np.maximum(snrs, 1e-30))), ERASED, -ERASED - 1)
        return scaled.astype(np.int64), halves.astype(np.int64)
