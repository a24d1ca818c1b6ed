"""From the dispatcher's jobs to the encoder's two inputs."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.protocol.constants import Carries
from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.queue import Handshake, credit_queue, handshake
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delayed, held
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect, splice
from spinal_rtl.link.common import buffer
from spinal_rtl.link.records import Departure, Job
from spinal_rtl.sizes import Sizes

NOTHING, FIRST, NEXT = map(int, Carries)
_DEPARTURES = 16  # enough to keep every stage of the encoder at work


@dataclass(frozen=True)
class Order(Record):
    """A beat for the encoder: a payload's byte, or a request."""

    is_request: Wire
    last: Wire
    context: Wire
    subpasses: Wire


@module
def loader(
    domain: Domain,
    sizes: Sizes,
    *,
    payload: WritePort,
    room: Wire,
    issued: Wire,
    job: Job,
    message: Axis,
    request: Axis,
    departing: Handshake,
    departure: Departure,
) -> Processes:
    """Keep every context's payload, and make the encoder give each job's symbols.

    payload:               in; from the cutter
    room, issued, job:     in; from the dispatcher
    message, request:      out; to the encoder, a beat a clock
    departing, departure:  out; the jobs' headers, in the order of the encoder's bursts

    The encoder cannot go back. To send symbols again, the payload is loaded afresh, and the
    symbols before them are asked for as a burst of their own, which is then thrown away.
    """
    latency = ram_latency(sizes.payload_words, sizes.config.ram_words)
    waiting, head = handshake(), like(job)
    credit_queue(domain, 0, room=room, push=issued, entry=job, out=waiting, head=head).named("jobs")
    current = held(domain, waiting.ready, head)
    header = current.header
    announcing, loading, requesting, issues = flag(), flag(), flag(), flag()
    header_room, order_room = flag(), flag()
    entry = Departure(header, is_poll=flag(), skips=flag())
    buffer(
        domain,
        _DEPARTURES,
        1,
        room=header_room,
        push=announcing,
        entry=entry,
        out=departing,
        head=departure,
    ).named("headers")

    index, left = bus(sizes.byte_width), like(header.length)
    order = Order(flag(), flag(), header.context, like(job.stop))
    address, stored, scrambled, byte = like(payload.address), bus(8), bus(8), bus(8)
    splice(header.context, index, sizes.byte_width, address)
    words, tile = sizes.payload_words, sizes.config.ram_words
    tiled_ram(domain, words, tile, write=payload, address=address, data=stored).named("payloads")
    mask = delayed(domain, header.round, latency)
    read, ordered = delayed(domain, order, latency + 1), handshake()
    arrived, offered = delayed(domain, issues, latency + 1, reset=True), like(order)
    credit_queue(
        domain,
        latency + 1,
        room=order_room,
        push=arrived,
        entry=(read, scrambled),
        out=ordered,
        head=(offered, byte),
    ).named("orders")
    connect((byte, offered.last), (message.tdata, message.tlast))
    connect((offered.context, offered.subpasses), (message.tid, message.tuser))
    connect((offered.context, offered.subpasses), (request.tid, request.tdata))

    @always_comb
    def steer() -> None:
        waiting.ready.next = header_room and not (announcing or loading or requesting)
        entry.is_poll.next = header.carries == NOTHING
        entry.skips.next = header.carries == NEXT and current.again
        issues.next = order_room and (loading or requesting)
        order.is_request.next = not loading
        order.last.next = left == 1
        if not loading:
            order.subpasses.next = current.stop - current.start
        else:
            order.subpasses.next = current.start if header.carries == NEXT else current.stop
        message.tvalid.next = ordered.valid and not offered.is_request
        request.tvalid.next = ordered.valid and offered.is_request
        ordered.ready.next = request.tready if offered.is_request else message.tready

    @always(domain.clk.posedge)
    def load() -> None:
        scrambled.next = stored ^ mask
        announcing.next = domain.rstn and waiting.valid and waiting.ready
        if announcing:
            loading.next = header.carries == FIRST or entry.skips
            requesting.next = header.carries == NEXT
            left.next = header.length
            index.next = 0
        elif order_room:
            loading.next = loading and not order.last
            requesting.next = requesting and loading
            left.next = left - 1
            index.next = 0 if order.last else index + 1
        if not domain.rstn:
            loading.next = False
            requesting.next = False

    return steer, load
