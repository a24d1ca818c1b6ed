"""The sender's input: packets become blocks, each in a context of its own."""

from myhdl import always, always_comb

from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.queue import Handshake, handshake, queue
from spinal_rtl.blocks.wires import Domain, Wire, flag, like
from spinal_rtl.blocks.wiring import connect, splice
from spinal_rtl.link.records import Cut, Flush
from spinal_rtl.sizes import Sizes


@module
def cutter(
    domain: Domain,
    sizes: Sizes,
    *,
    data: Axis,
    flush: Flush,
    freed: Wire,
    context: Wire,
    payload: WritePort,
    offer: Handshake,
    cut: Cut,
    taken: Wire,
    discarded: Wire,
) -> Processes:
    """Cut packets into blocks, and store each in the context that has been free the longest.

    data:            in; a byte a clock, while a context is open
    flush:           in; forgets the free contexts and the open block, and spoils the open packet
    freed, context:  in; a context becomes free
    payload:         out; a write for each byte
    offer, cut:      out; a whole block
    taken:           out; a packet has been taken to its end
    discarded:       out; the end of a spoiled packet has been passed over
    """
    free = handshake()  # the queue of free contexts
    next_context = like(context)  # its head
    session = Domain(domain.clk, flag())  # a flush resets that queue
    owns = flag()  # a context is open, or its block is on offer
    in_packet = flag()  # a packet has begun and not ended
    spoiled = flag()  # a flush cut this packet, so its other bytes are passed over
    takes = flag()  # a byte moves in this clock
    last_index = sizes.config.block_bytes - 1
    queue(session, sizes.ids, push=freed, entry=context, out=free, head=next_context).named("free")
    splice(cut.context, cut.length, sizes.byte_width, payload.address)
    connect(data.tdata, payload.data)
    connect(takes, payload.enable)

    @always_comb
    def steer() -> None:
        session.rstn.next = domain.rstn and not flush.first
        free.ready.next = not owns and not flush.active
        takes.next = data.tvalid and data.tready

    @always(domain.clk.posedge)
    def fill() -> None:
        taken.next = domain.rstn and takes and data.tlast and not spoiled
        discarded.next = domain.rstn and takes and data.tlast and spoiled
        if not owns:
            cut.context.next = next_context
            cut.length.next = 0
            owns.next = free.valid
            data.tready.next = free.valid
        if takes:
            in_packet.next = not data.tlast
            cut.ends.next = data.tlast
            if spoiled:
                spoiled.next = not data.tlast
            else:
                cut.length.next = cut.length + 1
                if data.tlast or cut.length == last_index:
                    data.tready.next = False
                    offer.valid.next = True
        if offer.ready:
            offer.valid.next = False
            owns.next = False
        if flush.active and not flush.first:
            spoiled.next = in_packet
        if flush.active or not domain.rstn:
            owns.next = False
            data.tready.next = False
            offer.valid.next = False
        if not domain.rstn:
            in_packet.next = False
            spoiled.next = False

    return steer, fill
