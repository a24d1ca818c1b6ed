"""The receiver's state machine."""

from dataclasses import dataclass
from enum import IntEnum

from myhdl import always, always_comb

from spinal_golden.protocol.constants import SESSION_BITS, Carries, Protocol, Says
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort, array
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.registers import delay, held, hold
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect, extracted, packed, unpack
from spinal_rtl.link.collector import Destination
from spinal_rtl.link.common import round_robin, schedule
from spinal_rtl.link.inspector import Kind, Listening, State, inspector
from spinal_rtl.link.records import (
    Delivery,
    Feedback,
    Header,
    Held,
    Meal,
    ReceiverCounts,
    Result,
    Ruling,
    needed,
    on_air,
)
from spinal_rtl.sizes import Sizes

LAST_SESSION = 2**SESSION_BITS - 1

# The window's RAM is read twice: for the header's group, and then for the next to deliver.
_STAGES = Stages(fetch=2, compare=1, weigh=1, decide=1, store=1, look=2, deliver=1)


class Stage(IntEnum):
    """The bits of `at`: the clock of an event in which each of its stages acts."""

    FETCH = _STAGES.before("fetch")  # the event is taken, and both RAMs are asked
    COMPARE = _STAGES.before("compare")  # their words come, and meet the header or the result
    DECIDE = _STAGES.before("decide")  # the answer, the ruling and the process's new state
    DELIVER = _STAGES.before("deliver")  # the group at the base leaves, if it is there


class Event(IntEnum):
    """The bits of `choice`: the kinds of event."""

    HEAR = 0
    FED = 1


@dataclass(frozen=True)
class Events(Record):
    """The responder's inputs. At most one is ready in a clock, and only if it is valid."""

    hear: Handshake  # a header
    fed: Handshake  # the decoder has had a whole burst
    conclude: Handshake  # the end of an attempt
    deliver: Handshake  # a group has left the window
    reopen: Handshake  # the sweep is over, so the new session may start


@dataclass(frozen=True)
class Closure(Record):
    """The end of a session, between the responder and the sweeper."""

    closing: Wire  # from the header that ends it until the new one opens
    sweeping: Wire  # `slot` is to be emptied, and the process that its low bits name
    slot: Wire  # counts through the window


