"""The sender's state machine."""

from dataclasses import dataclass
from enum import IntEnum

from myhdl import always, always_comb

from spinal_golden.protocol.constants import MOST_FAILURES, SILENT_VISITS, Carries, Protocol, Says
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort, array
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.registers import delayed, held
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect, packed, unpacked
from spinal_rtl.link.common import schedule
from spinal_rtl.link.ledger import Window
from spinal_rtl.link.pacer import PACER_LATENCY, Pace, pacer
from spinal_rtl.link.records import Cut, Feedback, Flush, Job, SenderCounts
from spinal_rtl.sizes import Sizes, width_of

# The pacer works while the event is compared and decided.
_STAGES = Stages(
    read=2,
    fetch=1,
    compare=1,
    decide=1,
    pace=PACER_LATENCY - 2,
    choose=1,
    limit=1,
    update=1,
    store=1,
)


class Stage(IntEnum):
    """The bits of `at`: the clock of an event in which each of its stages acts."""

    READ = _STAGES.before("read")  # the event is taken, and its context asked of the RAM
    FETCH = _STAGES.before("fetch")  # the context's record comes
    COMPARE = _STAGES.before("compare")  # the word is compared with it, and may move the base
    DECIDE = _STAGES.before("decide")  # what the event means for the block
    CHOOSE = _STAGES.before("choose")  # the size of the next burst
    UPDATE = _STAGES.before("update")  # the record changes, and a job is issued
    STORE = _STAGES.before("store")  # the record goes back to the RAM


@dataclass(frozen=True)
class Events(Record):
    """The dispatcher's three inputs. At most one is ready in a clock, and only if it is valid."""

    visit: Handshake  # the timer's call to check on the next context
    hear: Handshake  # a feedback word
    begin: Handshake  # a new block


@dataclass(frozen=True)
class Flight(Record):
    """What the sender remembers of a context."""

    waiting: Wire  # it has a block that is not known to be decoded
    number: Wire  # the block's sequence number
    turn: Wire  # counts its bursts
    round: Wire  # counts its restarts
    length: Wire  # of its payload, in bytes
    ends: Wire  # it is its packet's last
    start: Wire  # its subpasses before the last burst
    stop: Wire  # its subpasses with that burst
    failures: Wire  # the answers of `more` that it has had
    visits: Wire  # those since its last burst


