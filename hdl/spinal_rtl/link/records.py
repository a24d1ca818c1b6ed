"""The records that pass between the link cores' blocks.

Some fields mean something only with groups. Without groups nothing reads them, and `needed` keeps
them out of queues and RAMs.
"""

from dataclasses import dataclass, replace
from typing import TypeVar

from spinal_golden.code.config import WEIGHT_BITS, Config
from spinal_golden.protocol.constants import LACK_BITS, NEED_BITS, WORTH_BITS, Protocol
from spinal_golden.protocol.worth_tables import worths
from spinal_rtl.blocks.wires import ABSENT, Record, Wire, bus, flag, like
from spinal_rtl.link_ports import COUNTER_BITS, EMPTY_BITS, counters_of
from spinal_rtl.ports import decoder_streams
from spinal_rtl.sizes import Sizes, log2, width_of

AnyRecord = TypeVar("AnyRecord", bound=Record)


@dataclass(frozen=True)
class Header(Record):
    """Goes with a burst. The fields are in the protocol's order."""

    carries: Wire  # 0 nothing, in a poll; 1 first symbols; 2 further ones
    session: Wire  # the receiver starts a new one after either end's reset; 0 is none
    context: Wire  # the HARQ process that has the group
    number: Wire  # the group's sequence number
    turn: Wire  # counts the group's bursts, so that each is answered once
    round: Wire  # counts the group's restarts, and scrambles its payload
    length: Wire  # of its last block, in bytes
    ends: Wire  # the group is its packet's last
    last: Wire  # the place of its last block
    mask: Wire  # the blocks that the burst carries
    start: Wire  # their subpasses before this burst
    stop: Wire  # their subpasses with this burst
    need: Wire  # what a block must have heard before it is tried, in notches


@dataclass(frozen=True)
class Feedback(Record):
    """The receiver's word. The fields are in the protocol's order."""

    says: Wire  # 0 welcome; 1 decoded, an ACK; 2 more, a NACK; 3 missed
    session: Wire  # the receiver starts a new one after either end's reset; 0 is none
    context: Wire  # the HARQ process that has the group
    number: Wire  # the group's sequence number
    turn: Wire  # that of the header that is answered
    base: Wire  # the oldest group that is not yet delivered
    mask: Wire  # with `more`: the blocks that have decoded
    failed: Wire  # with `more`: how many attempts failed
    lack: Wire  # with `more`: how far the untried blocks fall short at most, in notches
    worth: Wire  # what a symbol is worth now, in notches


@dataclass(frozen=True)
class Cut(Record):
    """A group that the sender has stored, and not yet sent."""

    context: Wire  # the HARQ process that has the group
    length: Wire  # of its last block, in bytes
    ends: Wire  # the group is its packet's last
    last: Wire  # the place of its last block


@dataclass(frozen=True)
class Departure(Record):
    """A header that waits for one block's symbols to leave the encoder."""

    header: Header
    is_bare: Wire  # the header goes alone, with no symbols
    is_last: Wire  # no block of the burst follows


@dataclass(frozen=True)
class Flush(Record):
    """The sender's change of session."""

    active: Wire  # high for at least three clocks
    first: Wire  # high in the first of them


@dataclass(frozen=True)
class Arrival(Record):
    """A beat from the air, with its samples and weights as the decoder takes them."""

    samples: list[Wire]
    weights: list[Wire]
    empty: Wire  # how many symbol slots hold nothing
    last: Wire  # of its burst
    worths: list[Wire]  # of its symbols; none without groups


@dataclass(frozen=True)
class Ruling(Record):
    """What becomes of the symbols that came with a header."""

    keep: Wire  # they go to the decoder, and are not dropped
    closes: Wire  # this header ended the session
    first: Wire  # they start their blocks


@dataclass(frozen=True)
class Portion(Record):
    """One block's share of a burst, or all of a burst that is dropped."""

    ruling: Ruling
    context: Wire  # the decoder's
    length: Wire  # as the block is coded, in bytes
    round: Wire  # counts the group's restarts
    is_last: Wire  # the block takes the rest of the burst
    beats: Wire  # or else so many beats,
    is_padded: Wire  # of which the last has a slot that is no symbol
    need: Wire  # what the block must have heard, in notches; 0 if it is tried in any case


@dataclass(frozen=True)
class Meal(Record):
    """A burst that the decoder has been fed."""

    context: Wire  # the HARQ process that has the group
    attempts: Wire  # how many it has asked for
    lack: Wire  # how far the other blocks fall short at most, in notches