@module
def responder(
    domain: Domain,
    sizes: Sizes,
    *,
    events: Events,
    header: Header,
    meal: Meal,
    result: Result,
    closure: Closure,
    running: Wire,
    up: Wire,
    room: Wire,
    ruled: Wire,
    ruling: Ruling,
    heard: Header,
    destination: Destination,
    delivery: Delivery,
    delivering: Wire,
    speaks: Wire,
    word: Feedback,
    add: ReceiverCounts,
    busy: Wire,
) -> Processes:
    """Act on headers, fed bursts, attempts and deliveries, one at a time and in turn.

    events:                      in; `header`, `meal` and `result` go with the first three
    closure:                     to and from the sweeper
    running, up:                 out; there is a session; with groups, the sender has used it
    room, ruled, ruling, heard:  out; one for each header, which waits for `room`
    destination:                 out; to the collector
    delivery, delivering:        out; the next group in order, and that the deliverer has one
    speaks, word:                out; at most one feedback word for each event, but for its worth
    add:                         out; blocks, attempts, restarts and resets to count
    busy:                        out; some group is undelivered, or the session is closing

    One RAM has a record for each HARQ process, of the group that it is hearing. The other is the
    window: a slot for each decoded group that waits for its turn, at the low bits of its number.
    A group is answered once its burst has been fed, and every attempt on it has ended.
    """
    protocol = Protocol(sizes.config)
    window_size, slot_bits, most_untold = protocol.window, protocol.slot_bits, protocol.window // 4
    has_groups, is_paged = protocol.has_groups, sizes.config.store_pages > 0
    at = bus(_STAGES.latency)  # one-hot: the clock of the event under way
    resting = flag()  # no event is under way
    starts = flag()  # an event starts in the next clock
    schedule(domain, start=starts, at=at, resting=resting)
    may_hear = flag()  # a header waits, and there is room for its ruling
    shakes = events.hear, events.fed, events.conclude, events.deliver, events.reopen
    waiting = packed([may_hear, *(shake.valid for shake in shakes[1:])])  # the kinds with an event
    choice = like(waiting)  # one-hot: the kind that is to start
    taken = like(waiting)  # one-hot: the kind that has started
    round_robin(
        domain, waiting=waiting, can_start=resting, starts=starts, choice=choice, taken=taken
    )
    unpack(taken, [shake.ready for shake in shakes])
    hold(domain, resting, on_air(sizes, header), on_air(sizes, heard))
    eaten = held(domain, resting, meal)  # the event's burst, if it has been fed
    ended = held(domain, resting, result)  # the event's attempt, if it has ended
    context = like(header.context)  # that of the event
    base = word.base
    session = word.session

    group = Listening(  # the group that the event is about; its number and turn are the word's
        *(bus(2), word.number, word.turn, *like((header.round, header.length)), flag()),
        *(*like((header.last, header.mask, header.mask)), flag(), bus(len(word.failed) + 1)),
        *like((word.failed, word.lack)),
    )
    stored = like(group)  # the process's record before the event
    new_record, old_record = (needed(sizes, one, "last failed lack") for one in (group, stored))
    write = WritePort(flag(), word.context, packed(new_record))  # the record goes back to its RAM
    stored_word = like(write.data)  # `stored`, packed
    processes = 2 ** len(context)
    array(domain, processes, write=write, address=context, data=stored_word).named("processes")
    unpack(stored_word, old_record)
    lap = extracted(group.number, slot_bits, 1)  # marks the group's slot as full
    to_hold = needed(sizes, Held(lap, group.length, group.ends, group.last), "last")
    slot = extracted(group.number, 0, slot_bits)  # the group's place in the window
    holding = WritePort(flag(), slot, packed(to_hold))  # a decoded group enters the window
    sought = like(slot)  # the slot to read: the header's, and then the base's
    found_word = like(holding.data)  # `found`, packed
    array(domain, window_size, write=holding, address=sought, data=found_word).named("window")
    found = like(needed(sizes, delivery.group, "last"))  # what that slot holds
    unpack(found_word, found)
    delay(domain, found, needed(sizes, delivery.group, "last"))
    connect((session, base), (delivery.session, delivery.number))
    connect(
        (word.context, slot, group.round),
        (destination.context, destination.slot, destination.round),
    )

    is_header = flag()  # the event is a header
    is_meal = flag()  # the event is a burst that has been fed
    is_result = flag()  # the event is the end of an attempt
    is_delivery = flag()  # the event is a group's leaving the window
    is_reopening = flag()  # the event is the start of a new session
    offered = flag()  # the sender has not yet used this session
    is_up = up if has_groups else flag()
    is_broken = flag()  # the pool has run out, which no right header can cause
    kind = Kind(flag(), flag(), flag(), flag(), flag())  # what the header is
    inspector(
        domain,
        sizes,
        header=heard,
        session=session,
        base=base,
        stored=stored,
        lap=found.lap,
        holds_base=delivering,
        is_broken=is_broken,
        kind=kind,
    )
    masks = [2 ** (last + 1) - 1 for last in range(sizes.config.group_blocks)]
    whole_group = looked_up(group.last, masks, len(header.mask))  # a mask of all its blocks
    is_answered = flag()  # the burst has been fed, and its last attempt has ended
    is_complete = flag()  # every block of the group has decoded
    is_ours = flag()  # the event is a sound header of this session, which is open
    accepts = flag()  # the header starts a new turn
    repeats = flag()  # the header has been answered, so it is answered again
    closes = flag()  # the header shows that the two ends disagree, so the session ends
    tells_more = flag()  # the word, if there is one, says `more`
    undelivered = like(base)  # the groups that are heard of, and not yet delivered
    untold = like(base)  # the deliveries since the last feedback word
    is_due = flag()  # the sender should be told of the base
    previous = like(session)  # the session that the new one follows; after a reset, the header's

    @always_comb
    def steer() -> None:
        may_hear.next = events.hear.valid and room
        is_ours.next = is_header and running and kind.is_ours
        previous.next = heard.session if session == 0 else session
        closes.next = (
            is_header
            and not closure.closing
            and ((kind.is_foreign and not offered) or (kind.is_ours and kind.contradicts))
        )

    @always_comb
    def sort() -> None:
        accepts.next = is_ours and not kind.contradicts and not kind.is_old and kind.is_new_turn
        repeats.next = (
            is_ours
            and not kind.contradicts
            and (kind.is_old or (not kind.is_new_turn and stored.state != State.DECODING))
        )
        tells_more.next = (is_answered and not is_complete) or (
            is_ours and not kind.is_old and not kind.is_new_turn and stored.state == State.MORE
        )

    @always(domain.clk.posedge)
    def pick() -> None:
        """Remember the event's kind and its process."""
        if resting:
            if choice[Event.HEAR]:
                context.next = header.context
            else:
                context.next = meal.context if choice[Event.FED] else result.context
        if at[Stage.FETCH]:
            is_header.next = events.hear.ready
            is_meal.next = events.fed.ready
            is_result.next = events.conclude.ready
            is_delivery.next = events.deliver.ready
            is_reopening.next = events.reopen.ready
        sought.next = header.number[slot_bits:] if resting else base[slot_bits:]

    @always(domain.clk.posedge)
    def weigh() -> None:
        """Each of these settles by the stage that decides."""
        is_answered.next = (is_meal or is_result) and group.is_fed and group.attempts == 0
        is_complete.next = group.decoded == whole_group if has_groups else group.decoded == 1
        is_due.next = running and (untold >= most_untold or undelivered == 0)

    @always(domain.clk.posedge)
    def describe() -> None:
        """Fill in the process's new record and the feedback word, whether or not they are used."""
        if at[Stage.COMPARE]:
            group.round.next = heard.round if is_header else stored.round
            group.length.next = heard.length if is_header else stored.length
            group.ends.next = heard.ends if is_header else stored.ends
            group.opened.next = 0 if stored.state == State.FREE else stored.opened
            group.decoded.next = 0 if stored.state == State.FREE else stored.decoded
            group.is_fed.next = is_meal or stored.is_fed
            if is_meal:
                group.attempts.next = stored.attempts + (eaten.attempts if has_groups else 1)
            else:
                group.attempts.next = stored.attempts - 1
            if is_result and ended.decoded:
                group.decoded.next = stored.decoded | 1 << ended.place if has_groups else 1
            if has_groups:
                group.last.next = heard.last if is_header else stored.last
                group.failed.next = stored.failed + (is_result and not ended.decoded)
                group.lack.next = eaten.lack if is_meal else stored.lack
            if is_meal or is_result or (is_header and not kind.is_foreign):
                word.context.next = context
                group.number.next = heard.number if is_header else stored.number
                group.turn.next = heard.turn if is_header else stored.turn
            else:
                word.context.next = 0
                group.number.next = base if is_delivery else 0
                group.turn.next = 0
        if at[Stage.DECIDE]:
            ruling.first.next = heard.carries == Carries.FIRST
            if is_answered:
                group.state.next = State.FREE if is_complete else State.MORE
                word.says.next = Says.DECODED if is_complete else Says.MORE
            else:
                group.state.next = (
                    State.MISSED
                    if is_header and heard.carries == Carries.NOTHING
                    else State.DECODING
                )
                if not is_ours:
                    word.says.next = Says.DECODED if is_delivery else Says.WELCOME
                elif kind.is_old:
                    word.says.next = Says.DECODED
                else:
                    word.says.next = Says.MISSED if kind.is_new_turn else stored.state
            if has_groups:
                word.mask.next = group.decoded if tells_more else 0
                word.failed.next = group.failed if tells_more else 0
                word.lack.next = group.lack if tells_more else 0
            # A new turn has nothing fed, and no attempt.
            if is_header:
                group.is_fed.next = False
                group.attempts.next = 0
                if has_groups:
                    group.failed.next = 0
                if heard.carries == Carries.FIRST:
                    group.opened.next = heard.mask if has_groups else 1
        # A sweep frees each process, and empties each slot by giving it the wrong lap.
        if closure.sweeping:
            word.context.next = closure.slot
            group.number.next = closure.slot + window_size
            group.state.next = State.FREE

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
        destination.valid.next = at[Stage.DECIDE] and accepts
        if at[Stage.DECIDE] and domain.rstn:
            if running:
                write.enable.next = accepts or is_meal or is_result
                holding.enable.next = is_answered and is_complete
                speaks.next = (
                    is_answered
                    or is_reopening
                    or repeats
                    or (is_delivery and is_due)
                    or (is_header and kind.is_foreign and offered)
                    or (accepts and heard.carries == Carries.NOTHING)
                )
            ruled.next = is_header
            add.blocks.next = is_result and ended.decoded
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
        if has_groups:
            is_up.next = domain.rstn and running and not offered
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
            if is_paged and is_result and ended.full:
                is_broken.next = True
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
            if is_paged:
                is_broken.next = False
        if not domain.rstn:
            session.next = 0

    return steer, sort, pick, weigh, describe, act, keep_session
