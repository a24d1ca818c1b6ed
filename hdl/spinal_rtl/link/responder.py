"""The receiver's state machine."""

from dataclasses import dataclass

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

NOTHING, FIRST, NEXT = map(int, Carries)
WELCOME, DECODED, MORE, MISSED = map(int, Says)
FREE, DECODING = 0, 1  # a context's other two states are its answers, MORE and MISSED
LAST_SESSION = 2**SESSION_BITS - 1

# The window's RAM is read twice: for the header's block, and then for the next to deliver.
_STAGES = Stages(fetch=2, compare=1, decide=1, store=1, look=2, deliver=1)
FETCH, COMPARE, DECIDE, STORE, DELIVER = map(
    _STAGES.before, ("fetch", "compare", "decide", "store", "deliver")
)


@dataclass(frozen=True)
class Events(Record):
    """The responder's inputs. At most one is ready in a clock, and only if it is valid."""

    hear: Handshake
    conclude: Handshake
    deliver: Handshake
    reopen: Handshake


@dataclass(frozen=True)
class Closure(Record):
    """The end of a session, between the responder and the sweeper."""

    closing: Wire
    sweeping: Wire  # `slot` is to be emptied, and the context that its low bits name
    slot: Wire


@dataclass(frozen=True)
class Listening(Record):
    """What the receiver remembers of a context."""

    state: Wire
    number: Wire
    turn: Wire
    round: Wire
    length: Wire
    ends: Wire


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
    """
    protocol = Protocol(sizes.config)
    size, slot_bits, quota = protocol.window, protocol.slot_bits, protocol.window // 4
    at, resting, starts = bus(_STAGES.latency), flag(), flag()
    schedule(domain, start=starts, at=at, resting=resting)
    heard, decoded = held(domain, resting, (header, result.decoded))
    context, base, session = like(header.context), word.base, word.session

    # `block` is the block that the event is about; the sweeper empties both tables through it.
    rest = like((header.round, header.length, header.ends))
    block = Listening(bus(2), word.number, word.turn, *rest)
    write = WritePort(flag(), word.context, packed(block))
    stored_word = like(write.data)
    array(domain, sizes.ids, write=write, address=context, data=stored_word)
    stored = unpacked(stored_word, block)
    lap = extracted(block.number, slot_bits, 1)
    holding = WritePort(flag(), extracted(block.number, 0, slot_bits), packed(Held(lap, *rest)))
    sought, found_word = like(holding.address), like(holding.data)
    array(domain, size, write=holding, address=sought, data=found_word)
    found = unpacked(found_word, delivery.block)
    delay(domain, found, delivery.block)
    extract(base, 0, slot_bits, delivery.slot)
    connect((write.enable, word.context, holding.address), slots)
    connect((word.context, block.length), (ruling.context, ruling.length))

    is_header, is_result, is_delivery, is_reopening = flag(), flag(), flag(), flag()
    offered, is_foreign, is_ours, is_old, is_new_turn = flag(), flag(), flag(), flag(), flag()
    reach, next_turn, inside, untold = like(base), like(block.turn), *like((base, base))
    may_hear, may_conclude, accepts, repeats, closes, is_due = (flag() for _ in range(6))
    previous = like(session)

    @always_comb
    def steer() -> None:
        may_hear.next = events.hear.valid and room
        may_conclude.next = events.conclude.valid and running
        next_turn.next = stored.turn + 1
        accepts.next = is_ours and not is_old and is_new_turn
        repeats.next = is_ours and (is_old or (not is_new_turn and stored.state != DECODING))
        closes.next = is_header and is_foreign and not offered and not closure.closing
        previous.next = heard.session if session == 0 else session

    @always_comb
    def start() -> None:
        starts.next = resting and (
            may_hear or may_conclude or events.deliver.valid or events.reopen.valid
        )

    @always(domain.clk.posedge)
    def pick() -> None:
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
        if at[FETCH]:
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
        is_old.next = reach >= size or found.lap == heard.number[slot_bits]
        is_new_turn.next = stored.state == FREE or (
            stored.state != DECODING and heard.turn == next_turn
        )
        is_due.next = running and (untold >= quota or inside == 0)

    @always(domain.clk.posedge)
    def describe() -> None:
        if at[COMPARE]:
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
        if at[DECIDE]:
            ruling.first.next = heard.carries == FIRST
            if is_result:
                block.state.next = FREE if decoded else MORE
                word.says.next = DECODED if decoded else MORE
            else:
                block.state.next = MISSED if heard.carries == NOTHING else DECODING
                if not is_ours:
                    word.says.next = DECODED if is_delivery else WELCOME
                else:
                    word.says.next = (
                        DECODED if is_old else (MISSED if is_new_turn else stored.state)
                    )
        if closure.sweeping:
            word.context.next = closure.slot
            block.number.next = closure.slot + size
            block.state.next = FREE

    @always(domain.clk.posedge)
    def act() -> None:
        write.enable.next = closure.sweeping
        holding.enable.next = closure.sweeping
        speaks.next = False
        ruled.next = False
        add.blocks.next = False
        add.attempts.next = False
        add.restarts.next = False
        add.resets.next = False
        ruling.keep.next = accepts and heard.carries != NOTHING
        ruling.closes.next = closes
        if at[DECIDE] and domain.rstn:
            if running:
                write.enable.next = accepts or is_result
                holding.enable.next = is_result and decoded
                speaks.next = (
                    is_result
                    or is_reopening
                    or repeats
                    or (is_delivery and is_due)
                    or (is_header and is_foreign and offered)
                    or (accepts and heard.carries == NOTHING)
                )
            ruled.next = is_header
            add.blocks.next = is_result and decoded
            add.attempts.next = is_result
            add.restarts.next = accepts and stored.state != FREE and heard.round != stored.round
            add.resets.next = closes and session != 0
        delivery.valid.next = (
            domain.rstn
            and at[DELIVER]
            and running
            and not delivering
            and found.lap == base[slot_bits]
        )
        delivering.next = domain.rstn and (
            delivery.valid or (delivering and not events.deliver.ready)
        )
        busy.next = inside != 0 or closure.closing

    @always(domain.clk.posedge)
    def keep_session() -> None:
        if events.deliver.ready:
            inside.next = inside - 1
            untold.next = untold + 1
        if at[COMPARE] and is_delivery:
            base.next = base + 1
        if speaks:
            untold.next = 0
        if at[DECIDE]:
            if accepts and stored.state == FREE:
                inside.next = inside + 1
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
            inside.next = 0
        if not domain.rstn:
            session.next = 0

    return steer, start, pick, compare, describe, act, keep_session
