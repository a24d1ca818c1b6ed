"""The receiver's output: groups leave the window as packets."""

from myhdl import always, always_comb

from spinal_golden.protocol.constants import Protocol
from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.queue import Handshake, credit_queue
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delayed, held
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import extracted, pack, splice
from spinal_rtl.link.check import CHECKER_LATENCY, Byte, checker
from spinal_rtl.link.records import Delivery, needed, place_bits
from spinal_rtl.sizes import Sizes


def window_bytes(sizes: Sizes) -> int:
    return Protocol(sizes.config).window << place_bits(sizes) + sizes.byte_width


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
    spoiled: Wire,
) -> Processes:
    """Hold the window's payloads, and send one group at a time, at a byte a clock.

    payload:    in; from the collector
    delivery:   in; starts a group; the next may come once `delivered` has been taken
    delivered:  out; the group's slot is free, and a packet that it ends has left the port
    abandon:    in, between groups; ends an unfinished packet with a beat marked `cut`
    in_packet:  out; a packet is unfinished
    data:       out; from registers
    spoiled:    out, with groups; a packet has left, marked `bad`
    """
    protocol, words, tile = Protocol(sizes.config), window_bytes(sizes), sizes.config.ram_words
    has_groups, last_index = protocol.has_groups, sizes.config.block_bytes - 1
    latency = ram_latency(words, tile)
    session = held(domain, delivery.valid, delivery.session)  # that of the group being sent
    number = held(domain, delivery.valid, delivery.number)  # its number
    group = held(domain, delivery.valid, delivery.group)  # that group
    slot = extracted(number, 0, protocol.slot_bits)  # its place in the window
    place = like(group.last)  # of the block being read
    index = bus(sizes.byte_width)  # of that block's next byte
    left = like(group.length)  # the bytes of the group's last block that are still to be read
    in_last_block = flag()  # the block being read is that one
    is_final = flag()  # the next byte is the group's last
    block = bus(protocol.slot_bits + place_bits(sizes))  # that block, among those of the window
    address = like(payload.address)  # of that byte
    reading = flag()  # a group is being read
    room = flag()  # the output's queue can take one more beat
    issues = flag()  # a beat starts on its way to that queue
    last = flag()  # that beat ends its packet
    stored = bus(8)  # the byte from the RAM
    splice(slot, place, place_bits(sizes), block)
    splice(block, index, sizes.byte_width, address)
    tiled_ram(domain, words, tile, write=payload, address=address, data=stored).named("window")
    is_byte = delayed(domain, reading, latency)  # the beat is no cut; timed for `stored`
    is_read = delayed(domain, issues, latency + 1, reset=True)  # `read` is valid
    read = Byte(bus(8), delayed(domain, last, latency + 1), cut=flag(), bad=flag())
    passes = flag() if has_groups else is_read  # `checked` is valid
    checked = like(read) if has_groups else read  # the beat that joins the queue
    if has_groups:
        checker(
            domain,
            session=session,
            number=number,
            valid=is_read,
            byte=read,
            passes=passes,
            checked=checked,
        )
    leaving = Byte(data.tdata, data.tlast, cut=flag(), bad=flag())  # the beat on the port
    credit_queue(
        domain,
        latency + 1 + CHECKER_LATENCY * has_groups,
        room=room,
        push=passes,
        entry=needed(sizes, checked, "bad"),
        out=data.handshake,
        head=needed(sizes, leaving, "bad"),
    ).named("bytes")
    pack([leaving.cut, leaving.bad] if has_groups else [leaving.cut], data.tuser)
    is_spoiled = spoiled if has_groups else flag()

    @always_comb
    def look() -> None:
        in_last_block.next = place == group.last

    @always_comb
    def find_end() -> None:
        is_final.next = left == 1 and (not has_groups or in_last_block)

    @always_comb
    def steer() -> None:
        issues.next = room and (reading or (abandon and in_packet))
        last.next = not reading or (group.ends and is_final)

    @always(domain.clk.posedge)
    def send() -> None:
        read.value.next = stored if is_byte else 0
        read.cut.next = not is_byte
        if has_groups:
            is_spoiled.next = domain.rstn and data.tvalid and data.tready and leaving.bad
        if issues:
            in_packet.next = not last
            index.next = index + 1
            if not has_groups or in_last_block:
                left.next = left - 1
            if has_groups and index == last_index:
                index.next = 0
                place.next = place + 1
        if reading and room and is_final:
            reading.next = False
            delivered.valid.next = not group.ends
        # A reset would lose a packet that is still in the queue, so it must not count until now.
        if data.tvalid and data.tready and data.tlast and not leaving.cut:
            delivered.valid.next = True
        if delivery.valid:
            reading.next = True
            index.next = 0
            left.next = delivery.group.length
            if has_groups:
                place.next = 0
        if delivered.ready or not domain.rstn:
            delivered.valid.next = False
        if not domain.rstn:
            reading.next = False
            in_packet.next = False

    return look, find_end, steer, send
