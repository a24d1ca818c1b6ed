"""The intake: follow each context's block, place its symbols, and start its attempts."""

from dataclasses import replace

from myhdl import always, always_comb

from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.contexts import MOST_IN_ONE_CLOCK, Event, context_state, mark_table
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.puncture import Cursor, advance, new_cursor
from spinal_rtl.blocks.queue import Handshake, handshake
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import ABSENT, Domain, bus, flag, like
from spinal_rtl.blocks.wiring import zeros
from spinal_rtl.decoder.admission import PAUSE_LATENCY, admission, new_admitted
from spinal_rtl.decoder.pages import PAGER_LATENCY, pager
from spinal_rtl.decoder.records import Arrival, Job, Returns
from spinal_rtl.decoder.seats import usher
from spinal_rtl.decoder.starter import Closed, Fate, Progress, starter
from spinal_rtl.sizes import Sizes

_STAGES = Stages(known=1, placed=1)


@module
def intake(
    domain: Domain,
    sizes: Sizes,
    *,
    axis: Axis,
    returns: Returns,
    arrival: Arrival,
    start: Handshake,
    job: Job,
) -> Processes:
    """Follow each context's block through the input, and start an attempt at each tlast.

    axis:        in; the port `s_axis_sym`, with a beat in every clock, for contexts in any order
    returns:     in; from the reporter
    arrival:     out; each beat, with the place where its symbols belong
    start, job:  out; exactly one job for each tlast, in their order

    A beat passes three stages: it is `admitted`, its context's marks are looked up (`known`), and
    that context's progress is fetched and moved on (`placed`). With `store_pages`, the pager then
    finds its page. With `parallel_attempts`, a job waits with the usher for a seat.
    """
    is_paged, delivery = bool(sizes.config.store_pages), returns.delivery
    asked = handshake() if sizes.shares_seats else start  # a job, which may have no seat yet
    seatless = replace(job, attempt=replace(job.attempt, seat=ABSENT))
    wanted = like(seatless) if sizes.shares_seats else job  # that job
    placed = like(replace(arrival, paging=ABSENT)) if is_paged else arrival  # a beat with its place
    coming = bus(sizes.id_width)  # the context of the next clock's `admitted`
    admitted = new_admitted(sizes)
    admission(
        domain,
        sizes,
        axis=axis,
        start=asked,
        release=returns.release,
        pause=returns.finish.valid if is_paged else False,
        coming=coming,
        beat=admitted,
    )

    opening = Event(valid=flag(), context=admitted.context)  # a good first beat
    restarting = Event(valid=flag(), context=admitted.context)  # any first beat
    opened = flag()  # the context of `admitted` has a block
    delivered = flag()  # that block has been decoded
    for name, mark, found in ("opened", opening, opened), ("delivered", delivery, delivered):
        mark_table(domain, mark=mark, unmark=restarting, coming=coming, is_marked=found).named(name)
    known = delayed(domain, admitted)
    is_open = flag()  # `opened`, with the beat itself taken into account
    is_delivered = flag()  # `delivered`, likewise
    restart = flag()  # the context's progress starts afresh

    first_cursor = Cursor(place=known.top, passes=zeros(bus(sizes.passes_width)))
    fresh = Progress(known.length, known.top, first_cursor, zeros(bus(sizes.symbols_width)))
    # `context_state` drives the placed beat's top and cursor, as fields of `before`.
    before = Progress(like(fresh.length), placed.top, placed.cursor, like(fresh.symbols))
    after = Progress(before.length, before.top, new_cursor(sizes), like(fresh.symbols))
    fetch = Event(valid=known.valid, context=known.context)
    delay(domain, fetch, Event(valid=placed.valid, context=placed.context))
    delay(domain, known.symbols, placed.symbols)
    context_state(
        domain,
        coming=admitted.context,
        fetch=fetch,
        restart=restart,
        fresh=fresh,
        before=before,
        after=after,
        earlier=coming if sizes.ids > MOST_IN_ONE_CLOCK else ABSENT,
    )
    max_passes = sizes.config.max_passes
    advance(max_passes, top=before.top, count=placed.count, now=before.cursor, then=after.cursor)

    closes = flag()  # the placed beat is a tlast
    closed = Closed(context=placed.context, is_open=flag(), delivered=flag(), block=after)
    fate = Fate(finished=flag(), starved=flag())  # of the arrival's block
    if is_paged:
        # A block's finish passes the pager in the gap that its pause has left between the beats.
        finish = delayed(domain, returns.finish, PAUSE_LATENCY + _STAGES.latency)
        replaces = delayed(domain, known.first, _STAGES["placed"])
        was_open = delayed(domain, opened, _STAGES.latency)
        pager(
            domain,
            sizes,
            beat=placed,
            first=replaces,
            was_open=was_open,
            finish=finish,
            arrival=arrival,
            fate=fate,
        )
    else:
        fate = zeros(fate)
    paged_closes = delayed(domain, closes, PAGER_LATENCY * is_paged, reset=True)
    paged_closed = delayed(domain, closed, PAGER_LATENCY * is_paged)
    starter(
        domain, sizes, valid=paged_closes, closed=paged_closed, fate=fate, start=asked, job=wanted
    )
    if sizes.shares_seats:
        usher(
            domain,
            sizes,
            asked=asked,
            wanted=wanted,
            leaves=returns.release.valid,
            vacated=returns.seat,
            start=start,
            job=job,
        )

    @always_comb
    def steer() -> None:
        restarting.valid.next = admitted.valid and admitted.first
        opening.valid.next = admitted.valid and admitted.first and admitted.good
        after.symbols.next = before.symbols + placed.count

    @always(domain.clk.posedge)
    def follow() -> None:
        is_open.next = admitted.good if admitted.first else opened
        is_delivered.next = not admitted.first and delivered
        restart.next = admitted.first or not opened
        placed.count.next = known.count if is_open and not is_delivered else 0
        closes.next = domain.rstn and known.valid and known.last
        closed.is_open.next = is_open
        closed.delivered.next = is_delivered

    return steer, follow
