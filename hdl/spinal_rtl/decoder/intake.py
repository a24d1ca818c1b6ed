"""The input: follow each context's block, place its symbols, and start an attempt at each tlast."""

from myhdl import always, always_comb, block

from spinal_golden.code.outcome import Outcome
from spinal_rtl.blocks.axis import fields, read_fields
from spinal_rtl.blocks.contexts import context_state, gate, marks
from spinal_rtl.blocks.puncture import advance
from spinal_rtl.blocks.registers import carry, hold
from spinal_rtl.blocks.tables import rom
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    flag,
    like,
    named,
    pack,
    part,
    twin,
    wires,
)
from spinal_rtl.decoder import records
from spinal_rtl.ports import decoder_streams
from spinal_rtl.sizes import Sizes, log2

RETRY, EXHAUSTED, DELIVERED = int(Outcome.RETRY), int(Outcome.EXHAUSTED), int(Outcome.DELIVERED)
UNCHECKED, ERROR = int(Outcome.UNCHECKED), int(Outcome.ERROR)


def arrival(sizes: Sizes) -> Record:
    """A beat on its way to the store: `count` symbols, from the cursor `place` and `passes`."""
    return Record(
        valid=flag(),
        context=bus(sizes.id_width),
        count=bus(2),
        data=bus(sizes.beat * sum(map(len, wires(records.symbol(sizes))))),
        top=bus(sizes.level_width),
        place=bus(sizes.level_width),
        passes=bus(sizes.passes_width),
    )


@block
def _admit(
    clk: Wire, rstn: Wire, sizes: Sizes, axis: Record, start: Record, release: Record, beat: Record
) -> Instances:
    """Give each beat once its context is idle, with its fields decoded and checked.

    After a tlast, the next one waits until `start` has handed on the job of the first.
    """
    stream = decoder_streams(sizes.config)["s_axis_sym"]
    assert stream.user
    slots, contexts, block_bytes = sizes.beat, sizes.config.contexts, sizes.config.block_bytes
    user, symbols = fields(stream.user), [records.symbol(sizes) for _ in range(slots)]
    offered = Record(context=axis.tid, last=axis.tlast, data=twin(beat.data), **vars(user))
    push, passed, wait, raw = flag(), flag(), flag(), like(offered)
    decoded = part(raw, "context", "last", "data", "first", valid=passed)
    length, top, length_width = twin(beat.length), twin(beat.top), sizes.length_width
    parts = {
        "user": read_fields(stream.user, axis.tuser, [user]),
        "data": read_fields(stream.data, axis.tdata, symbols),
        "symbols": pack([wire for symbol in symbols for wire in wires(symbol)], offered.data),
        "gate": gate(clk, rstn, push, offered, axis.tready, 0, release, passed, raw, wait),
        "top": rom(length, sizes.top_table, top),
        "out": carry(clk, rstn, decoded, part(beat, *vars(decoded))),
    }

    @always_comb
    def accept() -> None:
        push.next = axis.tvalid and axis.tready
        length.next = raw.length[length_width:]

    @always(clk.posedge)
    def decode() -> None:
        wait.next = rstn and ((passed and raw.last) or (wait and not (start.valid and start.ready)))
        beat.length.next = length
        beat.top.next = top
        beat.good.next = raw.length != 0 and raw.length <= block_bytes and raw.context < contexts
        beat.count.next = slots if raw.empty == 0 else (slots - 1 if raw.empty == 1 else 0)

    return accept, decode, named(parts)


