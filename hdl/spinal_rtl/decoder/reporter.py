"""The outputs: a status word for every attempt, and the payload of those that have one."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.code.outcome import Outcome
from spinal_rtl.blocks.axis import Axis, write_fields
from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.queue import credit_queue, handshake, queue, queue_latency
from spinal_rtl.blocks.ram import WRITE_TO_READ, ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delay, delayed, held
from spinal_rtl.blocks.sequencer import RAMP_LATENCY, SEQUENCER_LATENCY, new_run, ramp, sequencer
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import ABSENT, Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect, splice
from spinal_rtl.decoder.records import Report, Returns
from spinal_rtl.ports import decoder_streams
from spinal_rtl.sizes import Sizes


@dataclass(frozen=True)
class _Byte(Record):
    context: Wire
    last: Wire
    value: Wire


@dataclass(frozen=True)
class _Status(Record):
    context: Wire
    outcome: Wire
    symbols: Wire
    cost: Wire


def report_lead(sizes: Sizes) -> int:
    """The most clocks by which a report may come before the last write of its payload."""
    to_first_read = Stages(
        queue=queue_latency(sizes.most_jobs), run=SEQUENCER_LATENCY, index=RAMP_LATENCY
    )
    return to_first_read.latency - WRITE_TO_READ


@block
def _notice_finish(domain: Domain, opening: Wire, outcome: Wire, target: Wire) -> Processes:
    @always(domain.clk.posedge)
    def registers() -> None:
        target.next = (
            domain.rstn and opening and (outcome == Outcome.DECODED or outcome == Outcome.EXHAUSTED)
        )

    return registers


@module
def reporter(
    domain: Domain,
    sizes: Sizes,
    *,
    payload: WritePort,
    traced: Wire,
    report: Report,
    message: Axis,
    status: Axis,
    returns: Returns,
) -> Processes:
    """Send each attempt's status word and payload, a byte in a clock, and then free its context.

    payload:          in; the answers' bytes, in any order
    traced, report:   in; an attempt has ended; at most `report_lead` before its last byte
    message, status:  out; the ports; neither waits for the other, so users may await either first
    returns:          out; `release` follows the last byte's read, and `finish` leads the status

    This is the only block on which back-pressure acts: all before it have room for one job of every
    attempt.
    """
    config, depth = sizes.config, sizes.answer_words
    release, delivery = returns.release, returns.delivery
    read = ram_latency(depth, config.ram_words)
    stages = Stages(go=1, run=SEQUENCER_LATENCY, index=RAMP_LATENCY, read=read)
    reports = handshake()  # the queue of reports
    head = like(report)  # the next report
    run = new_run()  # a clock for each byte, or one if there is no payload
    go = flag()  # both outputs have room
    message_room = flag()  # in the queue of bytes
    status_room = flag()  # in the queue of status words
    last_clock = like(report.length)  # one less than the next report's clocks
    queue(domain, sizes.most_jobs, push=traced, entry=report, out=reports, head=head).named(
        "reports"
    )
    sequencer(domain, job=reports, last_clock=last_clock, run=run, go=go)
    current = held(domain, reports.ready, head)  # the report under way

    index = ramp(domain, run, sizes.byte_width)  # of the byte to read
    address = like(payload.address)  # of that byte
    reading = flag()  # this clock reads a byte
    delay(domain, current.context, release.context, stages["index"])
    connect(release.context, delivery.context)
    if sizes.shares_seats:
        delay(domain, current.seat, returns.seat, stages["index"])
    room = returns.seat if sizes.shares_seats else release.context
    splice(room, index, sizes.byte_width, address)
    fetched = _Byte(
        context=delayed(domain, current.context, stages.rest("run")),
        last=delayed(domain, run.last, stages.rest("run")),
        value=bus(8),
    )
    has_fetched = delayed(domain, reading, stages.rest("run"), reset=True)
    tiled_ram(
        domain, depth, config.ram_words, write=payload, address=address, data=fetched.value
    ).named("payloads")
    credit_queue(
        domain,
        stages.latency,
        room=message_room,
        push=has_fetched,
        entry=fetched,
        out=message.handshake,
        head=_Byte(context=message.tid, last=message.tlast, value=message.tdata),
    ).named("bytes")

    opening = flag()  # this clock queues the status word
    word = _Status(current.context, current.outcome, current.symbols, current.cost)
    sent = _Status(status.tid, like(word.outcome), like(word.symbols), like(word.cost))
    credit_queue(
        domain,
        stages.after("run"),
        room=status_room,
        push=opening,
        entry=word,
        out=status.handshake,
        head=sent,
    ).named("statuses")
    if returns.finish is not ABSENT:
        connect(release.context, returns.finish.context)
        _notice_finish(domain, opening, current.outcome, returns.finish.valid)
    fields = {"outcome": sent.outcome, "symbols": sent.symbols, "cost": sent.cost}
    write_fields(decoder_streams(config)["m_axis_status"].data, [fields], status.tdata)

    @always_comb
    def steer() -> None:
        last_clock.next = (
            head.length - 1
            if head.outcome == Outcome.DECODED or head.outcome == Outcome.UNCHECKED
            else 0
        )
        reading.next = run.valid and (
            current.outcome == Outcome.DECODED or current.outcome == Outcome.UNCHECKED
        )
        opening.next = run.valid and run.first

    @always(domain.clk.posedge)
    def finish() -> None:
        go.next = message_room and status_room
        release.valid.next = domain.rstn and run.valid and run.last
        delivery.valid.next = domain.rstn and run.valid and current.outcome == Outcome.DECODED

    return steer, finish
