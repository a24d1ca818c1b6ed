"""The sender's top level, which only wires its blocks together."""

from spinal_rtl.blocks.axis import Axis, port
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import write_port
from spinal_rtl.blocks.queue import handshake
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import packed, tie, unpacked
from spinal_rtl.encoder.core import encoder
from spinal_rtl.link.common import buffer, idleness, moves, statistics
from spinal_rtl.link.cutter import cutter
from spinal_rtl.link.dispatcher import Events, dispatcher
from spinal_rtl.link.launcher import launcher
from spinal_rtl.link.ledger import ledger, new_window
from spinal_rtl.link.loader import loader
from spinal_rtl.link.records import (
    Cut,
    Departure,
    Flush,
    SenderCounts,
    feedback_depth,
    increments,
    new_feedback,
    new_header,
    new_job,
)
from spinal_rtl.link.timer import timer
from spinal_rtl.ports import encoder_streams
from spinal_rtl.sizes import Sizes


@module
def sender(
    sizes: Sizes,
    *,
    aclk: Wire,
    aresetn: Wire,
    s_axis_data: Axis,
    m_axis_air: Axis,
    s_axis_feedback: Axis,
    attempts: Wire,
    timeout: Wire,
    idle: Wire,
    count: SenderCounts,
) -> Processes:
    """The sending end of a spinal link: packets in, bursts of points out.

    The datasheet beside this file describes its ports.
    """
    domain = Domain(clk=aclk, rstn=aresetn)
    message, request, symbols, refusals = map(port, encoder_streams(sizes.config).values())
    events = Events(handshake(), handshake(), handshake())
    add = SenderCounts(**increments("sender"))  # what to add to each counter in this clock
    window = new_window(sizes)  # the blocks that are under way
    flush = Flush(flag(), flag())  # the change of session
    feedback = new_feedback(sizes)  # the oldest feedback word
    job = new_job(sizes)  # a burst or a poll to send
    room = flag()  # the loader can take a job
    issued = flag()  # `job` is valid
    cut = Cut(*like((job.header.context, job.header.length, job.header.ends)))
    payload = write_port(sizes.payload_words, 8)  # the bytes that the cutter stores
    freed = flag()  # `context` has become free
    context = bus(sizes.id_width)  # that of the dispatcher's event
    taken = flag()  # a packet has been taken to its end
    discarded = flag()  # a packet that a flush cut has been passed over
    answered = flag()  # a feedback word has counted
    busy = flag()  # there is no session, or some block is not known to be delivered
    departing = handshake()  # the queue of headers that wait for their bursts
    departure = Departure(new_header(sizes), flag(), flag())  # its head

    cutter(
        domain,
        sizes,
        data=s_axis_data,
        flush=flush,
        freed=freed,
        context=context,
        payload=payload,
        offer=events.begin,
        cut=cut,
        taken=taken,
        discarded=discarded,
    )
    buffer(
        domain,
        feedback_depth(sizes),
        0,
        room=s_axis_feedback.tready,
        push=moves(s_axis_feedback.handshake),
        entry=unpacked(s_axis_feedback.tdata, feedback),
        out=events.hear,
        head=feedback,
    ).named("words")
    timer(domain, sizes, timeout=timeout, air=m_axis_air, answered=answered, visit=events.visit)
    dispatcher(
        domain,
        sizes,
        attempts=attempts,
        events=events,
        feedback=feedback,
        cut=cut,
        window=window,
        flush=flush,
        freed=freed,
        context=context,
        answered=answered,
        room=room,
        issued=issued,
        job=job,
        add=add,
        busy=busy,
    )
    ledger(
        domain,
        sizes,
        window=window,
        ends=cut.ends,
        flush=flush,
        taken=taken,
        discarded=discarded,
        delivered=add.delivered,
        dropped=add.dropped,
    )
    loader(
        domain,
        sizes,
        payload=payload,
        room=room,
        issued=issued,
        job=job,
        message=message,
        request=request,
        departing=departing,
        departure=departure,
    )
    tie(1, refusals.tready)  # the loader asks for nothing that can be refused
    encoder(
        sizes,
        aclk=aclk,
        aresetn=aresetn,
        s_axis_msg=message,
        s_axis_req=request,
        m_axis_sym=symbols,
        m_axis_status=refusals,
    )
    launcher(
        domain,
        sizes,
        departing=departing,
        departure=departure,
        symbols=symbols,
        air=m_axis_air,
        sent=add.symbols,
    )
    statistics(domain, add=add, count=count)
    at_ports = s_axis_data.tvalid, s_axis_feedback.tvalid, m_axis_air.tvalid
    within = busy, events.hear.valid, events.begin.valid, departing.valid
    activity = packed([*at_ports, *within])  # all that keeps `idle` low
    idleness(domain, busy=activity, idle=idle)
