"""The outputs: send each burst's symbols in transmit order, or its refusal."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_rtl.blocks.axis import Axis, write_fields
from spinal_rtl.blocks.contexts import Event
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.puncture import Cursor, advance
from spinal_rtl.blocks.queue import credit_queue, handshake, queue
from spinal_rtl.blocks.registers import delayed, held
from spinal_rtl.blocks.sequencer import SEQUENCER_LATENCY, new_run, sequencer
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.encoder.records import Burst
from spinal_rtl.encoder.symbol_reader import Order, Sideband, symbol_reader
from spinal_rtl.ports import encoder_streams
from spinal_rtl.sizes import Sizes, log2


@dataclass(frozen=True)
class _Plan(Record):
    """A burst counted in beats. That is worked out ahead of the queue, where there is time."""

    context: Wire
    length: Wire
    top: Wire
    start: Cursor
    refusal: Wire
    sends: Wire  # it has symbols
    opens: Wire  # it is its block's first
    ends_short: Wire  # its last beat is not full
    last_clock: Wire  # one less than its beats


@dataclass(frozen=True)
class _Status(Record):
    context: Wire
    refusal: Wire


@module
def emitter(
    domain: Domain,
    sizes: Sizes,
    *,
    spines: WritePort,
    planned: Wire,
    burst: Burst,
    symbols: Axis,
    status: Axis,
    release: Event,
) -> Processes:
    """Send each burst, a full beat in every clock, or its refusal, and then free its context.

    spines:           in; the values to keep
    planned, burst:   in; at most one for each context is under way
    symbols, status:  out; the ports, and the only place where back-pressure acts
    release:          out; with the order for a burst's last beat
    """
    config, shift, odd = sizes.config, log2(sizes.beat), sizes.beat - 1
    stages = Stages(go=1, run=SEQUENCER_LATENCY, order=1)
    pushed = delayed(domain, planned, reset=True)  # `plan` is valid
    late = delayed(domain, burst)
    fewer = like(burst.symbols)  # one less than the burst's symbols
    plan = _Plan(
        context=late.context,
        length=late.length,
        top=late.top,
        start=late.start,
        refusal=late.refusal,
        sends=flag(),
        opens=flag(),
        ends_short=flag(),
        last_clock=bus(sizes.symbols_width - shift),
    )
    plans = handshake()  # the queue of bursts
    head = like(plan)  # the next burst
    run = new_run()  # a clock for each beat
    go = flag()  # both outputs have room
    symbol_room = flag()  # in the queue of symbols
    status_room = flag()  # in the queue of refusals
    queue(domain, sizes.ids, push=pushed, entry=plan, out=plans, head=head).named("bursts")
    sequencer(domain, job=plans, last_clock=head.last_clock, run=run, go=go)
    current = held(domain, plans.ready, head)  # the burst under way

    # One register holds the context of both the order and the release.
    side = Sideband(
        release.context, last=flag(), first=flag(), length=like(burst.length), empty=flag()
    )
    order = Order(valid=flag(), side=side, top=like(burst.top), cursor=like(burst.start))
    moved = like(order.cursor)  # the cursor of the next beat
    advance(config.max_passes, top=order.top, count=sizes.beat, now=order.cursor, then=moved)
    symbol_reader(
        domain, sizes, stages.latency, spines=spines, room=symbol_room, order=order, axis=symbols
    )

    refusing = flag()  # a refusal joins its queue
    told = _Status(context=status.tid, refusal=like(burst.refusal))  # the refusal on the port
    credit_queue(
        domain,
        stages.after("run"),
        room=status_room,
        push=refusing,
        entry=_Status(current.context, current.refusal),
        out=status.handshake,
        head=told,
    ).named("statuses")
    layout = encoder_streams(config)["m_axis_status"].data
    write_fields(layout, [{"refusal": told.refusal}], status.tdata)

    @always_comb
    def steer() -> None:
        fewer.next = burst.symbols - 1
        refusing.next = run.valid and current.refusal != 0

    @always(domain.clk.posedge)
    def count_beats() -> None:
        plan.sends.next = burst.symbols != 0
        plan.opens.next = burst.start.passes == 0 and burst.start.place == burst.top
        plan.ends_short.next = burst.symbols & odd != 0
        plan.last_clock.next = 0 if burst.symbols == 0 else fewer >> shift

    @always(domain.clk.posedge)
    def walk() -> None:
        go.next = symbol_room and status_room
        release.valid.next = domain.rstn and run.valid and run.last
        order.valid.next = domain.rstn and run.valid and current.sends
        order.top.next = current.top
        side.context.next = current.context
        side.length.next = current.length
        side.first.next = run.first and current.opens
        side.last.next = run.last
        side.empty.next = run.last and current.ends_short
        if run.valid:
            order.cursor.place.next = current.start.place if run.first else moved.place
            order.cursor.passes.next = current.start.passes if run.first else moved.passes

    return steer, count_beats, walk
