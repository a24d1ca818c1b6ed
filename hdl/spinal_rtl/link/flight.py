"""What the sender knows of one group, and how an event changes it."""

from dataclasses import dataclass
from enum import IntEnum

from myhdl import always, always_comb

from spinal_golden.protocol.constants import (
    MOST_FAILURES,
    SILENT_VISITS,
    TURN_BITS,
    Carries,
    Protocol,
)
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect
from spinal_rtl.link.pacer import PACER_LATENCY, Lesson, Pace
from spinal_rtl.link.rationer import Permit, Proposal, Ration, page_count
from spinal_rtl.link.records import Cut, Feedback, Header, SenderCounts, needed, without
from spinal_rtl.sizes import Sizes, width_of

# The pacer works while the event is compared and decided. `tally` and `ration` last a clock for
# each place of a group.
STAGES = Stages(
    read=2,
    fetch=1,
    compare=1,
    decide=1,
    branch=1,
    pace=PACER_LATENCY - 3,
    tally=1,
    settle=1,
    propose=2,
    load=1,
    ration=1,
    weigh=2,
    choose=1,
    update=1,
    store=1,
)


class Stage(IntEnum):
    """The bits of `at`: the clock of an event in which each of its stages acts."""

    READ = STAGES.before("read")  # the event is taken, and its process asked of the RAM
    FETCH = STAGES.before("fetch")  # the process's record comes
    COMPARE = STAGES.before("compare")  # the word is compared with it, and may move the base
    DECIDE = STAGES.before("decide")  # what the event means for the group
    BRANCH = STAGES.before("branch")  # with no block to count and no burst to size, go to UPDATE
    TALLY = STAGES.before("tally")  # count the blocks that decoded and that failed
    SETTLE = STAGES.before("settle")  # the answer changes the record
    PROPOSE = STAGES.before("propose")  # the size of the next burst
    LOAD = STAGES.before("load")  # the rationer starts
    RATION = STAGES.before("ration")  # it chooses the burst's blocks
    CHOOSE = STAGES.before("choose")  # whether the receiver has pages for them
    UPDATE = STAGES.before("update")  # the burst changes the record, and a job is issued
    STORE = STAGES.before("store")  # the record goes back to the RAM


@dataclass(frozen=True)
class Flight(Record):
    """What the sender remembers of a process."""

    waiting: Wire  # it has a group that is not known to be decoded
    number: Wire  # the group's sequence number
    turn: Wire  # counts its bursts
    round: Wire  # counts its restarts
    length: Wire  # of its last block, in bytes
    ends: Wire  # it is its packet's last
    last: Wire  # the place of its last block
    undecoded: Wire  # a mask of its blocks
    active: Wire  # those of them whose symbols the receiver keeps
    start: Wire  # their subpasses before the last burst
    stop: Wire  # their subpasses with that burst
    wanted: Wire  # their subpasses with the next
    pages: Wire  # that the receiver may be using for them
    stalled: Wire  # the next burst waits for pages
    missed: Wire  # the last burst was sent again
    failures: Wire  # the answers in which an attempt failed
    visits: Wire  # those since the last burst


def new_flight(sizes: Sizes, job: Header) -> Flight:
    """The job's outputs hold most fields of the event's record."""
    return Flight(
        *(flag(), job.number, job.turn, job.round, job.length, job.ends, job.last),
        *(like(job.mask), job.mask, job.start, job.stop, like(job.stop), page_count(sizes)),
        *(flag(), flag(), bus(width_of(MOST_FAILURES)), bus(width_of(SILENT_VISITS))),
    )


def as_stored(sizes: Sizes, flight: Flight) -> Flight:
    grouped = needed(sizes, flight, "last undecoded")
    return grouped if sizes.config.store_pages else without(grouped, "wanted pages stalled")


@dataclass(frozen=True)
class Decision(Record):
    """What an event means for its group."""

    is_new: Wire  # the group begins
    is_retry: Wire  # it has waited for pages, and tries again
    decoded: Wire  # it is done, as a word says or the base has passed it
    more: Wire  # some blocks need more subpasses
    missed: Wire  # the last burst was lost, so send it again
    overdue: Wire  # a visit finds it with no answer yet
    asks: Wire  # there is no group, but the sender polls for a session or for the base


