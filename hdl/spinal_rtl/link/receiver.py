"""The receiver's top level, which only wires its blocks together."""

from dataclasses import replace

from spinal_golden.protocol.constants import Protocol
from spinal_rtl.blocks.axis import Axis, port
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import write_port
from spinal_rtl.blocks.queue import Handshake, handshake
from spinal_rtl.blocks.wires import ABSENT, Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import pack, packed
from spinal_rtl.decoder.core import decoder
from spinal_rtl.link.collector import Destination, collector
from spinal_rtl.link.common import buffer, idleness, moves, statistics
from spinal_rtl.link.deliverer import deliverer, window_bytes
from spinal_rtl.link.feeder import feeder
from spinal_rtl.link.front_end import front_end
from spinal_rtl.link.records import (
    Delivery,
    Meal,
    ReceiverCounts,
    Result,
    Ruling,
    feedback_depth,
    increments,
    new_arrival,
    new_feedback,
    new_header,
    new_held,
    new_portion,
    on_air,
)
from spinal_rtl.link.responder import Closure, Events, responder
from spinal_rtl.link.splitter import splitter
from spinal_rtl.link.sweeper import sweeper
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
    up: Wire = ABSENT,
) -> Processes:
    """The receiving end of a spinal link: received bursts in, the sender's packets out.

    The datasheet beside this file describes its ports.
    """
    domain, protocol = Domain(clk=aclk, rstn=aresetn), Protocol(sizes.config)
    symbols, message, status = map(port, decoder_streams(sizes.config).values())
    events = Events(handshake(), handshake(), handshake(), handshake(), handshake())
    add = ReceiverCounts(**increments(sizes.config, "receiver"))  # what to add to each counter
    header = new_header(sizes)  # the oldest header
    arriving = handshake()  # the queue of beats from the air
    arrival = new_arrival(sizes)  # its head
    room = flag()  # there is room for a ruling
    ruled = flag()  # `ruling` is valid
    ruling = Ruling(flag(), flag(), flag())  # what becomes of a burst
    heard = like(header)  # that burst's header
    portion_room = flag() if protocol.has_groups else room  # the feeder can take a portion
    served = flag() if protocol.has_groups else ruled  # `portion` is valid
    portion = new_portion(sizes)  # one block's share of a burst
    running = flag()  # there is a session; low, it resets the decoder
    drained = flag()  # the burst that ended a session has passed the feeder
    busy = flag()  # some group is undelivered, or the session is closing
    speaks = flag()  # `word` is valid
    word = new_feedback(sizes)  # a new feedback word
    feedback_room = flag()  # its queue can take it
    said = on_air(sizes, new_feedback(sizes))  # the word on the port
    meal = Meal(*like((header.context, word.failed, word.lack)))  # a burst that has been fed
    result = Result(like(header.context), like(header.last), flag(), flag())  # an attempt's end
    closure = Closure(flag(), flag(), bus(protocol.slot_bits))  # the end of a session
    destination = Destination(flag(), *like((header.context, closure.slot, header.round)))
    payload = write_port(window_bytes(sizes), 8)  # decoded bytes, for the window
    delivery = Delivery(flag(), *like((word.session, word.base)), new_held(sizes))  # the next group
    delivering = flag()  # the deliverer has a group
    abandon = flag()  # end the unfinished packet, as its session is over
    in_packet = flag()  # a packet is unfinished

    front_end(
        domain,
        sizes,
        air=s_axis_air,
        heard=events.hear,
        header=header,
        arriving=arriving,
        arrival=arrival,
        worth=word.worth,
    )
    responder(
        domain,
        sizes,
        events=events,
        header=header,
        meal=meal,
        result=result,
        closure=closure,
        running=running,
        up=up,
        room=room,
        ruled=ruled,
        ruling=ruling,
        heard=heard,
        destination=destination,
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
    if protocol.has_groups:
        splitter(
            domain,
            sizes,
            room=room,
            ruled=ruled,
            ruling=ruling,
            header=heard,
            portion_room=portion_room,
            served=served,
            portion=portion,
        )
    else:  # the one block has the whole burst
        portion = replace(
            portion, ruling=ruling, context=heard.context, length=heard.length, round=heard.round
        )
    feeder(
        domain,
        sizes,
        running=running,
        room=portion_room,
        served=served,
        portion=portion,
        arriving=arriving,
        arrival=arrival,
        symbols=symbols,
        has_fed=events.fed,
        meal=meal,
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
        destination=destination,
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
        spoiled=add.bad,
    )
    # A word that finds no room is lost, as the air cannot wait.
    buffer(
        domain,
        feedback_depth(sizes),
        0,
        room=feedback_room,
        push=moves(Handshake(valid=speaks, ready=feedback_room)),
        entry=on_air(sizes, word),
        out=m_axis_feedback.handshake,
        head=said,
    ).named("words")
    pack(said, m_axis_feedback.tdata)
    statistics(domain, add=add, count=count)
    at_ports = s_axis_air.tvalid, m_axis_data.tvalid, m_axis_feedback.tvalid
    activity = packed([*at_ports, busy, arriving.valid])  # all that keeps `idle` low
    idleness(domain, busy=activity, idle=idle)
