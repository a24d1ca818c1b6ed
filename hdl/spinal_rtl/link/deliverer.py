"""The receiver's output: blocks leave the window as packets."""

from myhdl import always, always_comb

from spinal_golden.protocol.constants import Protocol
from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.queue import Handshake, credit_queue
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delayed, held
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect, splice
from spinal_rtl.link.records import Delivery
from spinal_rtl.sizes import Sizes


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
    slot, block = held(domain, delivery.valid, (delivery.slot, delivery.block))
    index, left, address = bus(sizes.byte_width), like(block.length), like(payload.address)
    reading, room, issues, last, stored, byte = flag(), flag(), flag(), flag(), bus(8), bus(8)
    splice(slot, index, sizes.byte_width, address)
    tiled_ram(domain, words, tile, write=payload, address=address, data=stored).named("window")
    mask, is_byte = delayed(domain, (block.round, reading), latency)
    arrived = delayed(domain, issues, latency + 1, reset=True)
    late_last, is_cut, cut = delayed(domain, last, latency + 1), flag(), flag()
    credit_queue(
        domain,
        latency + 1,
        room=room,
        push=arrived,
        entry=(byte, late_last, is_cut),
        out=data.handshake,
        head=(data.tdata, data.tlast, cut),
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