@module
def scribe(
    domain: Domain,
    sizes: Sizes,
    *,
    at: Wire,
    does: Decision,
    stored: Flight,
    is_known: Wire,
    clears: Wire,
    word: Feedback,
    new: Cut,
    next_number: Wire,
    pace: Pace,
    ration: Ration,
    permit: Permit,
    flight: Flight,
    lesson: Lesson,
    proposal: Proposal,
    issued: Wire,
    carries: Wire,
    add: SenderCounts,
) -> Processes:
    """Load the event's record, change it as the dispatcher has decided, and issue it as a job.

    at, does:                in; `does.is_new` comes by FETCH, and the rest after DECIDE
    stored, is_known:        in; the record in the RAM, and that it has been written
    clears:                  in; the record is to be that of a free process
    word, new, next_number:  in; the event's word, or its new group with that group's number
    pace, ration, permit:    in; the answers of the pacer, the rationer and the page keeper
    flight:                  out; the record, which is also the job
    lesson, proposal:        out; to the pacer and the rationer
    issued, carries:         out; at STORE, the job is a burst or a poll to send
    add:                     out; blocks, attempts and restarts to count
    """
    protocol = Protocol(sizes.config)
    has_groups, is_paged = protocol.has_groups, sizes.config.store_pages > 0
    before_first_turn = 2**TURN_BITS - 1
    limit = looked_up(flight.length, sizes.by_length(protocol.subpasses), len(flight.stop))
    most = delayed(domain, limit)  # the subpasses that each block has
    masks = [2 ** (last + 1) - 1 for last in range(sizes.config.group_blocks)]
    whole_group = looked_up(flight.last, masks, len(flight.active))  # a mask of all its blocks
    news = like(flight.active)  # the newly decoded blocks that are still to be counted
    failures_left = like(word.failed)  # the failed attempts that are still to be counted
    has_failed = flag()  # one is counted in this clock
    has_decoded = flag()  # so is a block that decoded
    unclaimed = like(flight.active)  # the blocks that the word does not claim as decoded
    is_believed = flag()  # there are some, as there must be in a right word
    is_spent = flag()  # the blocks have had all their subpasses
    is_void = flag()  # they have had none, as the group has yielded its pages
    is_over = flag()  # the pacer's total is more than they have
    is_too_long = flag()  # so is its first burst
    plans = flag()  # the group is to send its next burst
    sends = flag()  # and it may
    is_due = flag()  # a visit finds that its answer is overdue
    connect(flight.round, proposal.round)
    connect(flight.stop, proposal.before)

    @always_comb
    def steer() -> None:
        if has_groups:
            has_decoded.next = at[Stage.TALLY] and news[0]
            has_failed.next = at[Stage.TALLY] and failures_left != 0
        else:
            has_decoded.next = at[Stage.TALLY] and does.decoded
            has_failed.next = at[Stage.TALLY] and does.more
        sends.next = plans and not (is_paged and permit.stalls)
        lesson.is_over.next = at[Stage.STORE]

    @always(domain.clk.posedge)
    def compare() -> None:
        """Each of these settles before the stage that reads it."""
        unclaimed.next = whole_group & ~word.mask
        is_believed.next = unclaimed != 0
        is_spent.next = flight.stop == most
        is_void.next = flight.stop == 0
        is_over.next = pace.total > most
        is_too_long.next = pace.first > most
        is_due.next = flight.visits == SILENT_VISITS
        plans.next = at[Stage.CHOOSE] and (does.is_new or does.more or (is_paged and does.is_retry))
        proposal.is_further.next = flight.active != 0
        if has_groups:
            proposal.blocks.next = flight.active if proposal.is_further else flight.undecoded
        if flight.active != 0:
            proposal.size.next = flight.wanted
        else:
            proposal.size.next = most if is_too_long else pace.first

    @always(domain.clk.posedge)
    def tally() -> None:
        """An attempt on no symbols tells the pacer nothing, nor does a group's forced last one."""
        if at[Stage.BRANCH]:
            news.next = flight.undecoded & word.mask if does.more else 0
            failures_left.next = word.failed if does.more else 0
            if does.decoded:
                news.next = flight.undecoded
        elif at[Stage.TALLY]:
            news.next = news >> 1
            failures_left.next = failures_left - has_failed
        lesson.decoded.next = domain.rstn and has_decoded
        lesson.failed.next = (
            domain.rstn
            and has_failed
            and not (is_paged and is_void)
            and not (has_groups and is_spent)
        )
        add.blocks.next = domain.rstn and has_decoded
        add.attempts.next = has_decoded + has_failed if domain.rstn else 0
        add.restarts.next = (
            domain.rstn and at[Stage.SETTLE] and does.more and (is_spent or (is_paged and is_void))
        )

    @always(domain.clk.posedge)
    def write() -> None:
        if at[Stage.FETCH]:
            flight.waiting.next = is_known and stored.waiting
            flight.number.next = next_number if does.is_new else stored.number
            flight.length.next = new.length if does.is_new else stored.length
            flight.ends.next = new.ends if does.is_new else stored.ends
            flight.turn.next = before_first_turn if does.is_new else stored.turn
            flight.round.next = 0 if does.is_new else stored.round
            flight.active.next = 0 if does.is_new else stored.active
            flight.failures.next = 0 if does.is_new else stored.failures
            flight.start.next = stored.start
            flight.stop.next = stored.stop
            flight.missed.next = stored.missed
            flight.visits.next = stored.visits
            if has_groups:
                flight.last.next = new.last if does.is_new else stored.last
                flight.undecoded.next = stored.undecoded
            if is_paged:
                flight.wanted.next = stored.wanted
                flight.pages.next = stored.pages if is_known and stored.waiting else 0
                flight.stalled.next = stored.stalled
        if has_groups and at[Stage.COMPARE] and does.is_new:
            flight.undecoded.next = whole_group
        if at[Stage.SETTLE] and does.more:
            flight.wanted.next = most if is_over else pace.total
            if flight.failures != MOST_FAILURES and (not has_groups or word.failed != 0):
                flight.failures.next = flight.failures + 1
            if has_groups and is_believed:
                flight.undecoded.next = unclaimed
                flight.active.next = flight.active & unclaimed
            if is_spent or (is_paged and is_void):
                flight.active.next = 0
                flight.round.next = flight.round + 1
        if at[Stage.UPDATE]:
            flight.waiting.next = does.is_new or (flight.waiting and not does.decoded)
            if sends or does.missed:
                flight.turn.next = flight.turn + 1
                flight.missed.next = does.missed
            if sends or does.missed or (does.overdue and is_due and flight.missed):
                flight.visits.next = 0
            elif does.overdue and not is_due:
                flight.visits.next = flight.visits + 1
            # A poll about the last group that was sent draws a welcome, or the receiver's base.
            if does.asks:
                flight.number.next = next_number - 1
                flight.turn.next = 0
                flight.round.next = 0
                flight.length.next = 0
                flight.ends.next = False
                flight.active.next = 0
                flight.start.next = 0
                flight.stop.next = 0
                if has_groups:
                    flight.last.next = 0
        if sends:
            flight.active.next = ration.blocks if has_groups else 1
            flight.start.next = flight.stop if proposal.is_further else 0
            flight.stop.next = proposal.size
            if is_paged and permit.yields:
                flight.start.next = 0
                flight.stop.next = 0
            if has_groups and (not proposal.is_further or (is_paged and permit.yields)):
                flight.failures.next = 0
        if is_paged and plans:
            flight.stalled.next = permit.stalls
            flight.pages.next = ration.kept if permit.stalls or permit.yields else ration.pages
        if is_paged and at[Stage.UPDATE] and does.decoded:
            flight.pages.next = 0
        if clears:
            flight.waiting.next = False

    @always(domain.clk.posedge)
    def issue() -> None:
        """A burst that was sent again is not polled for: that could meet a rhythm of losses."""
        issued.next = (
            domain.rstn
            and at[Stage.UPDATE]
            and (sends or does.missed or does.asks or (does.overdue and is_due))
        )
        if does.asks or (does.overdue and not flight.missed):
            carries.next = Carries.NOTHING
        elif plans:
            carries.next = (
                Carries.NEXT
                if proposal.is_further and not (is_paged and permit.yields)
                else Carries.FIRST
            )
        else:
            carries.next = Carries.FIRST if flight.start == 0 else Carries.NEXT

    return steer, compare, tally, write, issue