@module
def dispatcher(
    domain: Domain,
    sizes: Sizes,
    *,
    attempts: Wire,
    events: Events,
    feedback: Feedback,
    cut: Cut,
    window: Window,
    flush: Flush,
    freed: Wire,
    context: Wire,
    answered: Wire,
    room: Wire,
    issued: Wire,
    job: Job,
    add: SenderCounts,
    busy: Wire,
) -> Processes:
    """Act on visits, feedback words and new blocks, one at a time, and in that priority.

    events:             in; `feedback` goes with `hear`, and `cut` with `begin`
    window, flush:      out; to the ledger and the cutter
    freed, context:     out; a context is free
    answered:           out; a feedback word has counted
    room, issued, job:  out; at most one burst or poll for each event, which waits for `room`
    add:                out; blocks, attempts and restarts to count
    busy:               out; there is no session, or some block is not known to be delivered

    A RAM has a record for each context, of the block that it is sending. An event reads one,
    changes it and writes it back. A visit is the timer's call to check on the next context.
    """
    protocol, header = Protocol(sizes.config), job.header
    slot_bits, last_context = protocol.slot_bits, sizes.config.contexts - 1
    flight = Flight(  # the event's record; the job's outputs hold its other fields
        waiting=flag(),
        number=header.number,
        turn=header.turn,
        round=header.round,
        length=header.length,
        ends=header.ends,
        start=job.start,
        stop=job.stop,
        failures=bus(width_of(MOST_FAILURES)),
        visits=bus(width_of(SILENT_VISITS)),
    )
    write = WritePort(flag(), context, packed(flight))  # the record goes back to the RAM
    stored_word = like(write.data)  # `stored`, packed
    array(domain, sizes.ids, write=write, address=context, data=stored_word).named("flights")
    stored = unpacked(stored_word, flight)  # the context's record before the event

    at = bus(_STAGES.latency)  # one-hot: the clock of the event under way
    resting = flag()  # no event is under way
    starts = flag()  # an event starts in the next clock
    adopting = flag()  # a welcome has come, and its session is being taken up
    sweeping = flag()  # every context is being freed, one in each clock
    schedule(domain, start=starts, at=at, resting=resting)
    can_start = flag()  # an event may start: there is room for its job
    may_begin = flag()  # a new block waits, and the receiver's window has room for it
    moves_base = flag()  # the word's base lies among the blocks under way, so it is believed
    word = held(domain, can_start, feedback)  # the event's feedback word
    new = held(domain, can_start, cut)  # the event's new block
    visiting = like(context)  # the context of the next visit
    flying = bus(width_of(sizes.config.contexts))  # how many contexts have a block
    is_visit = flag()  # the event is a visit
    is_word = flag()  # the event is a feedback word
    is_new = flag()  # the event is a new block
    has_session = flag()  # a welcome has been heard since the reset
    reach = like(window.base)  # how far the word's base is ahead of ours
    span = like(window.base)  # the blocks that are sent, and not known to be delivered
    gap = like(window.base)  # how far the block is ahead of the base; behind it if over a window
    is_ours = flag()  # the word is of this session
    is_for_block = flag()  # the word is about the block that its context has
    is_for_turn = flag()  # the word answers the block's last burst
    is_unsettled = flag()  # the receiver has yet to welcome us, or to deliver a block
    decoded = flag()  # decision: the block is done, as the word says or the base has passed it
    more = flag()  # decision: the attempt failed, so send more subpasses
    missed = flag()  # decision: the last burst was lost, so send it again
    overdue = flag()  # decision: the visited block has no answer yet
    asks = flag()  # decision: poll, though no context has a block
    welcomed = flag()  # decision: the word offers a new session
    is_spent = flag()  # the block has sent all of its subpasses
    is_over = flag()  # `wanted` is more than the block has
    succeeds = flag()  # tells the pacer of `decoded`
    fails = flag()  # tells the pacer of `more`
    pace = Pace(first=like(job.stop), total=bus(len(job.stop) + 1), reaches=flag())
    wanted = like(pace.total)  # the block's subpasses with the next burst
    limits = sizes.by_length(protocol.subpasses)
    limit = looked_up(flight.length, limits, len(job.stop))  # the subpasses that the block has
    most = delayed(domain, limit)  # `limit`, a clock later
    pacer(
        domain,
        sizes,
        attempts=attempts,
        sent=flight.stop,
        failures=flight.failures,
        pace=pace,
        decoded=succeeds,
        failed=fails,
    )
    connect(events.begin.ready, window.begins)

    @always_comb
    def steer() -> None:
        can_start.next = resting and room and not adopting
        may_begin.next = events.begin.valid and window.room
        succeeds.next = at[Stage.CHOOSE] and decoded
        fails.next = at[Stage.CHOOSE] and more
        write.enable.next = sweeping or (at[Stage.STORE] and has_session)
        freed.next = sweeping or (at[Stage.STORE] and decoded)

    @always_comb
    def start() -> None:
        starts.next = can_start and (events.visit.valid or events.hear.valid or may_begin)

    @always(domain.clk.posedge)
    def pick() -> None:
        """Take the event with the highest priority, and remember its kind."""
        events.visit.ready.next = domain.rstn and starts and events.visit.valid
        events.hear.ready.next = (
            domain.rstn and starts and not events.visit.valid and events.hear.valid
        )
        events.begin.ready.next = (
            domain.rstn and starts and not events.visit.valid and not events.hear.valid
        )
        if at[Stage.READ]:
            is_visit.next = events.visit.ready
            is_word.next = events.hear.ready
            is_new.next = events.begin.ready
        if not domain.rstn:
            visiting.next = 0
        elif events.visit.ready:
            visiting.next = 0 if visiting == last_context else visiting + 1

    @always(domain.clk.posedge)
    def decide() -> None:
        """Each of these settles before the stage that reads it, and holds until the update."""
        has_session.next = header.session != 0
        is_ours.next = word.session == header.session
        reach.next = word.base - window.base
        span.next = window.number - window.base
        moves_base.next = is_ours and word.says != Says.WELCOME and reach <= span
        gap.next = flight.number - window.base
        is_for_block.next = is_word and is_ours and flight.waiting and word.number == flight.number
        is_for_turn.next = word.turn == flight.turn
        is_unsettled.next = not has_session or span != 0
        is_spent.next = flight.stop == most
        is_over.next = wanted > most
        if at[Stage.DECIDE]:
            decoded.next = (is_for_block and word.says == Says.DECODED) or (
                is_visit and flight.waiting and gap >> slot_bits != 0
            )
            more.next = is_for_block and is_for_turn and word.says == Says.MORE
            missed.next = is_for_block and is_for_turn and word.says == Says.MISSED
            overdue.next = is_visit and flight.waiting and gap >> slot_bits == 0
            asks.next = is_visit and context == 0 and flying == 0 and is_unsettled
            welcomed.next = is_word and not is_ours and word.says == Says.WELCOME
        if at[Stage.CHOOSE]:
            wanted.next = pace.total if more and not is_spent and pace.reaches else pace.first

    @always(domain.clk.posedge)
    def update() -> None:
        """Load the context's record, which is also the job, and change it as was decided."""
        if at[Stage.FETCH]:
            flight.waiting.next = has_session and stored.waiting
            flight.number.next = window.number if is_new else stored.number
            flight.length.next = new.length if is_new else stored.length
            flight.ends.next = new.ends if is_new else stored.ends
            flight.turn.next = stored.turn
            flight.round.next = stored.round
            flight.start.next = stored.start
            flight.stop.next = stored.stop
            flight.failures.next = stored.failures
            flight.visits.next = stored.visits
        if at[Stage.UPDATE]:
            header.context.next = context
            job.again.next = missed
            flight.waiting.next = is_new or (flight.waiting and not decoded)
            # The next burst follows the last, or starts a new round once the passes are spent.
            if is_new or more:
                flight.stop.next = most if is_over else wanted
                flight.start.next = 0 if is_new or is_spent else flight.stop
            if is_new or asks:
                flight.turn.next = 0
                flight.round.next = 0
                flight.failures.next = 0
            # A poll about the last block that was sent draws a welcome, or the receiver's base.
            if asks:
                flight.number.next = window.number - 1
                flight.length.next = 0
                flight.ends.next = False
            if more or missed:
                flight.turn.next = flight.turn + 1
            if more and is_spent:
                flight.round.next = flight.round + 1
            if more and flight.failures != MOST_FAILURES:
                flight.failures.next = flight.failures + 1
            if is_new or more or missed:
                flight.visits.next = 0
            elif overdue and flight.visits != SILENT_VISITS:
                flight.visits.next = flight.visits + 1
        if flush.active:
            flight.waiting.next = False

    @always(domain.clk.posedge)
    def issue() -> None:
        """Send the record as a job, if the event calls for a burst or a poll."""
        issued.next = (
            domain.rstn
            and at[Stage.UPDATE]
            and (is_new or more or missed or asks or (overdue and flight.visits == SILENT_VISITS))
        )
        if is_visit:
            header.carries.next = Carries.NOTHING
        elif is_new or (more and is_spent) or (missed and flight.start == 0):
            header.carries.next = Carries.FIRST
        else:
            header.carries.next = Carries.NEXT
        answered.next = domain.rstn and at[Stage.UPDATE] and is_word and (decoded or more or missed)
        add.blocks.next = domain.rstn and at[Stage.UPDATE] and decoded
        add.attempts.next = domain.rstn and at[Stage.UPDATE] and (decoded or more)
        add.restarts.next = domain.rstn and at[Stage.UPDATE] and more and is_spent
        busy.next = is_unsettled or flying != 0 or adopting or window.behind

    @always(domain.clk.posedge)
    def keep_session() -> None:
        """Keep the window. After a welcome, let the ledger catch up, and then flush.

        A flush takes the new session, frees every context, and lasts until the ledger has dropped
        the packets that were under way.
        """
        flush.first.next = False
        if starts:
            context.next = (
                visiting
                if events.visit.valid
                else (feedback.context if events.hear.valid else cut.context)
            )
        if at[Stage.FETCH] and is_new:
            window.number.next = window.number + 1
        if at[Stage.COMPARE] and is_word and moves_base:
            window.base.next = word.base
        if at[Stage.STORE]:
            adopting.next = welcomed
            if is_new or decoded:
                flying.next = flying + 1 if is_new else flying - 1
        if adopting and not flush.active and not window.behind:
            flush.active.next = True
            flush.first.next = True
        if flush.first:
            header.session.next = word.session
            context.next = 0
            sweeping.next = True
        elif sweeping:
            context.next = context + 1
            sweeping.next = context != last_context
        elif flush.active and not window.owing:
            flush.active.next = False
            adopting.next = False
        if flush.first or not domain.rstn:
            window.number.next = 0
            window.base.next = 0
            flying.next = 0
        if not domain.rstn:
            header.session.next = 0
            flush.active.next = False
            flush.first.next = False
            adopting.next = False
            sweeping.next = False

    return steer, start, pick, decide, update, issue, keep_session
