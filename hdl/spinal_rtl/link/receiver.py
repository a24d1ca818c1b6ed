"""The receiver's top level, which only wires its blocks together."""

from spinal_golden.protocol.constants import Protocol
from spinal_rtl.blocks.axis import Axis, port
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import write_port
from spinal_rtl.blocks.queue import Handshake, handshake
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import pack, packed
from spinal_rtl.decoder.core import decoder
from spinal_rtl.link.collector import collector
from spinal_rtl.link.common import buffer, idleness, moves, statistics
from spinal_rtl.link.deliverer import deliverer, window_bytes
from spinal_rtl.link.feeder import feeder
from spinal_rtl.link.front_end import front_end
from spinal_rtl.link.records import (
    Arrival,
    Delivery,
    ReceiverCounts,
    Result,
    Ruling,
    feedback_depth,
    increments,
    new_feedback,
    new_header,
    new_held,
)
from spinal_rtl.link.responder import Closure, Events, responder
from spinal_rtl.link.sweeper import sweeper
from spinal_rtl.link_ports import EMPTY_BITS
from spinal_rtl.ports import decoder_streams
from spinal_rtl.sizes import Sizes


@module
def receiver(
    sizes: Sizes,
    *,
    aclk: Wire,
    aresetn: Wire,
    s_axis_air: Axis,
    m_axis_data: Axis,
    m_axis_feedback: Axis,
    idle: Wire,
    count: ReceiverCounts,
) -> Processes:
    """The receiving end of a spinal link: received bursts in, the sender's packets out.

    The datasheet beside this file describes its ports.
    """
    domain, slot_bits = Domain(clk=aclk, rstn=aresetn), Protocol(sizes.config).slot_bits
    symbols, message, status = map(port, decoder_streams(sizes.config).values())
    events = Events(handshake(), handshake(), handshake(), handshake())
    add = ReceiverCounts(**increments("receiver"))  # what to add to each counter in this clock
    header = new_header(sizes)  # the oldest header
    arriving = handshake()  # the queue of beats from the air
    arrival = Arrival(like(symbols.tdata), bus(EMPTY_BITS), flag())  # its head
    ruling = Ruling(flag(), flag(), flag(), like(header.context), like(header.length))
    room = flag()  # the feeder can take a ruling
    ruled = flag()  # `ruling` is valid
    running = flag()  # there is a session; low, it resets the decoder
    drained = flag()  # the burst that ended a session has passed the feeder
    busy = flag()  # some block is undelivered, or the session is closing
    result = Result(like(header.context), flag())  # the end of an attempt
    closure = Closure(flag(), flag(), bus(slot_bits))  # the end of a session
    slots = write_port(sizes.ids, slot_bits)  # the window's slot for each context's block
    payload = write_port(window_bytes(sizes), 8)  # decoded bytes, for the window
    delivery = Delivery(flag(), bus(slot_bits), new_held(sizes))  # the next block in order
    delivering = flag()  # the deliverer has a block
    abandon = flag()  # end the unfinished packet, as its session is over
    in_packet = flag()  # a packet is unfinished
    speaks = flag()  # `word` is valid
    word = new_feedback(sizes)  # a new feedback word
    feedback_room = flag()  # its queue can take it
    said = new_feedback(sizes)  # the word on the port

    front_end(
        domain,
        sizes,
        air=s_axis_air,
        heard=events.hear,
        header=header,
        arriving=arriving,
        arrival=arrival,
    )
    responder(
        domain,
        sizes,
        events=events,
        header=header,
        result=result,
        closure=closure,
        running=running,
        room=room,
        ruled=ruled,
        ruling=ruling,
        slots=slots,
        delivery=delivery,
        delivering=delivering,
        speaks=speaks,
        word=word,
        add=add,
        busy=busy,
    )
    sweeper(
        domain,
        closure=closure,
        drained=drained,
        delivering=delivering,
        in_packet=in_packet,
        abandon=abandon,
        reopen=events.reopen,
    )
    feeder(
        domain,
        sizes,
        running=running,
        room=room,
        ruled=ruled,
        ruling=ruling,
        arriving=arriving,
        arrival=arrival,
        symbols=symbols,
        drained=drained,
        fed=add.symbols,
    )
    # The end of a session resets the decoder, which drops that session's attempts.
    decoder(
        sizes,
        aclk=aclk,
        aresetn=running,
        s_axis_sym=symbols,
        m_axis_msg=message,
        m_axis_status=status,
    ).named("decoder")
    collector(
        Domain(clk=aclk, rstn=running),
        sizes,
        slots=slots,
        status=status,
        message=message,
        payload=payload,
        concluded=events.conclude,
        result=result,
    )
    deliverer(
        domain,
        sizes,
        payload=payload,
        delivery=delivery,
        delivered=events.deliver,
        abandon=abandon,
        in_packet=in_packet,
        data=m_axis_data,
    )
    # A word that finds no room is lost, as the air cannot wait.
    buffer(
        domain,
        feedback_depth(sizes),
        0,
        room=feedback_room,
        push=moves(Handshake(valid=speaks, ready=feedback_room)),
        entry=word,
        out=m_axis_feedback.handshake,
        head=said,
    ).named("words")
    pack(said, m_axis_feedback.tdata)
    statistics(domain, add=add, count=count)
    at_ports = s_axis_air.tvalid, m_axis_data.tvalid, m_axis_feedback.tvalid
    activity = packed([*at_ports, busy, arriving.valid])  # all that keeps `idle` low
    idleness(domain, busy=activity, idle=idle)
