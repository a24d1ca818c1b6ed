"""The receiver's output: blocks leave the window as packets."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.protocol.constants import Protocol
from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.queue import Handshake, credit_queue
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delayed, held
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect, splice
from spinal_rtl.link.records import Delivery
from spinal_rtl.sizes import Sizes


@dataclass(frozen=True)
class _Beat(Record):
    """A beat of the output."""

    value: Wire
    last: Wire  # of its packet
    cut: Wire  # it holds no byte, and ends a packet that a reset cut short


def window_bytes(sizes: Sizes) -> int:
    return Protocol(sizes.config).window << sizes.byte_width


@module
def deliverer(
    domain: Domain,
    sizes: Sizes,
    *,
    payload: WritePort,
    delivery: Delivery,
    delivered: Handshake,
    abandon: Wire,
    in_packet: Wire,
    data: Axis,
) -> Processes:
    """Hold the window's payloads, and send one block at a time, unscrambled, at a byte a clock.

    payload:    in; from the collector
    delivery:   in; starts a block; the next may come once `delivered` has been taken
    delivered:  out; the block's slot is free, and a packet that it ends has left the port
    abandon:    in, between blocks; ends an unfinished packet with a beat marked `cut`
    in_packet:  out; a packet is unfinished
    data:       out; from registers
    """
    words, tile = window_bytes(sizes), sizes.config.ram_words
    latency = ram_latency(words, tile)
    slot = held(domain, delivery.valid, delivery.slot)  # that of the block being sent
    block = held(domain, delivery.valid, delivery.block)  # the block being sent
    index = bus(sizes.byte_width)  # of its next byte
    left = like(block.length)  # its bytes that are still to be read
    address = like(payload.address)  # of that byte
    reading = flag()  # a block is being read
    room = flag()  # the output's queue can take one more beat
    issues = flag()  # a beat starts on its way to that queue
    last = flag()  # that beat ends its packet
    stored = bus(8)  # the byte from the RAM, scrambled
    byte = bus(8)  # that byte, unscrambled
    splice(slot, index, sizes.byte_width, address)
    tiled_ram(domain, words, tile, write=payload, address=address, data=stored).named("window")
    mask = delayed(domain, block.round, latency)  # what it was scrambled with
    is_byte = delayed(domain, reading, latency)  # the beat is no cut; timed for `stored`
    arrived = delayed(domain, issues, latency + 1, reset=True)  # the beat reaches the queue
    late_last = delayed(domain, last, latency + 1)
    is_cut = flag()  # that beat is a cut
    cut = flag()  # the beat on the port is a cut
    credit_queue(
        domain,
        latency + 1,
        room=room,
        push=arrived,
        entry=_Beat(byte, late_last, is_cut),
        out=data.handshake,
        head=_Beat(data.tdata, data.tlast, cut),
    ).named("bytes")
    connect(cut, data.tuser)

    @always_comb
    def steer() -> None:
        issues.next = room and (reading or (abandon and in_packet))
        last.next = not reading or (block.ends and left == 1)

    @always(domain.clk.posedge)
    def read() -> None:
        byte.next = stored ^ mask if is_byte else 0
        is_cut.next = not is_byte
        if issues:
            in_packet.next = not last
            index.next = index + 1
            left.next = left - 1
        if reading and room and left == 1:
            reading.next = False
            delivered.valid.next = not block.ends
        # A reset would lose a packet that is still in the queue, so it must not count until now.
        if data.tvalid and data.tready and data.tlast and not cut:
            delivered.valid.next = True
        if delivery.valid:
            reading.next = True
            index.next = 0
            left.next = delivery.block.length
        if delivered.ready or not domain.rstn:
            delivered.valid.next = False
        if not domain.rstn:
            reading.next = False
            in_packet.next = False

    return steer, read