@block
def _start(
    clk: Wire, rstn: Wire, sizes: Sizes, ended: Record, start: Record, job: Record
) -> Instances:
    """Turn a context's state after a tlast into a job, and offer it until it is taken."""
    max_passes, batch_shift = sizes.config.max_passes, log2(sizes.beat)
    open_outcome = RETRY if sizes.config.crc else UNCHECKED
    full_outcome = EXHAUSTED if sizes.config.crc else UNCHECKED
    held = like(ended, "context", "length", "top", "place", "passes", "symbols", "open", "done")
    full, partial, last_pass = flag(), flag(), twin(ended.passes)
    newest, most, settling = twin(ended.passes), twin(ended.symbols), bus(2)
    parts = {
        "hold": hold(clk, ended.valid, ended, held),
        "most": rom(held.length, sizes.by_length(lambda n: sizes.levels(n) * max_passes), most),
        "job": carry(clk, rstn, held, part(job, "context", "length", "top", "passes")),
    }

    @always_comb
    def pick() -> None:
        newest.next = held.passes if partial else last_pass

    # `held` stays still until the job is taken, so these settle two clocks after it is loaded.
    @always(clk.posedge)
    def derive() -> None:
        full.next = held.passes == max_passes
        partial.next = held.passes != max_passes and held.place != held.top
        last_pass.next = 0 if held.passes == 0 else held.passes - 1
        job.distance.next = held.top
        job.spent.next = 0
        job.place.next = held.top if full else held.place
        job.symbols.next = most if full else held.symbols
        job.final.next = held.done or not held.open
        if held.done or not held.open:
            job.last_batch.next = 0
            job.outcome.next = DELIVERED if held.open else ERROR
        else:
            job.last_batch.next = newest >> batch_shift
            job.outcome.next = full_outcome if full else open_outcome

    @always(clk.posedge)
    def offer() -> None:
        settling.next[0] = rstn and ended.valid
        settling.next[1] = rstn and settling[0]
        start.valid.next = rstn and (settling[1] or (start.valid and not start.ready))

    return pick, derive, offer, named(parts)


@block
def intake(
    clk: Wire,
    rstn: Wire,
    sizes: Sizes,
    axis: Record,
    release: Record,
    delivery: Record,
    arriving: Record,
    start: Record,
    job: Record,
) -> Instances:
    """Take a beat every clock, for contexts in any order.

    Each tlast gives exactly one job, and shuts its context out until `release`. A tlast that calls
    for no search gives a job that is already final. `delivery` marks a block as delivered.
    """
    early = like(arriving, "valid", "context", "count", "data", "top")
    early.first, early.last, early.good, early.length = flag(), flag(), flag(), twin(job.length)
    # A context's marks take a clock to look up, and its state another to fetch.
    known = like(early, "valid", "context", "count", "data", "top", "last", "length")
    fresh = Record(length=known.length, top=known.top, place=known.top)
    fresh.passes, fresh.symbols = twin(job.passes), twin(job.symbols)
    before = part(arriving, "top", "place", "passes", **vars(like(job, "length", "symbols")))
    after = part(before, "length", "top", **vars(like(job, "place", "passes", "symbols")))
    ended = Record(valid=flag(), context=arriving.context, open=flag(), done=flag(), **vars(after))
    opening = Record(valid=flag(), context=early.context)
    restarting = Record(valid=flag(), context=early.context)
    opened, delivered = bus(sizes.ids), bus(sizes.ids)
    is_open, is_done, restart = flag(), flag(), flag()
    parts = {
        "admit": _admit(clk, rstn, sizes, axis, start, release, early),
        "opened": marks(clk, rstn, opening, restarting, opened),
        "delivered": marks(clk, rstn, delivery, restarting, delivered),
        "known": carry(clk, rstn, early, known),
        "beat": carry(clk, rstn, known, part(arriving, "valid", "context", "data")),
        "state": context_state(clk, known.context, restart, fresh, arriving, before, after),
        "cursor": advance(sizes.config.max_passes, before.top, arriving.count, before, after),
        "start": _start(clk, rstn, sizes, ended, start, job),
    }

    @always_comb
    def look_up() -> None:
        restarting.valid.next = early.valid and early.first
        opening.valid.next = early.valid and early.first and early.good
        fresh.passes.next = early.count & 0
        fresh.symbols.next = early.count & 0
        # Past `max_passes` this count runs wild, and `_start` no longer reads it.
        after.symbols.next = before.symbols + arriving.count

    @always(clk.posedge)
    def follow() -> None:
        is_open.next = early.good if early.first else opened[early.context]
        is_done.next = not early.first and delivered[early.context]
        restart.next = early.first or not opened[early.context]
        arriving.count.next = known.count if is_open and not is_done else 0
        ended.valid.next = rstn and known.valid and known.last
        ended.open.next = is_open
        ended.done.next = is_done

    return look_up, follow, named(parts)
