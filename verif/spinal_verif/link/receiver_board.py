"""The receiver's scoreboard: every beat and count is the model's, given the order of its events.

The decoder's answers are taken as they come, as it has a scoreboard of its own.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from spinal_golden.code.config import Config
from spinal_golden.code.constants import sample_rms
from spinal_golden.code.constellation import POINT_RMS
from spinal_golden.code.outcome import Outcome
from spinal_golden.codec.metric import quantise, sample_range
from spinal_golden.protocol.constants import Carries
from spinal_golden.protocol.receiver import Receiver
from spinal_golden.protocol.words import Feedback, Header, pack, unpack
from spinal_rtl.link_ports import EMPTY_BITS, receiver_streams
from spinal_rtl.ports import decoder_streams
from spinal_verif.link.bins import Samples, header_kind
from spinal_verif.link.board import Board


@dataclass
class _Burst:
    header: Header
    beats: deque[tuple[int, int, int]] = field(default_factory=deque)  # tdata, empty and tlast
    begun: bool = False


class ReceiverBoard(Board):
    core = "receiver"

    def __init__(
        self, config: Config, samples: Samples, decoded: Callable[[Header, bytes], None]
    ) -> None:
        super().__init__(config, samples)
        self._decoded = decoded
        self._heard = receiver_streams(config)["s_axis_air"].data
        self._input, _, self._status = decoder_streams(config).values()
        snrs = 10 ** (np.arange(-128, 128) / 20)
        self._weights = quantise(config, np.zeros(len(snrs)), snrs)[1].tolist()
        self._start()

    def _start(self) -> None:
        self.model = Receiver(self.config)
        self._arriving: _Burst | None = None
        self._unruled: deque[_Burst] = deque()
        self._kept: deque[_Burst] = deque()
        self._results: deque[tuple[int, bytearray | None]] = deque()
        self._words: deque[Feedback] = deque()
        # A block's first bytes leave before its event, so either side may be ahead.
        self._expected: deque[tuple[int, int, int]] = deque()
        self._found: deque[tuple[int, int, int]] = deque()
        self._in_packet, self._symbols = False, 0

    def on_receiver_reset(self) -> None:
        self.samples["reset.of", "idle_receiver" if self.at_rest else "busy_receiver"] += 1
        self._start()

    def on_s_axis_air(self, data: int, user: int, last: int) -> None:
        bits, empty = divmod(user, 2**EMPTY_BITS)
        if self._arriving is None:
            self._arriving = _Burst(Header(*unpack(bits, self.model.protocol.header_widths)))
            self._unruled.append(self._arriving)
        self._arriving.beats.append((data, empty, last))
        if last:
            self._arriving = None

    def _say(self, word: Feedback | None) -> None:
        if word:
            self._words.append(word)

    def on_receiver_hear(self) -> None:
        burst = self.take(self._unruled, "header")
        self.samples["header.is", header_kind(self.model, burst.header)] += 1
        keeps, word = self.model.hear(burst.header)
        self._say(word)
        if keeps:
            self._kept.append(burst)

    def _symbol(self, data: int, slot: int) -> int:
        """What the decoder must get for one slot of a beat from the air."""
        fields, config = self._heard.unpack(data, slot), self.config
        if config.metric == "euclid":
            lowest, highest = sample_range(config)
            sample = (fields["value"] * sample_rms(config) + POINT_RMS // 2) // POINT_RMS
            self.samples["symbol.is", "highest"] += sample > highest
            self.samples["symbol.is", "lowest"] += sample < lowest
            weight = self._weights[fields["snr"] + 128]
            fields = {"sample": max(lowest, min(highest, sample)), "weight": weight}
        self.samples["symbol.is", "erased"] += not fields["weight"]
        return self._input.data.pack(slot, **fields)

    def on_decoder_in(self, data: int, user: int, last: int, context: int) -> None:
        self.require(self._kept, "the decoder gets a burst that should be dropped")
        burst, slots = self._kept[0], self._heard.slots
        heard, empty, ends = self.take(burst.beats, "beat for the decoder")
        first = burst.header.carries == Carries.FIRST and not burst.begun
        assert self._input.user
        fields = self._input.user.pack(first=first, length=burst.header.length, empty=empty)
        symbols = sum(self._symbol(heard, slot) for slot in range(slots))
        expected = symbols, fields, ends, burst.header.context
        self.compare(
            "the decoder's (tdata, tuser, tlast, tid)", (data, user, last, context), expected
        )
        burst.begun = True
        self._symbols += max(0, slots - empty)
        if ends:
            self._kept.popleft()

    def on_decoder_status(self, word: int, context: int) -> None:
        decoded = self._status.data.unpack(word)["outcome"] == Outcome.DECODED
        self._results.append((context, bytearray() if decoded else None))

    def on_decoder_byte(self, byte: int) -> None:
        payload = self._results[-1][1] if self._results else None
        self.require(payload is not None, "a byte is taken from the decoder before its status")
        assert payload is not None
        payload.append(byte)

    def on_receiver_conclude(self) -> None:
        model, (context, payload) = self.model, self.take(self._results, "attempt's result")
        block = model.listening.get(context)
        self.require(
            block and block.answer is None and not model.closing, "no attempt is under way"
        )
        if block and payload is not None:
            number = block.header.number
            self.compare("a payload's length", len(payload), block.header.length)
            self._decoded(block.header, bytes(payload))
            overtakes = model.base != number and model.base not in model.held
            self.samples["block.is", "out_of_order" if overtakes else "in_order"] += 1
            self.samples["block.is", "last_number"] += not model.protocol.distance(-1, number)
        self._say(model.conclude(context, None if payload is None else bytes(payload)))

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
        self._kept.clear()
        self._results.clear()
        if self._in_packet:
            self.samples["reset.effect", "packet_cut"] += 1
            self._expected.append((0, 1, 1))
            self._in_packet = False
            self._match()

    def on_receiver_overflow(self) -> None:
        held = len(self._words) - 1
        self.require(held >= self.config.contexts, f"a word is lost with only {held} waiting")
        self._words.pop()
        self.samples["stall.effect", "word_lost"] += 1

    def on_m_axis_feedback(self, bits: int, *_: int) -> None:
        widths, word = self.model.protocol.feedback_widths, self.take(self._words, "word to send")
        self.compare("a feedback word", Feedback(*unpack(bits, widths)), word)
        self.require(bits == pack(word, widths), "the word's padding is not zero")

    def on_m_axis_data(self, byte: int, cut: int, last: int) -> None:
        self._found.append((byte, cut, last))
        self._match()
        self.require(len(self._found) <= self.config.block_bytes, "bytes leave with no block")

    def _match(self) -> None:
        while self._found and self._expected:
            self.compare("a (byte, cut, tlast)", self._found.popleft(), self._expected.popleft())

    @property
    def at_rest(self) -> bool:
        model = self.model
        waiting = self._unruled or self._kept or self._words or self._expected or self._found
        return not (waiting or model.listening or model.held or model.closing)

    def on_receiver_idle(self) -> None:
        self.check_idle(self.at_rest)

    def finish(self, counts: dict[str, int]) -> None:
        self.require(self.at_rest, "work is left over")
        model = self.model
        expected = {"blocks": model.blocks, "attempts": model.attempts, "symbols": self._symbols}
        expected |= {"restarts": model.restarts, "resets": model.resets}
        self.compare("the counters", counts, expected)
