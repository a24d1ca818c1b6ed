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

_DEPARTURES = 16  # enough to keep every stage of the encoder at work


@dataclass(frozen=True)
class Order(Record):
    """A beat for the encoder: a payload's byte, or a request."""

    is_request: Wire  # for more subpasses of the payload that the context has
    last: Wire  # the payload's last byte
    context: Wire
    subpasses: Wire  # how many to send


@dataclass(frozen=True)
class _Filled(Record):
    """An order with its byte, which a request ignores."""

    order: Order
    value: Wire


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
    waiting = handshake()  # the queue of jobs
    head = like(job)  # the next job
    credit_queue(domain, 0, room=room, push=issued, entry=job, out=waiting, head=head).named("jobs")
    current = held(domain, waiting.ready, head)  # the job under way
    header = current.header
    announcing = flag()  # its first clock, in which its header is queued
    loading = flag()  # its payload is being read
    requesting = flag()  # its request is still to be sent
    issues = flag()  # an order starts on its way to the queue of orders
    header_room = flag()  # in the queue of headers
    order_room = flag()  # in the queue of orders
    entry = Departure(header, is_poll=flag(), skips=flag())  # what joins the queue of headers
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

    index = bus(sizes.byte_width)  # of the payload's next byte
    left = like(header.length)  # the bytes that are still to be read
    order = Order(flag(), flag(), header.context, like(job.stop))
    address = like(payload.address)  # of that byte
    stored = bus(8)  # the byte from the RAM
    scrambled = bus(8)  # that byte, scrambled by its round
    byte = bus(8)  # the byte of `offered`
    splice(header.context, index, sizes.byte_width, address)
    words, tile = sizes.payload_words, sizes.config.ram_words
    tiled_ram(domain, words, tile, write=payload, address=address, data=stored).named("payloads")
    mask = delayed(domain, header.round, latency)  # the round, timed for `stored`
    read = delayed(domain, order, latency + 1)  # the order, timed for `scrambled`
    ordered = handshake()  # the queue of orders
    arrived = delayed(domain, issues, latency + 1, reset=True)  # an order reaches it
    offered = like(order)  # its head
    credit_queue(
        domain,
        latency + 1,
        room=order_room,
        push=arrived,
        entry=_Filled(read, scrambled),
        out=ordered,
        head=_Filled(offered, byte),
    ).named("orders")
    connect((byte, offered.last), (message.tdata, message.tlast))
    connect((offered.context, offered.subpasses), (message.tid, message.tuser))
    connect((offered.context, offered.subpasses), (request.tid, request.tdata))

    @always_comb
    def steer() -> None:
        waiting.ready.next = header_room and not (announcing or loading or requesting)
        entry.is_poll.next = header.carries == Carries.NOTHING
        entry.skips.next = header.carries == Carries.NEXT and current.again
        issues.next = order_room and (loading or requesting)
        order.is_request.next = not loading
        order.last.next = left == 1
        if not loading:
            order.subpasses.next = current.stop - current.start
        else:
            order.subpasses.next = current.start if header.carries == Carries.NEXT else current.stop
        message.tvalid.next = ordered.valid and not offered.is_request
        request.tvalid.next = ordered.valid and offered.is_request
        ordered.ready.next = request.tready if offered.is_request else message.tready

    @always(domain.clk.posedge)
    def load() -> None:
        scrambled.next = stored ^ mask
        announcing.next = domain.rstn and waiting.valid and waiting.ready
        if announcing:
            loading.next = header.carries == Carries.FIRST or entry.skips
            requesting.next = header.carries == Carries.NEXT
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