@dataclass(frozen=True)
class Result(Record):
    """The end of an attempt. A decoded block's payload is already stored."""

    context: Wire  # the HARQ process that has the group
    place: Wire  # the block's, within the group
    decoded: Wire  # the CRC held
    full: Wire  # the pool had no page for the block


@dataclass(frozen=True)
class Held(Record):
    """A decoded group that waits in the receiver's window."""

    lap: Wire  # the bit of its number just above its slot; it differs in a slot that is empty
    length: Wire  # of its last block, in bytes
    ends: Wire  # the group is its packet's last
    last: Wire  # the place of its last block


@dataclass(frozen=True)
class Delivery(Record):
    """A group to hand on."""

    valid: Wire
    session: Wire
    number: Wire  # whose low bits are its slot in the window
    group: Held


@dataclass(frozen=True)
class SenderCounts(Record):
    """The sender's counters, or the amounts to add to them in one clock."""

    blocks: Wire
    attempts: Wire
    symbols: Wire
    restarts: Wire
    delivered: Wire
    dropped: Wire


@dataclass(frozen=True)
class ReceiverCounts(Record):
    """The receiver's counters, or the amounts to add to them in one clock."""

    blocks: Wire
    attempts: Wire
    symbols: Wire
    restarts: Wire
    resets: Wire
    bad: Wire = ABSENT


def without(record: AnyRecord, names: str) -> AnyRecord:
    return replace(record, **dict.fromkeys(names.split(), ABSENT))


def needed(sizes: Sizes, record: AnyRecord, of_groups: str) -> AnyRecord:
    """A record, less the named fields if there are no groups."""
    return record if sizes.config.group_blocks > 1 else without(record, of_groups)


def on_air(sizes: Sizes, word: AnyRecord) -> AnyRecord:
    """The fields of a header or a feedback word that the modem carries."""
    is_header = isinstance(word, Header)
    return needed(
        sizes, word, "last mask start stop need" if is_header else "mask failed lack worth"
    )


def place_bits(sizes: Sizes) -> int:
    """The bits of a block's place within its group."""
    return log2(sizes.config.group_blocks)


def new_header(sizes: Sizes) -> Header:
    protocol = Protocol(sizes.config)
    widths = {"last": 1, "mask": 1, "need": NEED_BITS}
    widths |= dict.fromkeys(("start", "stop"), protocol.most_subpasses.bit_length())
    widths |= protocol.header_widths
    return Header(**{name: flag() if name == "ends" else bus(n) for name, n in widths.items()})


def new_feedback(sizes: Sizes) -> Feedback:
    widths = {"mask": 1, "failed": 1, "lack": LACK_BITS, "worth": WORTH_BITS}
    widths |= Protocol(sizes.config).feedback_widths
    return Feedback(**{name: bus(width) for name, width in widths.items()})


def new_arrival(sizes: Sizes) -> Arrival:
    config, slots = sizes.config, range(sizes.beat)
    sample_width = decoder_streams(config)["s_axis_sym"].data.span("sample")[1]
    return Arrival(
        samples=[bus(sample_width) for _ in slots],
        weights=[bus(WEIGHT_BITS) for _ in slots],
        empty=bus(EMPTY_BITS),
        last=flag(),
        worths=[bus(width_of(max(worths(config)))) for _ in slots if config.group_blocks > 1],
    )


def new_portion(sizes: Sizes) -> Portion:
    header, protocol = new_header(sizes), Protocol(sizes.config)
    return Portion(
        Ruling(flag(), flag(), flag()),
        context=bus(sizes.id_width),
        length=header.length,
        round=header.round,
        is_last=flag(),
        beats=bus(sizes.symbols_width),
        is_padded=flag(),
        need=bus(width_of(2**NEED_BITS - 1 + protocol.scale(sizes.config.block_bytes))),
    )


def new_held(sizes: Sizes) -> Held:
    header = new_header(sizes)
    return Held(flag(), *like((header.length, header.ends, header.last)))


def counters(config: Config, core: str) -> dict[str, Wire]:
    return {name: bus(COUNTER_BITS) for name in counters_of(config, core)}


def increments(config: Config, core: str) -> dict[str, Wire]:
    """Two symbols pass in a clock, and the sender counts a success beside a failure."""
    wide = {"symbols", "attempts"} if core == "sender" else {"symbols"}
    return {name: bus(2) if name in wide else flag() for name in counters_of(config, core)}


def feedback_depth(sizes: Sizes) -> int:
    """Each end's queue of feedback words holds at least one for every process."""
    return max(16, 2 ** log2(Protocol(sizes.config).processes + 2))
