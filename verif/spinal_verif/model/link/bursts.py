"""A burst's beats: as the sender must make them, and as the decoder must be given them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.constants import sample_rms
from spinal_golden.code.constellation import POINT_RMS, sent_points
from spinal_golden.code.frame import frame
from spinal_golden.codec.encoder import encode
from spinal_golden.codec.metric import quantise, sample_range
from spinal_golden.protocol.constants import CAUTION, ERASED, Carries, Protocol
from spinal_golden.protocol.packets import coded_block
from spinal_golden.protocol.words import Header
from spinal_golden.protocol.worth import lack_of
from spinal_golden.protocol.worth_tables import heard_bits, worths
from spinal_rtl.link_ports import receiver_streams
from spinal_rtl.ports import decoder_streams, encoder_streams
from spinal_verif.model.beats import Beat, slot_words, symbol_beats, symbol_fields


@lru_cache(maxsize=16)
def _points(config: Config) -> NDArray[np.int64]:
    return np.asarray(sent_points(config), np.int64)


@lru_cache(maxsize=4)  # both of the sender's scoreboards ask for the same
def air_words(
    protocol: Protocol, payload: bytes, header: Header, start: int, stop: int
) -> tuple[list[int], int]:
    """The tdata of each beat of a burst, and its last beat's empty slots.

    Without groups, `start` and `stop` count the block's symbols. With them, the header tells.
    """
    config, words, empty = protocol.config, [], 0
    stream = encoder_streams(config)["m_axis_sym"]
    for place in header.blocks if stop else ():
        block = coded_block(protocol, payload, place, header.round)
        shape = frame(config, len(block))
        if protocol.has_groups:
            start, stop = shape.symbols_after(header.start), shape.symbols_after(header.stop)
        labels = encode(config, block, -(-stop // shape.levels))[start:stop]
        symbols = {"point": _points(config)[labels], "label": labels}
        words += [beat.tdata for beat in symbol_beats(stream, 0, symbols, 0, False)]
        empty = -len(labels) % stream.data.slots
    return (words, empty) if words else ([0], stream.data.slots)


class Portion(NamedTuple):
    """One block's share of a received burst. Its last beat has no tlast yet."""

    place: int
    length: int
    beats: list[Beat]
    worth: int


class Splitter:
    """Scales a received burst, and shares it out among its blocks.

    `cautious=False` is for a receiver from before rounds lowered the weights.
    """

    def __init__(self, protocol: Protocol, cautious: bool) -> None:
        self._protocol, self._config, self._cautious = protocol, protocol.config, cautious
        self._air = receiver_streams(self._config)["s_axis_air"]
        self._stream = decoder_streams(self._config)["s_axis_sym"]
        snrs = 10 ** (np.arange(ERASED, -ERASED) / 20)
        self._weights = quantise(self._config, np.zeros(len(snrs)), snrs)[1]
        self._worths = np.array(worths(self._config))
        self.seen: dict[str, int] = {}  # of the latest burst, for coverage

    def _scaled(self, header: Header, beats: list[Beat]) -> tuple[list[int], NDArray[np.int64]]:
        """What the decoder must get as each beat's tdata, in empty slots too, and the worths."""
        config, layout = self._config, self._stream.data
        fields = symbol_fields(self._air, [beat._replace(tuser=0) for beat in beats])
        filled = (np.arange(layout.slots) < [[layout.slots - one.tuser] for one in beats]).ravel()
        self.seen = {"beat.is:empty": sum(beat.tuser >= layout.slots for beat in beats)}
        worth = self._worths[fields[self._air.data.fields[1].name]]
        if config.metric == "euclid":
            lowest, highest = sample_range(config)
            samples = (fields["value"] * sample_rms(config) + POINT_RMS // 2) // POINT_RMS
            self.seen["symbol.is:highest"] = int((samples[filled] > highest).sum())
            self.seen["symbol.is:lowest"] = int((samples[filled] < lowest).sum())
            weights = self._weights[fields["snr"] - ERASED]
            weights = np.maximum(weights - CAUTION[header.round] * self._cautious, weights > 0)
            fields = {"sample": np.clip(samples, lowest, highest), "weight": weights}
        self.seen["symbol.is:erased"] = int((fields["weight"][filled] == 0).sum())
        rows = slot_words(layout, fields).reshape(-1, layout.slots)
        starts = np.arange(0, layout.width, layout.slot_width, dtype=np.uint64)
        return np.bitwise_or.reduce(rows << starts, axis=1).tolist(), worth.reshape(rows.shape)

    def split(self, header: Header, beats: list[Beat]) -> list[Portion]:
        """`beats` have only `empty` in tuser. Blocks after a burst's end get a beat of nothing."""
        config, user, slots = self._config, self._stream.user, self._stream.data.slots
        assert user
        words, worth = self._scaled(header, beats)
        whole = frame(config, config.block_bytes)
        symbols = whole.symbols_after(header.stop) - whole.symbols_after(header.start)
        portions, at, is_used = [], 0, False
        for place in header.blocks:
            is_short = place == header.last
            length = self._protocol.coded(header.length) if is_short else config.block_bytes
            tid, left = header.context * config.group_blocks + place, -(-symbols // slots)
            tags = [user.pack(length=length, empty=empty) for empty in range(4)]
            own, total = list[Beat](), 0
            while True:
                empty = slots if is_used else beats[at].tuser
                left -= beats[at].tuser < slots
                is_cut = place != header.blocks[-1] and not left and beats[at].tuser < slots
                empty = 1 if is_cut and symbols % slots and not is_used else empty
                own.append(Beat(self._stream.name, tid, words[at], tags[empty], 0))
                total += int(worth[at, : max(0, slots - empty)].sum()) if header.mask else 0
                is_used, at = bool(beats[at].tlast), at + (not beats[at].tlast)
                if is_cut or is_used:
                    break
            first = user.pack(first=header.carries == Carries.FIRST)
            own[0] = own[0]._replace(tuser=own[0].tuser | first)
            portions.append(Portion(place, length, own, total))
        return portions


class Judge:
    """Keeps what each block has heard, and says which portions ask for an attempt."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol, self._heard = protocol, dict[int, int]()

    def feed(self, header: Header, portions: list[Portion]) -> tuple[list[Beat], int, int]:
        """The decoder's beats, how many attempts they ask for, and the greatest lack."""
        protocol, beats, lacks = self._protocol, list[Beat](), []
        for portion in portions:
            *others, last = portion.beats
            lack = 0
            if protocol.has_groups:
                before = 0 if header.carries == Carries.FIRST else self._heard[last.tid]
                heard = (before + portion.worth) % 2 ** heard_bits(protocol.config)
                self._heard[last.tid] = heard
                lack = lack_of(protocol, header, portion.length, heard)
            beats += *others, last._replace(tlast=int(not lack))
            lacks.append(lack)
        return beats, lacks.count(0), max(lacks)
