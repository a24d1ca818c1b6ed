"""The sender's input: packets become groups, each in a HARQ process of its own."""

from myhdl import always, always_comb

from spinal_golden.protocol.constants import CHECK, CHECK_BYTES, Protocol
from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.queue import Handshake, handshake, queue
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import splice
from spinal_rtl.link.check import packet_crc
from spinal_rtl.link.records import Cut, Flush, place_bits
from spinal_rtl.sizes import Sizes


@module
def cutter(
    domain: Domain,
    sizes: Sizes,
    *,
    data: Axis,
    flush: Flush,
    session: Wire,
    freed: Wire,
    context: Wire,
    loading: Wire,
    payload: WritePort,
    offer: Handshake,
    cut: Cut,
    taken: Wire,
    discarded: Wire,
) -> Processes:
    """Cut packets into groups, and store each in the process that has been free the longest.

    data:            in; a byte a clock, while a process is open
    flush:           in; forgets the free processes and the open group, and spoils the open packet
    session:         in; for the check that ends each packet, if there are groups
    freed, context:  in; a process becomes free
    loading:         in; a burst has yet to read its payload, which may be that of a freed process
    payload:         out; a write for each byte
    offer, cut:      out; a whole group
    taken:           out; a packet has been taken to its end
    discarded:       out; the end of a spoiled packet has been passed over
    """
    protocol = Protocol(sizes.config)
    has_groups, whole_check, check_byte = protocol.has_groups, 2**CHECK_BYTES - 1, CHECK.width - 8
    last_index, last_place = sizes.config.block_bytes - 1, sizes.config.group_blocks - 1
    free = handshake()  # the queue of free processes
    next_context = like(context)  # its head
    of_session = Domain(domain.clk, flag())  # a flush resets that queue
    owns = flag()  # a process is open, or its group is on offer
    filling = flag()  # the open group has room for a byte
    in_packet = flag()  # a packet has begun and not ended
    spoiled = flag()  # a flush cut this packet, so its other bytes are passed over
    takes = flag()  # a byte moves on the port in this clock
    opens = flag()  # a process is opened
    is_end = flag()  # the byte to store is the last of its packet, or of that packet's check
    index = bus(sizes.byte_width)  # of that byte, within its block
    place = like(cut.last)  # of that block, within its group
    block = bus(sizes.id_width)  # that block, among those of all processes
    processes = 2 ** len(context)
    queue(of_session, processes, push=freed, entry=context, out=free, head=next_context).named(
        "free"
    )
    splice(cut.context, place, place_bits(sizes), block)
    splice(block, index, sizes.byte_width, payload.address)
    to_seal = bus(CHECK_BYTES)  # a bit for each byte of the check that is still to be stored
    number = bus(protocol.number_bits)  # of the open group
    crc = bus(CHECK.width)  # the check's register
    sealed = flag()  # the check's last byte is stored, or its packet is given up
    if has_groups:
        packet_crc(
            domain,
            session=session,
            number=number,
            valid=payload.enable,
            byte=payload.data,
            ends=sealed,
            crc=crc,
        )

    @always_comb
    def steer() -> None:
        of_session.rstn.next = domain.rstn and not flush.first
        free.ready.next = not owns and not flush.active and not loading
        opens.next = free.valid and not loading
        takes.next = data.tvalid and data.tready
        is_end.next = not to_seal[1] and to_seal[0] if has_groups else data.tlast

    @always_comb
    def store() -> None:
        payload.enable.next = (takes and not spoiled) or (has_groups and to_seal[0] and filling)
        payload.data.next = crc[:check_byte] if has_groups and to_seal[0] else data.tdata
        sealed.next = (is_end and filling) or flush.active

    @always(domain.clk.posedge)
    def fill() -> None:
        taken.next = domain.rstn and takes and data.tlast and not spoiled
        discarded.next = domain.rstn and takes and data.tlast and spoiled
        if not owns:
            cut.context.next = next_context
            index.next = 0
            owns.next = opens
            data.tready.next = opens and not (has_groups and to_seal[0])
            if has_groups:
                place.next = 0
                filling.next = opens
        if takes:
            in_packet.next = not data.tlast
            spoiled.next = spoiled and not data.tlast
        if payload.enable:
            cut.ends.next = is_end
            cut.length.next = index + 1
            index.next = 0 if has_groups and index == last_index else index + 1
            if has_groups:
                cut.last.next = place
                place.next = place + (index == last_index)
                to_seal.next = whole_check if takes and data.tlast else to_seal >> 1
                data.tready.next = takes and not data.tlast
            if is_end or (index == last_index and (not has_groups or place == last_place)):
                data.tready.next = False
                offer.valid.next = True
                if has_groups:
                    filling.next = False
        if offer.ready:
            offer.valid.next = False
            owns.next = False
            if has_groups:
                number.next = number + 1
        if flush.active and not flush.first:
            spoiled.next = in_packet
        if flush.active or not domain.rstn:
            owns.next = False
            data.tready.next = False
            offer.valid.next = False
            if has_groups:
                filling.next = False
                to_seal.next = 0
                number.next = 0
        if not domain.rstn:
            in_packet.next = False
            spoiled.next = False

    return steer, store, fill
