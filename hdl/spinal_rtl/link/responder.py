"""The receiver's state machine."""

from dataclasses import dataclass
from enum import IntEnum

from myhdl import always, always_comb

from spinal_golden.protocol.constants import SESSION_BITS, Carries, Protocol, Says
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort, array
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.registers import delay, held
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect, extract, extracted, packed, unpacked
from spinal_rtl.link.common import schedule
from spinal_rtl.link.records import (
    Delivery,
    Feedback,
    Header,
    Held,
    ReceiverCounts,
    Result,
    Ruling,
)
from spinal_rtl.sizes import Sizes

LAST_SESSION = 2**SESSION_BITS - 1

# The window's RAM is read twice: for the header's block, and then for the next to deliver.
_STAGES = Stages(fetch=2, compare=1, decide=1, store=1, look=2, deliver=1)


class Stage(IntEnum):
    """The bits of `at`: the clock of an event in which each of its stages acts."""

    FETCH = _STAGES.before("fetch")  # the event is taken, and both RAMs are asked
    COMPARE = _STAGES.before("compare")  # their words come, and meet the header
    DECIDE = _STAGES.before("decide")  # the answer, the ruling and the context's new state
    DELIVER = _STAGES.before("deliver")  # the block at the base leaves, if it is there


class State(IntEnum):
    """What a context is doing. Once it has answered, its state has that answer's code."""

    FREE = 0
    DECODING = 1  # an attempt is under way
    MORE = Says.MORE.value  # its last attempt failed
    MISSED = Says.MISSED.value  # a poll has shown that a burst was lost


@dataclass(frozen=True)
class Events(Record):
    """The responder's inputs. At most one is ready in a clock, and only if it is valid."""

    hear: Handshake  # a header
    conclude: Handshake  # the end of an attempt
    deliver: Handshake  # a block has left the window
    reopen: Handshake  # the sweep is over, so the new session may start


@dataclass(frozen=True)
class Closure(Record):
    """The end of a session, between the responder and the sweeper."""

    closing: Wire  # from the header that ends it until the new one opens
    sweeping: Wire  # `slot` is to be emptied, and the context that its low bits name
    slot: Wire  # counts through the window


@dataclass(frozen=True)
class Listening(Record):
    """What the receiver remembers of a context."""

    state: Wire  # FREE 0, DECODING 1, or the answer that it gave: MORE 2, MISSED 3
    number: Wire  # the block's sequence number
    turn: Wire  # that of its last header
    round: Wire  # counts its restarts
    length: Wire  # of its payload, in bytes
    ends: Wire  # it is its packet's last


