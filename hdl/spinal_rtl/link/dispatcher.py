"""The sender's state machine."""

from dataclasses import dataclass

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

NOTHING, FIRST, NEXT = map(int, Carries)
WELCOME, DECODED, MORE, MISSED = map(int, Says)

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
READ, FETCH, COMPARE, DECIDE, CHOOSE, UPDATE, STORE = map(
    _STAGES.before, ("read", "fetch", "compare", "decide", "choose", "update", "store")
)


@dataclass(frozen=True)
class Events(Record):
    """The dispatcher's three inputs. At most one is ready in a clock, and only if it is valid."""

    visit: Handshake
    hear: Handshake
    begin: Handshake


@dataclass(frozen=True)
class Flight(Record):
    """What the sender remembers of a context."""

    waiting: Wire
    number: Wire
    turn: Wire
    round: Wire
    length: Wire
    ends: Wire
    start: Wire
    stop: Wire
    failures: Wire
    visits: Wire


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
    """
    protocol, header = Protocol(sizes.config), job.header
    slot_bits, last_context = protocol.slot_bits, sizes.config.contexts - 1
    failures, visits = bus(width_of(MOST_FAILURES)), bus(width_of(SILENT_VISITS))
    in_header = header.number, header.turn, header.round, header.length, header.ends
    flight = Flight(flag(), *in_header, job.start, job.stop, failures, visits)
    write = WritePort(flag(), context, packed(flight))
    stored_word = like(write.data)
    array(domain, sizes.ids, write=write, address=context, data=stored_word)
    stored = unpacked(stored_word, flight)

    at, resting, starts, adopting, sweeping = bus(_STAGES.latency), flag(), flag(), flag(), flag()
    schedule(domain, start=starts, at=at, resting=resting)
    can_start, may_begin, moves_base = flag(), flag(), flag()
    word, new = held(domain, can_start, (feedback, cut))
    visiting, flying = like(context), bus(width_of(sizes.config.contexts))
    is_visit, is_word, is_new, has_session = flag(), flag(), flag(), flag()
    reach, span, gap = like(window.base), like(window.base), like(window.base)
    is_ours, is_for_block, is_for_turn, is_unsettled = flag(), flag(), flag(), flag()
    decoded, more, missed, overdue, asks, welcomed = (flag() for _ in range(6))
    is_spent, is_over, succeeds, fails = flag(), flag(), flag(), flag()
    pace = Pace(first=like(job.stop), total=bus(len(job.stop) + 1), reaches=flag())
    wanted = like(pace.total)
    limits = sizes.by_length(protocol.subpasses)
    most = delayed(domain, looked_up(flight.length, limits, len(job.stop)))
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
        succeeds.next = at[CHOOSE] and decoded
        fails.next = at[CHOOSE] and more
        write.enable.next = sweeping or (at[STORE] and has_session)
        freed.next = sweeping or (at[STORE] and decoded)

    @always_comb
    def start() -> None:
        starts.next = can_start and (events.visit.valid or events.hear.valid or may_begin)

    @always(domain.clk.posedge)
    def pick() -> None:
        events.visit.ready.next = domain.rstn and starts and events.visit.valid
        events.hear.ready.next = (
            domain.rstn and starts and not events.visit.valid and events.hear.valid
        )
        events.begin.ready.next = (
            domain.rstn and starts and not events.visit.valid and not events.hear.valid
        )
        if at[READ]:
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
        moves_base.next = is_ours and word.says != WELCOME and reach <= span
        gap.next = flight.number - window.base
        is_for_block.next = is_word and is_ours and flight.waiting and word.number == flight.number
        is_for_turn.next = word.turn == flight.turn
        is_unsettled.next = not has_session or span != 0
        is_spent.next = flight.stop == most
        is_over.next = wanted > most
        if at[DECIDE]:
            decoded.next = (is_for_block and word.says == DECODED) or (
                is_visit and flight.waiting and gap >> slot_bits != 0
            )
            more.next = is_for_block and is_for_turn and word.says == MORE
            missed.next = is_for_block and is_for_turn and word.says == MISSED
            overdue.next = is_visit and flight.waiting and gap >> slot_bits == 0
            asks.next = is_visit and context == 0 and flying == 0 and is_unsettled
            welcomed.next = is_word and not is_ours and word.says == WELCOME
        if at[CHOOSE]:
            wanted.next = pace.total if more and not is_spent and pace.reaches else pace.first

    @always(domain.clk.posedge)
    def update() -> None:
        if at[FETCH]:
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
        if at[UPDATE]:
            header.context.next = context
            job.again.next = missed
            flight.waiting.next = is_new or (flight.waiting and not decoded)
            if is_new or more:
                flight.stop.next = most if is_over else wanted
                flight.start.next = 0 if is_new or is_spent else flight.stop
            if is_new or asks:
                flight.turn.next = 0
                flight.round.next = 0
                flight.failures.next = 0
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
        issued.next = (
            domain.rstn
            and at[UPDATE]
            and (is_new or more or missed or asks or (overdue and flight.visits == SILENT_VISITS))
        )
        if is_visit:
            header.carries.next = NOTHING
        elif is_new or (more and is_spent) or (missed and flight.start == 0):
            header.carries.next = FIRST
        else:
            header.carries.next = NEXT
        answered.next = domain.rstn and at[UPDATE] and is_word and (decoded or more or missed)
        add.blocks.next = domain.rstn and at[UPDATE] and decoded
        add.attempts.next = domain.rstn and at[UPDATE] and (decoded or more)
        add.restarts.next = domain.rstn and at[UPDATE] and more and is_spent
        busy.next = is_unsettled or flying != 0 or adopting or window.behind

    @always(domain.clk.posedge)
    def keep_session() -> None:
        """A new session waits for the ledger to catch up, frees every context, and drops."""
        flush.first.next = False
        if starts:
            context.next = (
                visiting
                if events.visit.valid
                else (feedback.context if events.hear.valid else cut.context)
            )
        if at[FETCH] and is_new:
            window.number.next = window.number + 1
        if at[COMPARE] and is_word and moves_base:
            window.base.next = word.base
        if at[STORE]:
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
