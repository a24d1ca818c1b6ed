"""The sender's top level, which only wires its blocks together."""

from dataclasses import replace

from spinal_rtl.blocks.axis import Axis, port
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import write_port
from spinal_rtl.blocks.queue import handshake
from spinal_rtl.blocks.wires import ABSENT, Domain, Wire, flag, like
from spinal_rtl.blocks.wiring import packed, tie, unpacked, zeros
from spinal_rtl.encoder.core import encoder
from spinal_rtl.link.common import buffer, idleness, moves, statistics
from spinal_rtl.link.cutter import cutter
from spinal_rtl.link.dispatcher import Events, dispatcher
from spinal_rtl.link.launcher import launcher
from spinal_rtl.link.ledger import ledger, new_window
from spinal_rtl.link.loader import encoder_config, loader
from spinal_rtl.link.records import (
    Cut,
    Departure,
    Flush,
    SenderCounts,
    feedback_depth,
    increments,
    new_feedback,
    new_header,
    on_air,
    without,
)
from spinal_rtl.link.timer import timer
from spinal_rtl.link.watchman import Signs, watchman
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
    up: Wire = ABSENT,
    progress: Wire = ABSENT,
) -> Processes:
    """The sending end of a spinal link: packets in, bursts of points out.

    The datasheet beside this file describes its ports.
    """
    domain, of_encoder = Domain(clk=aclk, rstn=aresetn), Sizes(encoder_config(sizes.config))
    message, request, symbols, refusals = map(port, encoder_streams(of_encoder.config).values())
    events = Events(handshake(), handshake(), handshake(), handshake())
    add = SenderCounts(**increments(sizes.config, "sender"))  # what to add to each counter
    window = new_window(sizes)  # the groups that are under way
    flush = Flush(flag(), flag())  # the change of session
    feedback = new_feedback(sizes)  # the oldest feedback word
    job = new_header(sizes)  # a burst or a poll to send
    room = flag()  # the loader can take a job
    issued = flag()  # `job` is valid
    loading = flag()  # some job has yet to read its payload
    skip = like(job.start)  # with `message`, the subpasses that have been sent before
    cut = Cut(*like((job.context, job.length, job.ends, job.last)))  # a new group
    payload = write_port(sizes.payload_words, 8)  # the bytes that the cutter stores
    freed = flag()  # the process that `job` names has become free
    taken = flag()  # a packet has been taken to its end
    discarded = flag()  # a packet that a flush cut has been passed over
    answered = flag()  # a feedback word has counted
    signs = Signs(flag(), flag(), flag())  # of life
    busy = flag()  # there is no session, or some group is not known to be delivered
    departing = handshake()  # the queue of headers that wait for their symbols
    departure = Departure(new_header(sizes), flag(), flag())  # its head

    cutter(
        domain,
        sizes,
        data=s_axis_data,
        flush=flush,
        session=job.session,
        freed=freed,
        context=job.context,
        loading=loading,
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
        entry=unpacked(s_axis_feedback.tdata, on_air(sizes, feedback)),
        out=events.hear,
        head=on_air(sizes, feedback),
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
        answered=answered,
        room=room,
        issued=issued,
        job=job,
        add=add,
        signs=signs,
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
        loading=loading,
        message=message,
        skip=skip,
        departing=departing,
        departure=departure,
    )
    # The loader makes no requests, and gives nothing that can be refused.
    no_request = replace(zeros(without(request, "tready")), tready=request.tready)
    tie(1, refusals.tready)
    encoder(
        of_encoder,
        aclk=aclk,
        aresetn=aresetn,
        s_axis_msg=message,
        s_axis_req=no_request,
        m_axis_sym=symbols,
        m_axis_status=refusals,
        skip=skip,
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
    if up is not ABSENT:
        watchman(
            domain, session=job.session, renewed=flush.active, signs=signs, up=up, progress=progress
        )
    at_ports = s_axis_data.tvalid, s_axis_feedback.tvalid, m_axis_air.tvalid
    within = busy, events.hear.valid, events.begin.valid, departing.valid
    activity = packed([*at_ports, *within])  # all that keeps `idle` low
    idleness(domain, busy=activity, idle=idle)
