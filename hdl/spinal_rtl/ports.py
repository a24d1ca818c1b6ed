"""The cores' streams and field layouts: the RTL, the testbench and the datasheet read them here."""

from dataclasses import dataclass
from functools import cached_property

from spinal_golden.code.config import WEIGHT_BITS, Config

REFUSAL_WIDTH = 3
SUBPASSES_WIDTH = 16


@dataclass(frozen=True)
class Field:
    """A run of bits in a word."""

    name: str
    width: int
    meaning: str
    signed: bool = False


@dataclass(frozen=True)
class Layout:
    """Fields packed from bit 0 and padded to bytes, once for each of `slots` symbols.

    Padding is ignored on an input and zero on an output.
    """

    fields: tuple[Field, ...]
    slots: int = 1

    @cached_property
    def slot_width(self) -> int:
        return -(-sum(field.width for field in self.fields) // 8) * 8

    @property
    def width(self) -> int:
        return self.slots * self.slot_width

    @cached_property
    def _spans(self) -> dict[str, tuple[int, int]]:
        spans, low = {}, 0
        for field in self.fields:
            spans[field.name] = low, field.width
            low += field.width
        return spans

    def span(self, name: str, slot: int = 0) -> tuple[int, int]:
        """A field's lowest bit and its width."""
        low, width = self._spans[name]
        return slot * self.slot_width + low, width

    def pack(self, slot: int = 0, **values: int) -> int:
        """The word that has these fields in one slot, and zeros elsewhere."""
        word = 0
        for name, value in values.items():
            low, width = self.span(name, slot)
            word |= (int(value) & (2**width - 1)) << low
        return word

    def unpack(self, word: int, slot: int = 0) -> dict[str, int]:
        """The fields of one slot of a word."""
        values, word = {}, word >> slot * self.slot_width
        for field in self.fields:
            word, value = divmod(word, 2**field.width)
            negative = field.signed and value >> (field.width - 1)
            values[field.name] = value - 2**field.width if negative else value
        return values


@dataclass(frozen=True)
class Stream:
    """One AXI4-Stream port: tvalid, tready, tdata, and tid unless its width is 0."""

    name: str
    meaning: str
    id_width: int
    data: Layout
    user: Layout | None = None
    last: str | None = None  # what tlast means, where the stream has one

    @property
    def is_input(self) -> bool:
        return self.name.startswith("s_")

    @property
    def payload(self) -> dict[str, int]:
        """The width of each signal but tvalid and tready."""
        widths = {"tdata": self.data.width}
        if self.id_width:
            widths["tid"] = self.id_width
        if self.user:
            widths["tuser"] = self.user.width
        if self.last:
            widths["tlast"] = 1
        return widths


_BYTE = Layout((Field("byte", 8, "a payload byte, first byte first"),))
_SUBPASSES = Layout(
    (Field("subpasses", SUBPASSES_WIDTH, "how many subpasses to send; 0 sends none"),)
)
_BLOCK = Layout(
    (
        Field("first", 1, "1 on a block's first beat"),
        Field("length", 11, "payload bytes; the decoder reads it when `first` is 1"),
        Field("empty", 2, "how many symbol slots, from the top down, hold nothing"),
    )
)


def id_width(config: Config) -> int:
    return max(1, (config.contexts - 1).bit_length())


def encoder_streams(config: Config) -> dict[str, Stream]:
    ids = id_width(config)
    symbol = (
        Field("point", 16, "the constellation point, with an RMS of 4096", signed=True),
        Field("label", config.c, "the c-bit label that names the point"),
    )
    symbols = Layout(symbol, config.symbols_per_beat)
    refusal = Layout((Field("refusal", REFUSAL_WIDTH, "why the input was turned down"),))
    streams = (
        Stream("s_axis_msg", "a block's payload", ids, _BYTE, _SUBPASSES, "the last byte"),
        Stream("s_axis_req", "a request for more subpasses", ids, _SUBPASSES),
        Stream("m_axis_sym", "symbols in transmit order", ids, symbols, _BLOCK, "a burst's end"),
        Stream("m_axis_status", "one word for each refused input", ids, refusal),
    )
    return {stream.name: stream for stream in streams}


def decoder_streams(config: Config) -> dict[str, Stream]:
    ids = id_width(config)
    symbol = (
        Field("sample", config.sample_width, "what was received", signed=config.metric == "euclid"),
        Field("weight", WEIGHT_BITS, "the sample's reliability; 0 erases it"),
    )
    symbols = Layout(symbol, config.symbols_per_beat)
    cost = "the answer's path cost; 0 where no attempt ran"
    if config.search == "stack":
        cost = "the Fano cost of the answer, or of the last path tried; 0 where no attempt ran"
    status = Layout(
        (
            Field("outcome", 8, "what the attempt came to"),
            Field("symbols", 24, "how many of the block's symbols are stored"),
            Field("cost", 32, cost, signed=config.search == "stack"),
        )
    )
    streams = (
        Stream("s_axis_sym", "received symbols", ids, symbols, _BLOCK, "make an attempt"),
        Stream("m_axis_msg", "a decoded block's payload", ids, _BYTE, None, "the last byte"),
        Stream("m_axis_status", "one word for each tlast taken", ids, status),
    )
    return {stream.name: stream for stream in streams}


CORES = {"encoder": encoder_streams, "decoder": decoder_streams}
