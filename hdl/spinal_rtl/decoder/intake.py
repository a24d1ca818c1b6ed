"""The intake: follow each context's block, place its symbols, and start its attempts."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.code.outcome import Outcome
from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.contexts import Event, context_state, mark_table
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.puncture import Cursor, advance, new_cursor
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.registers import delay, delayed, held
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import zeros
from spinal_rtl.decoder.admission import admission, new_admitted
from spinal_rtl.decoder.records import Arrival, Job
from spinal_rtl.sizes import Sizes, log2


@dataclass(frozen=True)
class _Progress(Record):
    """How much of a context's block has come."""

    length: Wire
    top: Wire
    cursor: Cursor
    symbols: Wire  # not to be read once the cursor has reached `max_passes`


@dataclass(frozen=True)
class _Closed(Record):
    """A context as a tlast leaves it."""

    context: Wire
    is_open: Wire  # it has had a good first beat
    delivered: Wire  # its block has already been decoded
    block: _Progress


@module
def starter(
    domain: Domain, sizes: Sizes, *, valid: Wire, closed: _Closed, start: Handshake, job: Job
) -> Processes:
    """Turn the state of a context after a tlast into the first job of an attempt.

    valid, closed:  in; the next may come only once this job has been taken
    start, job:     out; offered until it is taken; final at once if there is nothing to search
    """
    stages = Stages(hold=1, compare=1, derive=1)
    max_passes, batch_shift = sizes.config.max_passes, log2(sizes.batch)
    open_outcome = Outcome.RETRY if sizes.config.crc else Outcome.UNCHECKED
    full_outcome = Outcome.EXHAUSTED if sizes.config.crc else Outcome.UNCHECKED
    kept = held(domain, valid, closed)  # the context that the job is for
    block, cursor, attempt = kept.block, kept.block.cursor, job.attempt
    capacities = sizes.by_length(lambda length: sizes.levels(length) * max_passes)
    most_symbols = looked_up(block.length, capacities, sizes.symbols_width)
    full = flag()  # the block has all of its passes
    partial = flag()  # a pass has begun and not ended
    last_whole = like(cursor.passes)  # the number of the last whole pass, or 0
    newest = like(cursor.passes)  # the number of the last pass that has any symbols
    settling = delayed(domain, valid, stages.before("derive"), reset=True)

    @always_comb
    def pick() -> None:
        newest.next = cursor.passes if partial else last_whole

    @always(domain.clk.posedge)
    def compare() -> None:
        full.next = cursor.passes == max_passes
        partial.next = cursor.passes != max_passes and cursor.place != block.top
        last_whole.next = 0 if cursor.passes == 0 else cursor.passes - 1

    @always(domain.clk.posedge)
    def derive() -> None:
        start.valid.next = domain.rstn and (settling or (start.valid and not start.ready))
        attempt.context.next = kept.context
        attempt.length.next = block.length
        attempt.top.next = block.top
        attempt.stored.passes.next = cursor.passes
        attempt.stored.place.next = block.top if full else cursor.place
        attempt.symbols.next = most_symbols if full else block.symbols
        job.final.next = kept.delivered or not kept.is_open
        if kept.delivered or not kept.is_open:
            attempt.last_batch.next = 0
            attempt.outcome.next = Outcome.DELIVERED if kept.is_open else Outcome.ERROR
        else:
            attempt.last_batch.next = newest >> batch_shift
            attempt.outcome.next = full_outcome if full else open_outcome

    return pick, compare, derive


@module
def intake(
    domain: Domain,
    sizes: Sizes,
    *,
    axis: Axis,
    release: Event,
    delivery: Event,
    arrival: Arrival,
    start: Handshake,
    job: Job,
) -> Processes:
    """Follow each context's block through the input, and start an attempt at each tlast.

    axis:        in; the port `s_axis_sym`, with a beat in every clock, for contexts in any order
    release:     in; a context's attempt has been reported, so its beats may pass again
    delivery:    in; a context's block has been decoded, so its symbols are dropped from now on
    arrival:     out; each beat, with the place where its symbols belong, two clocks after admission
    start, job:  out; exactly one job for each tlast

    A beat passes three stages: it is `admitted`, its context's marks are looked up (`known`), and
    that context's progress is fetched and moved on (`arrival`).
    """
    coming = bus(sizes.id_width)  # the context of the next clock's `admitted`
    admitted = new_admitted(sizes)
    admission(domain, sizes, axis=axis, start=start, release=release, coming=coming, beat=admitted)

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
    fresh = _Progress(known.length, known.top, first_cursor, zeros(bus(sizes.symbols_width)))
    # `context_state` drives the arrival's top and cursor, as fields of `before`.
    before = _Progress(like(fresh.length), arrival.top, arrival.cursor, like(fresh.symbols))
    after = _Progress(before.length, before.top, new_cursor(sizes), like(fresh.symbols))
    fetch = Event(valid=known.valid, context=known.context)
    delay(domain, fetch, Event(valid=arrival.valid, context=arrival.context))
    delay(domain, known.symbols, arrival.symbols)
    context_state(
        domain,
        coming=admitted.context,
        fetch=fetch,
        restart=restart,
        fresh=fresh,
        before=before,
        after=after,
    )
    max_passes = sizes.config.max_passes
    advance(max_passes, top=before.top, count=arrival.count, now=before.cursor, then=after.cursor)

    closes = flag()  # the arrival is a tlast
    closed = _Closed(context=arrival.context, is_open=flag(), delivered=flag(), block=after)
    starter(domain, sizes, valid=closes, closed=closed, start=start, job=job)

    @always_comb
    def steer() -> None:
        restarting.valid.next = admitted.valid and admitted.first
        opening.valid.next = admitted.valid and admitted.first and admitted.good
        after.symbols.next = before.symbols + arrival.count

    @always(domain.clk.posedge)
    def follow() -> None:
        is_open.next = admitted.good if admitted.first else opened
        is_delivered.next = not admitted.first and delivered
        restart.next = admitted.first or not opened
        arrival.count.next = known.count if is_open and not is_delivered else 0
        closes.next = domain.rstn and known.valid and known.last
        closed.is_open.next = is_open
        closed.delivered.next = is_delivered

    return steer, follow
