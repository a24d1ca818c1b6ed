"""The records that pass between the link cores' blocks."""

from dataclasses import dataclass

from spinal_golden.protocol.constants import Protocol
from spinal_rtl.blocks.wires import Record, Wire, bus, flag
from spinal_rtl.link_ports import COUNTER_BITS, COUNTERS
from spinal_rtl.sizes import Sizes, log2


@dataclass(frozen=True)
class Header(Record):
    """Goes with a burst. The fields are in the protocol's order."""

    carries: Wire  # 0 nothing, in a poll; 1 a block's first symbols; 2 its next
    session: Wire  # the receiver starts a new one after either end's reset; 0 is none
    context: Wire  # the HARQ process that has the block
    number: Wire  # the block's sequence number
    turn: Wire  # counts the block's bursts, so that each is answered once
    round: Wire  # counts the block's restarts, and scrambles its payload
    length: Wire  # of the payload, in bytes
    ends: Wire  # the block is its packet's last


@dataclass(frozen=True)
class Feedback(Record):
    """The receiver's word. The fields are in the protocol's order."""

    says: Wire  # 0 welcome; 1 decoded, an ACK; 2 more, a NACK; 3 missed
    session: Wire  # the receiver starts a new one after either end's reset; 0 is none
    context: Wire  # the HARQ process that has the block
    number: Wire  # the block's sequence number
    turn: Wire  # that of the header that is answered
    base: Wire  # the oldest block that is not yet delivered


@dataclass(frozen=True)
class Cut(Record):
    """A block that the sender has stored, and not yet sent."""

    context: Wire  # the HARQ process that has the block
    length: Wire  # of the payload, in bytes
    ends: Wire  # the block is its packet's last


@dataclass(frozen=True)
class Job(Record):
    """A header to send, with subpasses `start` to `stop` of its block unless it is a poll."""

    header: Header
    start: Wire  # the block's subpasses before this burst
    stop: Wire  # the block's subpasses with this burst
    again: Wire  # the encoder is already past `start`


@dataclass(frozen=True)
class Departure(Record):
    """A header that waits for its burst to leave the encoder."""

    header: Header
    is_poll: Wire  # the header goes alone
    skips: Wire  # the encoder first gives a burst that the receiver already has


@dataclass(frozen=True)
class Flush(Record):
    """The sender's change of session."""

    active: Wire  # high for at least three clocks
    first: Wire  # high in the first of them


@dataclass(frozen=True)
class Arrival(Record):
    """A beat from the air, with its samples and weights as the decoder takes them."""

    data: Wire  # a sample and a weight for each symbol
    empty: Wire  # how many symbol slots hold nothing
    last: Wire  # of its burst


@dataclass(frozen=True)
class Ruling(Record):
    """What becomes of the symbols that came with a header."""

    keep: Wire  # they go to the decoder, and are not dropped
    closes: Wire  # this header ended the session
    first: Wire  # they start a block
    context: Wire  # the HARQ process that has the block
    length: Wire  # of the payload, in bytes


@dataclass(frozen=True)
class Result(Record):
    """The end of an attempt. A decoded block's payload is already stored."""

    context: Wire  # the HARQ process that has the block
    decoded: Wire  # the CRC held


@dataclass(frozen=True)
class Held(Record):
    """A decoded block that waits in the receiver's window."""

    lap: Wire  # the bit of its number just above its slot; it differs in a slot that is empty
    round: Wire  # counts the block's restarts, and scrambles its payload
    length: Wire  # of the payload, in bytes
    ends: Wire  # the block is its packet's last


@dataclass(frozen=True)
class Delivery(Record):
    """A block to hand on."""

    valid: Wire
    slot: Wire  # its place in the window
    block: Held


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


def _wires(widths: dict[str, int]) -> dict[str, Wire]:
    return {name: flag() if name == "ends" else bus(width) for name, width in widths.items()}


def new_header(sizes: Sizes) -> Header:
    return Header(**_wires(Protocol(sizes.config).header_widths))


def new_feedback(sizes: Sizes) -> Feedback:
    return Feedback(**_wires(Protocol(sizes.config).feedback_widths))


def subpass_count(sizes: Sizes) -> Wire:
    """A wire that holds any number of a block's subpasses."""
    return bus(Protocol(sizes.config).subpasses(sizes.config.block_bytes).bit_length())


def new_job(sizes: Sizes) -> Job:
    return Job(new_header(sizes), subpass_count(sizes), subpass_count(sizes), flag())


def new_held(sizes: Sizes) -> Held:
    header = new_header(sizes)
    return Held(flag(), header.round, header.length, header.ends)


def counters(core: str) -> dict[str, Wire]:
    return {name: bus(COUNTER_BITS) for name in COUNTERS[core]}


def increments(core: str) -> dict[str, Wire]:
    return {name: bus(2) if name == "symbols" else flag() for name in COUNTERS[core]}


def feedback_depth(sizes: Sizes) -> int:
    """Each end's queue of feedback words holds at least one for every context."""
    return max(16, 2 ** log2(sizes.config.contexts + 2))
