"""The outputs: a status word for every attempt, and the payload of those that have one."""

from myhdl import always, always_comb, block

from spinal_golden.code.outcome import Outcome
from spinal_rtl.blocks.axis import handshake_of, write_fields
from spinal_rtl.blocks.queue import handshake, queue
from spinal_rtl.blocks.ram import ram, ram_latency
from spinal_rtl.blocks.registers import carry, delay, hold
from spinal_rtl.blocks.sequencer import ramp, sequencer, steps
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    flag,
    like,
    named,
    part,
    splice,
    twin,
)
from spinal_rtl.ports import decoder_streams
from spinal_rtl.sizes import Sizes

DECODED, UNCHECKED = int(Outcome.DECODED), int(Outcome.UNCHECKED)


@block
def reporter(
    clk: Wire,
    rstn: Wire,
    sizes: Sizes,
    payload: Record,
    traced: Wire,
    report: Record,
    message: Record,
    status: Record,
    release: Record,
    delivery: Record,
) -> Instances:
    """Send each report, a byte a clock, and then `release` its context.

    This is the only place where back-pressure acts: everything before it has room for one job of
    every context. The status leaves with the first byte, so a user may wait for either stream.
    """
    config, depth = sizes.config, sizes.payload_words
    latency = ram_latency(depth, config.ram_words)
    head, waiting, step = like(report), handshake(), steps()
    held = like(report, "context", "outcome", "symbols", "cost")
    last_step, index, address = twin(report.length), bus(sizes.byte_width), twin(payload.address)
    go, message_room, status_room, opening = flag(), flag(), flag(), flag()
    reading = Record(valid=flag(), context=held.context, last=step.last)
    arrived, byte = like(reading), bus(8)
    entry = part(arrived, "context", "last", byte=byte)
    sent = Record(context=message.tid, last=message.tlast, byte=message.tdata)
    told = Record(context=status.tid, **vars(like(held, "outcome", "symbols", "cost")))
    # `go` is a register, and a step follows it by a clock.
    lag, out, answer = 2, handshake_of(message), handshake_of(status)
    parts = {
        "reports": queue(clk, rstn, sizes.ids, traced, report, waiting, head),
        "steps": sequencer(clk, rstn, waiting, last_step, step, go),
        "held": hold(clk, waiting.ready, head, held),
        "index": ramp(clk, step, 0, 1, index),
        "context": delay(clk, held.context, release.context),
        "address": splice(release.context, index, sizes.byte_width, address),
        "payload": ram(clk, depth, config.ram_words, payload, address, byte),
        "wait": carry(clk, rstn, reading, arrived, latency + 1),
        "bytes": queue(
            clk, rstn, 0, arrived.valid, entry, out, sent, message_room, lag + latency + 1
        ),
        "words": queue(clk, rstn, 0, opening, held, answer, told, status_room, lag),
        "status": write_fields(decoder_streams(config)["m_axis_status"].data, [told], status.tdata),
    }

    @always_comb
    def steer() -> None:
        last_step.next = (
            head.length - 1 if head.outcome == DECODED or head.outcome == UNCHECKED else 0
        )
        reading.valid.next = step.valid and (held.outcome == DECODED or held.outcome == UNCHECKED)
        opening.next = step.valid and step.first
        delivery.context.next = release.context

    @always(clk.posedge)
    def finish() -> None:
        go.next = message_room and status_room
        release.valid.next = rstn and step.valid and step.last
        delivery.valid.next = rstn and step.valid and held.outcome == DECODED

    return steer, finish, named(parts)
