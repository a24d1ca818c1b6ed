"""The sender's state machine."""

from dataclasses import dataclass, replace
from enum import IntEnum

from myhdl import always, always_comb

from spinal_golden.protocol.constants import Protocol, Says
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort, array
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.registers import held
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect, packed, unpack
from spinal_rtl.link.common import round_robin, schedule
from spinal_rtl.link.flight import STAGES, Decision, Stage, as_stored, new_flight, scribe
from spinal_rtl.link.ledger import Window
from spinal_rtl.link.pacer import Lesson, Pace, Standing, pacer
from spinal_rtl.link.rationer import Moments, Permit, Proposal, Ration, page_keeper, rationer
from spinal_rtl.link.records import Cut, Feedback, Flush, Header, SenderCounts
from spinal_rtl.link.watchman import Signs
from spinal_rtl.sizes import Sizes, width_of


class Kind(IntEnum):
    """The bits of `choice`: the kinds of event."""

    VISIT = 0
    HEAR = 1
    BEGIN = 2
    RETRY = 3


@dataclass(frozen=True)
class Events(Record):
    """The dispatcher's inputs. At most one is ready in a clock, and only if it is valid."""

    visit: Handshake  # the timer's call to check on the next process
    hear: Handshake  # a feedback word
    begin: Handshake  # a new group
    retry: Handshake  # a group that waits for pages; this comes from within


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
    answered: Wire,
    room: Wire,
    issued: Wire,
    job: Header,
    add: SenderCounts,
    signs: Signs,
    busy: Wire,
) -> Processes:
    """Act on visits, feedback words, new groups and retries, one at a time and in turn.

    events:             in; `feedback` goes with `hear`, and `cut` with `begin`
    window, flush:      out; to the ledger and the cutter
    freed:              out; the process that `job` names is free
    answered:           out; a feedback word has counted
    room, issued, job:  out; at most one burst or poll for each event, which waits for `room`
    add, signs:         out; to the counters and the watchman
    busy:               out; there is no session, or some group is not known to be delivered

    A RAM has a record for each HARQ process, of the group that it is sending. An event reads one,
    changes it and writes it back. A visit is the timer's call to check on the next process.
    """
    protocol, context, session = Protocol(sizes.config), job.context, job.session
    slot_bits, last_context = protocol.slot_bits, protocol.processes - 1
    has_groups, is_paged = protocol.has_groups, sizes.config.store_pages > 0
    last_place = sizes.config.group_blocks - 1
    flight = new_flight(sizes, job)  # the event's record
    stored = like(flight)  # the process's record before the event
    write = WritePort(flag(), context, packed(as_stored(sizes, flight)))  # the record goes back
    stored_word = like(write.data)  # `stored`, packed
    array(domain, 2 ** len(context), write=write, address=context, data=stored_word).named(
        "flights"
    )
    unpack(stored_word, as_stored(sizes, stored))

    at = bus(STAGES.latency)  # one-hot: the clock of the event under way
    resting = flag()  # no event is under way
    can_start = flag()  # an event may start: there is room for its job
    starts = flag()  # an event starts in the next clock
    place = like(job.last)  # counts the clocks of TALLY and of RATION
    stays = flag()  # such a stage goes on
    is_brief = flag()  # the event goes from BRANCH to UPDATE
    schedule(
        domain,
        start=starts,
        at=at,
        resting=resting,
        stay=stays if has_groups else False,
        jump=is_brief,
        landing=Stage.UPDATE,
    )
    may_begin = flag()  # a new group waits, and the receiver's window has room for it
    kinds = len(Kind) if is_paged else Kind.RETRY
    shakes = [events.visit, events.hear, replace(events.begin, valid=may_begin), events.retry]
    waiting = packed([shake.valid for shake in shakes[:kinds]])  # the kinds that have an event
    choice = like(waiting)  # one-hot: the kind that is to start
    taken = like(waiting)  # one-hot: the kind that has started
    round_robin(
        domain, waiting=waiting, can_start=can_start, starts=starts, choice=choice, taken=taken
    )
    unpack(taken, [shake.ready for shake in shakes[:kinds]])
    connect(events.begin.ready, window.begins)

    word = held(domain, can_start, feedback)  # the event's feedback word
    new = held(domain, can_start, cut)  # the event's new group
    visiting = like(context)  # the process of the next visit
    flying = bus(width_of(protocol.processes))  # how many processes have a group
    is_visit = flag()  # the event is a visit
    is_word = flag()  # the event is a feedback word
    has_session = flag()  # a welcome has been heard since the reset
    is_known = flag()  # so the event's process has a record, if there is such a process
    reach = like(window.base)  # how far the word's base is ahead of ours
    span = like(window.base)  # the groups that are sent, and not known to be delivered
    gap = like(window.base)  # how far the group is ahead of the base; behind it if over a window
    is_ours = flag()  # the word is of this session
    moves_base = flag()  # the word's base lies among the groups under way, so it is believed
    is_beyond = flag()  # it lies just past them all, as a wrong header has been taken for a group
    is_open = flag()  # the process has a group, whose last burst has gone out
    is_for_group = flag()  # the word is about the group that its process has
    is_for_turn = flag()  # the word answers the group's last burst
    is_unsettled = flag()  # the receiver has yet to welcome us, or to deliver a group
    welcomed = flag()  # the word offers a new session
    adopting = flag()  # that session is being taken up
    sweeping = flag()  # every process is being freed, one in each clock
    does = Decision(flag(), flag(), flag(), flag(), flag(), flag(), flag())

    worth = like(word.worth)  # of a symbol, as the receiver last told it
    pace = Pace(first=like(job.stop), total=bus(len(job.stop) + 1), need=like(job.need))
    lesson = Lesson(flag(), flag(), flag())
    standing = Standing(flight.stop, flight.failures, word.lack)
    pacer(domain, sizes, attempts=attempts, worth=worth, group=standing, pace=pace, lesson=lesson)
    proposal = Proposal(flag(), *like((job.mask, job.stop, job.stop, job.round)))
    ration = Ration(*like((job.mask, flight.pages, flight.pages)))
    permit = Permit(flag(), flag())
    scribe(
        domain,
        sizes,
        at=at,
        does=does,
        stored=stored,
        is_known=is_known,
        clears=flush.active,
        word=word,
        new=new,
        next_number=window.number,
        pace=pace,
        ration=ration,
        permit=permit,
        flight=flight,
        lesson=lesson,
        proposal=proposal,
        issued=issued,
        carries=job.carries,
        add=add,
    )
    loads = flag()  # the stage LOAD
    rations = flag()  # the stage RATION
    if has_groups or is_paged:
        rationer(domain, sizes, proposal=proposal, load=loads, step=rations, ration=ration)
    of_session = Domain(domain.clk, flag())  # a flush resets the count of pages
    now = Moments(flag(), flag(), lesson.decoded, flag(), lesson.is_over)
    fetched = flag()  # the stage COMPARE, the first with the record
    stalled = like(context)  # the process of the next retry
    has_stalled = flag()  # some group waits for pages
    if is_paged:
        page_keeper(
            of_session,
            sizes,
            now=now,
            context=context,
            pages=flight.pages,
            fetched=fetched,
            flying=flying,
            is_further=proposal.is_further,
            ration=ration,
            permit=permit,
            retry=events.retry,
            stalled=stalled,
            has_stalled=has_stalled,
        )

    @always_comb
    def steer() -> None:
        can_start.next = resting and room and not adopting
        may_begin.next = (
            events.begin.valid and window.room and has_session and not (is_paged and has_stalled)
        )
        stays.next = (at[Stage.TALLY] or at[Stage.RATION]) and place != last_place
        is_brief.next = at[Stage.BRANCH] and not (
            does.is_new or does.decoded or does.more or (is_paged and does.is_retry)
        )
        is_open.next = flight.waiting and not (is_paged and flight.stalled)
        write.enable.next = sweeping or (at[Stage.STORE] and has_session)
        freed.next = sweeping or (at[Stage.STORE] and does.decoded)
        loads.next = at[Stage.LOAD]
        rations.next = at[Stage.RATION]
        fetched.next = at[Stage.COMPARE]
        of_session.rstn.next = domain.rstn and not flush.active
        now.retries.next = at[Stage.BRANCH] and does.is_retry
        now.answered.next = at[Stage.STORE] and (does.decoded or does.more)
        now.chooses.next = at[Stage.CHOOSE] and not does.decoded

    @always(domain.clk.posedge)
    def pick() -> None:
        """Remember the event's kind."""
        place.next = place + 1 if at[Stage.TALLY] or at[Stage.RATION] else 0
        if at[Stage.READ]:
            is_visit.next = events.visit.ready
            is_word.next = events.hear.ready
            does.is_new.next = events.begin.ready
            if is_paged:
                does.is_retry.next = events.retry.ready
        if not domain.rstn:
            visiting.next = 0
        elif events.visit.ready:
            visiting.next = 0 if visiting == last_context else visiting + 1

    @always(domain.clk.posedge)
    def decide() -> None:
        """Each of these settles before the stage that reads it, and holds until the update."""
        has_session.next = session != 0
        is_known.next = has_session and context <= last_context
        is_ours.next = word.session == session
        reach.next = word.base - window.base
        span.next = window.number - window.base
        moves_base.next = is_word and is_ours and word.says != Says.WELCOME and reach <= span
        is_beyond.next = (
            is_word
            and is_ours
            and word.says != Says.WELCOME
            and flying == 0
            and reach >> slot_bits + 1 == 0
        )
        gap.next = flight.number - window.base
        is_for_group.next = is_word and is_ours and is_open and word.number == flight.number
        is_for_turn.next = word.turn == flight.turn
        is_unsettled.next = not has_session or span != 0
        if at[Stage.DECIDE]:
            does.decoded.next = (is_for_group and word.says == Says.DECODED) or (
                is_visit and is_open and gap >> slot_bits != 0
            )
            does.more.next = is_for_group and is_for_turn and word.says == Says.MORE
            does.missed.next = is_for_group and is_for_turn and word.says == Says.MISSED
            does.overdue.next = is_visit and is_open and gap >> slot_bits == 0
            does.asks.next = is_visit and context == 0 and flying == 0 and is_unsettled
            welcomed.next = is_word and not is_ours and word.says == Says.WELCOME

    @always(domain.clk.posedge)
    def tell() -> None:
        answered.next = (
            domain.rstn
            and at[Stage.DECIDE]
            and is_for_group
            and (word.says == Says.DECODED or (is_for_turn and word.says != Says.WELCOME))
        )
        busy.next = is_unsettled or flying != 0 or adopting or window.behind
        if has_groups:
            job.need.next = 0 if does.asks else pace.need
            signs.lap.next = at[Stage.DECIDE] and is_visit and context == 0 and is_unsettled
            signs.word.next = at[Stage.DECIDE] and is_word and is_ours
            signs.delivery.next = (
                at[Stage.COMPARE] and (moves_base or is_beyond) and reach != 0 and span != 0
            )
        if has_groups and at[Stage.COMPARE] and is_word and (is_ours or word.says == Says.WELCOME):
            worth.next = word.worth

    @always(domain.clk.posedge)
    def keep_session() -> None:
        """Keep the window. After a welcome, let the ledger catch up, and then flush.

        A flush takes the new session, frees every process, and lasts until the ledger has dropped
        the packets that were under way.
        """
        flush.first.next = False
        if starts:
            if choice[Kind.VISIT]:
                context.next = visiting
            elif choice[Kind.HEAR]:
                context.next = feedback.context
            else:
                context.next = stalled if is_paged and not choice[Kind.BEGIN] else cut.context
        if at[Stage.FETCH] and does.is_new:
            window.number.next = window.number + 1
        if at[Stage.COMPARE] and (moves_base or is_beyond):
            window.base.next = word.base if moves_base else window.number
        if at[Stage.STORE]:
            adopting.next = welcomed
            if does.is_new or does.decoded:
                flying.next = flying + 1 if does.is_new else flying - 1
        if adopting and not flush.active and not window.behind:
            flush.active.next = True
            flush.first.next = True
        if flush.first:
            session.next = word.session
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
            session.next = 0
            flush.active.next = False
            flush.first.next = False
            adopting.next = False
            sweeping.next = False

    return steer, pick, decide, tell, keep_session