@module
def responder(
    domain: Domain,
    sizes: Sizes,
    *,
    events: Events,
    header: Header,
    result: Result,
    closure: Closure,
    running: Wire,
    room: Wire,
    ruled: Wire,
    ruling: Ruling,
    slots: WritePort,
    delivery: Delivery,
    delivering: Wire,
    speaks: Wire,
    word: Feedback,
    add: ReceiverCounts,
    busy: Wire,
) -> Processes:
    """Act on headers, attempts and deliveries, one at a time, and in that priority.

    events:                in; `header` goes with `hear`, and `result` with `conclude`
    closure:               to and from the sweeper
    running:               out; there is a session; the decoder's reset
    room, ruled, ruling:   out; one for each header, which waits for `room`
    slots:                 out; to the collector
    delivery, delivering:  out; the next block in order, and that the deliverer has one
    speaks, word:          out; at most one feedback word for each event
    add:                   out; blocks, attempts, restarts and resets to count
    busy:                  out; some block is undelivered, or the session is closing

    One RAM has a record for each context, of the block that it is hearing. The other is the window:
    a slot for each decoded block that waits for its turn, at the low bits of its number.
    """
    protocol = Protocol(sizes.config)
    window_size, slot_bits, most_untold = protocol.window, protocol.slot_bits, protocol.window // 4
    at = bus(_STAGES.latency)  # one-hot: the clock of the event under way
    resting = flag()  # no event is under way
    starts = flag()  # an event starts in the next clock
    schedule(domain, start=starts, at=at, resting=resting)
    heard = held(domain, resting, header)  # the event's header
    decoded = held(domain, resting, result.decoded)  # the event's attempt has succeeded
    context = like(header.context)  # that of the event
    base = word.base
    session = word.session

    block = Listening(  # the block that the event is about; its number and turn are the word's
        state=bus(2),
        number=word.number,
        turn=word.turn,
        round=like(header.round),
        length=like(header.length),
        ends=flag(),
    )
    write = WritePort(flag(), word.context, packed(block))  # the record goes back to its RAM
    stored_word = like(write.data)  # `stored`, packed
    array(domain, sizes.ids, write=write, address=context, data=stored_word).named("contexts")
    stored = unpacked(stored_word, block)  # the context's record before the event
    lap = extracted(block.number, slot_bits, 1)  # marks the block's slot as full
    to_hold = Held(lap, block.round, block.length, block.ends)
    block_slot = extracted(block.number, 0, slot_bits)  # the block's place in the window
    holding = WritePort(flag(), block_slot, packed(to_hold))  # a decoded block enters the window
    sought = like(holding.address)  # the slot to read: the header's, and then the base's
    found_word = like(holding.data)  # `found`, packed
    array(domain, window_size, write=holding, address=sought, data=found_word).named("window")
    found = unpacked(found_word, delivery.block)  # what that slot holds
    delay(domain, found, delivery.block)
    extract(base, 0, slot_bits, delivery.slot)
    connect((write.enable, word.context, holding.address), slots)
    connect((word.context, block.length), (ruling.context, ruling.length))

    is_header = flag()  # the event is a header
    is_result = flag()  # the event is the end of an attempt
    is_delivery = flag()  # the event is a block's leaving the window
    is_reopening = flag()  # the event is the start of a new session
    offered = flag()  # the sender has not yet used this session
    is_foreign = flag()  # the header is not of this session
    is_ours = flag()  # the event is a header of this session, which is open
    is_old = flag()  # the header's block is already decoded, or delivered
    is_new_turn = flag()  # the header is the one that its context waits for
    reach = like(base)  # how far the header's block is ahead of the base
    next_turn = like(block.turn)  # the turn that the context waits for
    undelivered = like(base)  # the blocks that are heard of, and not yet delivered
    untold = like(base)  # the deliveries since the last feedback word
    may_hear = flag()  # a header waits, and there is room for its ruling
    may_conclude = flag()  # an attempt's result waits
    accepts = flag()  # the header starts a new turn
    repeats = flag()  # the header has been answered, so it is answered again
    closes = flag()  # the header shows that one end was reset, so the session ends
    is_due = flag()  # the sender should be told of the base
    previous = like(session)  # the session that the new one follows; after a reset, the header's

    @always_comb
    def steer() -> None:
        may_hear.next = events.hear.valid and room
        may_conclude.next = events.conclude.valid and running
        next_turn.next = stored.turn + 1
        accepts.next = is_ours and not is_old and is_new_turn
        repeats.next = is_ours and (is_old or (not is_new_turn and stored.state != State.DECODING))
        closes.next = is_header and is_foreign and not offered and not closure.closing
        previous.next = heard.session if session == 0 else session

    @always_comb
    def start() -> None:
        starts.next = resting and (
            may_hear or may_conclude or events.deliver.valid or events.reopen.valid
        )

    @always(domain.clk.posedge)
    def pick() -> None:
        """Take the event with the highest priority, and remember its kind."""
        events.hear.ready.next = False
        events.conclude.ready.next = False
        events.deliver.ready.next = False
        events.reopen.ready.next = False
        if resting and domain.rstn:
            context.next = header.context if may_hear else result.context
            if may_hear:
                events.hear.ready.next = True
            elif may_conclude:
                events.conclude.ready.next = True
            else:
                events.deliver.ready.next = events.deliver.valid
                events.reopen.ready.next = events.reopen.valid
        if at[Stage.FETCH]:
            is_header.next = events.hear.ready
            is_result.next = events.conclude.ready
            is_delivery.next = events.deliver.ready
            is_reopening.next = events.reopen.ready
        sought.next = header.number[slot_bits:] if resting else base[slot_bits:]

    @always(domain.clk.posedge)
    def compare() -> None:
        """Each of these settles by the stage that decides."""
        reach.next = heard.number - base
        is_foreign.next = heard.session != session or session == 0
        is_ours.next = is_header and not is_foreign and running
        is_old.next = reach >= window_size or found.lap == heard.number[slot_bits]
        is_new_turn.next = stored.state == State.FREE or (
            stored.state != State.DECODING and heard.turn == next_turn
        )
        is_due.next = running and (untold >= most_untold or undelivered == 0)

    @always(domain.clk.posedge)
    def describe() -> None:
        """Fill in the context's new record and the feedback word, whether or not they are used."""
        if at[Stage.COMPARE]:
            block.round.next = stored.round if is_result else heard.round
            block.length.next = stored.length if is_result else heard.length
            block.ends.next = stored.ends if is_result else heard.ends
            if is_result or (is_header and not is_foreign):
                word.context.next = context
                block.number.next = stored.number if is_result else heard.number
                block.turn.next = stored.turn if is_result else heard.turn
            else:
                word.context.next = 0
                block.number.next = base
                block.turn.next = 0
        if at[Stage.DECIDE]:
            ruling.first.next = heard.carries == Carries.FIRST
            if is_result:
                block.state.next = State.FREE if decoded else State.MORE
                word.says.next = Says.DECODED if decoded else Says.MORE
            else:
                block.state.next = (
                    State.MISSED if heard.carries == Carries.NOTHING else State.DECODING
                )
                if not is_ours:
                    word.says.next = Says.DECODED if is_delivery else Says.WELCOME
                else:
                    word.says.next = (
                        Says.DECODED if is_old else (Says.MISSED if is_new_turn else stored.state)
                    )
        # A sweep frees each context, and empties each slot by giving it the wrong lap.
        if closure.sweeping:
            word.context.next = closure.slot
            block.number.next = closure.slot + window_size
            block.state.next = State.FREE

    @always(domain.clk.posedge)
    def act() -> None:
        """Say which of the record, the window's slot, the word and the ruling are used."""
        write.enable.next = closure.sweeping
        holding.enable.next = closure.sweeping
        speaks.next = False
        ruled.next = False
        add.blocks.next = False
        add.attempts.next = False
        add.restarts.next = False
        add.resets.next = False
        ruling.keep.next = accepts and heard.carries != Carries.NOTHING
        ruling.closes.next = closes
        if at[Stage.DECIDE] and domain.rstn:
            if running:
                write.enable.next = accepts or is_result
                holding.enable.next = is_result and decoded
                speaks.next = (
                    is_result
                    or is_reopening
                    or repeats
                    or (is_delivery and is_due)
                    or (is_header and is_foreign and offered)
                    or (accepts and heard.carries == Carries.NOTHING)
                )
            ruled.next = is_header
            add.blocks.next = is_result and decoded
            add.attempts.next = is_result
            add.restarts.next = (
                accepts and stored.state != State.FREE and heard.round != stored.round
            )
            add.resets.next = closes and session != 0
        delivery.valid.next = (
            domain.rstn
            and at[Stage.DELIVER]
            and running
            and not delivering
            and found.lap == base[slot_bits]
        )
        delivering.next = domain.rstn and (
            delivery.valid or (delivering and not events.deliver.ready)
        )
        busy.next = undelivered != 0 or closure.closing

    @always(domain.clk.posedge)
    def keep_session() -> None:
        """The word's `session` and `base` are the receiver's own, and are kept here."""
        if events.deliver.ready:
            undelivered.next = undelivered - 1
            untold.next = untold + 1
        if at[Stage.COMPARE] and is_delivery:
            base.next = base + 1
        if speaks:
            untold.next = 0
        if at[Stage.DECIDE]:
            if accepts and stored.state == State.FREE:
                undelivered.next = undelivered + 1
            if is_ours:
                offered.next = False
            if closes:
                session.next = 1 if previous == LAST_SESSION else previous + 1
                closure.closing.next = True
                running.next = False
        if events.reopen.ready or not domain.rstn:
            closure.closing.next = False
            running.next = domain.rstn
            offered.next = domain.rstn
            base.next = 0
            undelivered.next = 0
        if not domain.rstn:
            session.next = 0

    return steer, start, pick, compare, describe, act, keep_session
