"""The link cores' ports: the RTL, the testbenches and the datasheet read them here."""

from collections.abc import Mapping

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import SNR_BITS, TIMEOUT_BITS, Protocol
from spinal_rtl.ports import CORES, Field, Layout, Stream, decoder_streams, encoder_streams

COUNTER_BITS = 32
EMPTY_BITS = 2
IDLE_CLOCKS = 32  # of calm before `idle` rises: longer than a word can be hidden in a pipeline

_MEANINGS = {
    "carries": "0: a poll, which has no symbols; 1: first symbols; 2: further ones",
    "says": "0: welcome; 1: decoded; 2: more; 3: missed",
    "session": "changes when either end is reset",
    "context": "the HARQ process that has the group",
    "number": "the group's place in the session",
    "turn": "counts the group's bursts",
    "round": "counts the group's restarts",
    "length": "the bytes of the group's last block",
    "ends": "the group is its packet's last",
    "base": "the next group that the receiver will deliver",
    "last": "the group's blocks, less one",
    "mask": "a bit for each block: in a header those that follow, in a word those decoded",
    "start": "the subpasses of each of those blocks before this burst",
    "stop": "their subpasses with this burst",
    "need": "what a block must have heard before it is tried",
    "failed": "how many attempts failed",
    "lack": "how far the blocks that were not tried fall short, at most",
    "worth": "what a symbol is worth now",
}
_BYTE = Layout((Field("byte", 8, "a packet's byte, first byte first"),))

SETTINGS = {
    "sender": (
        Field("attempts", 8, "the mean attempts a block to aim at, in sixteenths: 32 asks for two"),
        Field("timeout", TIMEOUT_BITS, "clocks of silence in which every block is checked on"),
    ),
    "receiver": (),
}
_COUNTERS = {
    "sender": {
        "blocks": "blocks known to have decoded",
        "attempts": "attempts whose outcome is known",
        "symbols": "symbols sent",
        "restarts": "groups that ran out of passes or pages, and started again",
        "delivered": "packets known to have left the receiver whole",
        "dropped": "packets given up because the receiver ended the session",
    },
    "receiver": {
        "blocks": "blocks decoded",
        "attempts": "attempts made",
        "symbols": "symbols given to the decoder",
        "restarts": "groups that the sender started again",
        "resets": "sessions ended by a reset of the sender, or by a wrong control word",
    },
}


_FLAGS_OF_GROUPS = {
    "sender": {
        "up": "there is a session, and the receiver answers",
        "progress": "there is a session, and packets do not wait long to be delivered",
    },
    "receiver": {"up": "there is a session, and the sender has used it"},
}


def counters_of(config: Config, core: str) -> dict[str, str]:
    """The meaning of each of a link core's counters."""
    has_check = core == "receiver" and config.group_blocks > 1
    return _COUNTERS[core] | ({"bad": "packets that left marked `bad`"} if has_check else {})


def flags_of(config: Config, core: str) -> dict[str, str]:
    """The meaning of each of a link core's one-bit outputs."""
    of_groups = _FLAGS_OF_GROUPS[core] if config.group_blocks > 1 else {}
    return {"idle": "nothing is under way", **of_groups}


def plain_outputs(config: Config, core: str) -> dict[str, int]:
    """The width of each output that belongs to no stream. The codec cores have none."""
    if core not in LINK_CORES:
        return {}
    counters = {f"count_{name}": COUNTER_BITS for name in counters_of(config, core)}
    return dict.fromkeys(flags_of(config, core), 1) | counters


def _fields(widths: Mapping[str, int]) -> tuple[Field, ...]:
    return tuple(Field(name, width, _MEANINGS[name]) for name, width in widths.items())


def _air(name: str, meaning: str, config: Config, symbols: Layout) -> Stream:
    empty = Field("empty", EMPTY_BITS, "how many symbol slots, from the top down, hold nothing")
    user = Layout((empty, *_fields(Protocol(config).header_widths)))
    return Stream(name, meaning, 0, symbols, user, "a burst's end")


def _feedback(name: str, config: Config) -> Stream:
    word = Layout(_fields(Protocol(config).feedback_widths))
    return Stream(name, "the receiver's words, one a beat", 0, word)


def sender_streams(config: Config) -> dict[str, Stream]:
    points = encoder_streams(config)["m_axis_sym"].data
    streams = (
        Stream("s_axis_data", "packets of any length", 0, _BYTE, None, "a packet's last byte"),
        _air("m_axis_air", "bursts of points, with the header on every beat", config, points),
        _feedback("s_axis_feedback", config),
    )
    return {stream.name: stream for stream in streams}


def receiver_streams(config: Config) -> dict[str, Stream]:
    samples = decoder_streams(config)["s_axis_sym"].data
    if config.metric == "euclid":
        value = Field("value", 16, "what was received, on the scale of the points", signed=True)
        snr = Field("snr", SNR_BITS, "its SNR in half decibels; -128 erases it", signed=True)
        samples = Layout((value, snr), config.symbols_per_beat)
    cut = Field("cut", 1, "with tlast: discard this packet, which the session's end cut short")
    bad = Field("bad", 1, "with tlast: discard this packet, which failed its CRC-32")
    marks = Layout((cut, bad) if config.group_blocks > 1 else (cut,))
    streams = (
        _air(
            "s_axis_air", "received bursts; the header is read on the first beat", config, samples
        ),
        Stream("m_axis_data", "the sender's packets", 0, _BYTE, marks, "a packet's last byte"),
        _feedback("m_axis_feedback", config),
    )
    return {stream.name: stream for stream in streams}


LINK_CORES = {"sender": sender_streams, "receiver": receiver_streams}


def streams_of(config: Config, core: str) -> dict[str, Stream]:
    """The streams of any of the four cores."""
    return (CORES | LINK_CORES)[core](config)


def link_streams(config: Config) -> dict[str, Stream]:
    """The streams of both ends, whose names all differ."""
    return sender_streams(config) | receiver_streams(config)


def link_cores(config: Config) -> tuple[str, ...]:
    """The link cores that a configuration has. Without a CRC there are none."""
    return tuple(LINK_CORES) if config.crc else ()
