"""What a header is to the receiver: the table of docs/protocol.md."""

from dataclasses import dataclass
from enum import IntEnum

from myhdl import always, always_comb

from spinal_golden.protocol.constants import Carries, Protocol, Says
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.wires import Domain, Record, Wire, flag, like
from spinal_rtl.link.records import Header
from spinal_rtl.sizes import Sizes


class State(IntEnum):
    """What a process is doing. Once it has answered, its state has that answer's code."""

    FREE = 0
    DECODING = 1  # a burst is being fed, or attempts are under way
    MORE = Says.MORE.value  # some block has not decoded
    MISSED = Says.MISSED.value  # a poll has shown that a burst was lost


@dataclass(frozen=True)
class Listening(Record):
    """What the receiver remembers of a process."""

    state: Wire  # FREE 0, DECODING 1, or the answer that it gave: MORE 2, MISSED 3
    number: Wire  # the group's sequence number
    turn: Wire  # that of its last header
    round: Wire  # counts its restarts
    length: Wire  # of its last block, in bytes
    ends: Wire  # it is its packet's last
    last: Wire  # the place of its last block
    opened: Wire  # a mask of the blocks of its last first burst
    decoded: Wire  # a mask of the blocks that have decoded
    is_fed: Wire  # the decoder has had the whole burst
    attempts: Wire  # those that it asked for, once it is fed, less those ended; two's complement
    failed: Wire  # the attempts that have failed in this turn
    lack: Wire  # how far the untried blocks fall short at most, in notches


@dataclass(frozen=True)
class Kind(Record):
    """What a header is. Each field counts only if those before it leave the question open."""

    is_foreign: Wire  # it is not of this session
    is_ours: Wire  # it is of this session, and its fields are within their ranges
    contradicts: Wire  # it cannot be true together with the earlier ones
    is_old: Wire  # its group is already decoded, or delivered
    is_new_turn: Wire  # it is the one that its process waits for


@module
def inspector(
    domain: Domain,
    sizes: Sizes,
    *,
    header: Header,
    session: Wire,
    base: Wire,
    stored: Listening,
    lap: Wire,
    holds_base: Wire,
    is_broken: Wire,
    kind: Kind,
) -> Processes:
    """Compare a header with what the receiver knows.

    header, session, base:  in
    stored, lap:            in; two clocks later, its process's record and its slot's mark
    holds_base, is_broken:  in; with those: the next group to deliver is decoded; the pool ran out
    kind:                   out; two clocks after those; `is_foreign` a clock after the header

    A wrong control word can leave the two ends in disagreement. A later header then contradicts
    what the receiver knows, which ends the session.
    """
    config, protocol = sizes.config, Protocol(sizes.config)
    has_groups, is_paged, slot_bits = (
        protocol.has_groups,
        config.store_pages > 0,
        protocol.slot_bits,
    )
    processes, block_bytes, most = protocol.processes, config.block_bytes, protocol.most_subpasses
    reach = like(base)  # how far the header's group is ahead of the base
    next_turn = like(header.turn)  # the turn that the process waits for
    beyond = like(header.mask)  # the header's mask, from its group's last block up
    is_in_range = flag()  # the header names a process, and a length that a block can have
    is_burst = flag()  # its other fields describe a burst
    is_outside = flag()  # its group is not within the window
    is_ahead = flag()  # it is within the next window, which the sender may not use
    is_held = flag()  # it is decoded, and waits for its turn
    is_other = flag()  # its process is busy with another group
    is_unopened = flag()  # the header goes on with blocks that have not begun
    is_waited_for = flag()  # the process waits for this turn

    @always_comb
    def steer() -> None:
        next_turn.next = stored.turn + 1

    @always(domain.clk.posedge)
    def look_at_header() -> None:
        reach.next = header.number - base
        beyond.next = header.mask >> header.last
        kind.is_foreign.next = header.session != session or session == 0
        is_in_range.next = header.context < processes and header.length <= block_bytes
        is_burst.next = (
            header.carries <= Carries.NEXT
            and header.length != 0
            and (
                not has_groups
                or (
                    header.mask != 0
                    and beyond >> 1 == 0
                    and header.start <= header.stop
                    and header.stop <= most
                )
            )
        )

    @always(domain.clk.posedge)
    def look_at_records() -> None:
        is_outside.next = reach >> slot_bits != 0
        is_ahead.next = reach >> slot_bits == 1
        is_held.next = lap == header.number[slot_bits]
        is_other.next = stored.state != State.FREE and (
            header.number != stored.number
            or header.length != stored.length
            or header.ends != stored.ends
            or (has_groups and header.last != stored.last)
        )
        is_unopened.next = header.carries == Carries.NEXT and (
            stored.state == State.FREE
            or stored.opened == 0
            or (has_groups and header.mask & ~stored.opened != 0)
        )
        is_waited_for.next = stored.state == State.FREE or (
            stored.state != State.DECODING and header.turn == next_turn
        )

    @always(domain.clk.posedge)
    def conclude() -> None:
        """A poll of length 0 says that the sender has heard of every group as decoded."""
        kind.is_ours.next = (
            not kind.is_foreign and is_in_range and (header.carries == Carries.NOTHING or is_burst)
        )
        kind.is_old.next = is_outside or is_held
        kind.is_new_turn.next = is_waited_for
        if (is_paged and is_broken) or is_ahead:
            kind.contradicts.next = True
        elif header.length == 0:
            kind.contradicts.next = not is_outside and not (is_held and holds_base)
        else:
            kind.contradicts.next = not is_outside and not is_held and (is_other or is_unopened)

    return steer, look_at_header, look_at_records, conclude
