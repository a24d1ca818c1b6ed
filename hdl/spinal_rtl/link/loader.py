"""From the dispatcher's jobs to the encoder."""

from dataclasses import dataclass, replace

from myhdl import always, always_comb

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import Carries, Protocol
from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.queue import Handshake, credit_queue, handshake
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delayed, held
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect, splice
from spinal_rtl.link.common import buffer
from spinal_rtl.link.records import Departure, Header, needed, on_air, place_bits
from spinal_rtl.sizes import Sizes

_DEPARTURES = 16  # more than the encoder's contexts, with room for polls
_ENCODER_CONTEXTS = 7  # enough to keep every stage of the encoder at work
_JOB_BITS = 3  # counts the jobs that the loader can hold


def encoder_config(config: Config) -> Config:
    """The sender encodes each burst afresh, so its encoder needs few contexts."""
    return replace(config, contexts=min(config.contexts, _ENCODER_CONTEXTS), group_blocks=1)


@dataclass(frozen=True)
class Order(Record):
    """What goes to the encoder with a payload's byte."""

    last: Wire  # the payload's last byte
    context: Wire  # the encoder's
    skip: Wire  # the subpasses to pass over
    subpasses: Wire  # how many to send after those


@dataclass(frozen=True)
class _Filled(Record):
    order: Order
    value: Wire


def for_queue(sizes: Sizes, departure: Departure) -> Departure:
    return needed(sizes, replace(departure, header=on_air(sizes, departure.header)), "is_last")


@module
def loader(
    domain: Domain,
    sizes: Sizes,
    *,
    payload: WritePort,
    room: Wire,
    issued: Wire,
    job: Header,
    loading: Wire,
    message: Axis,
    skip: Wire,
    departing: Handshake,
    departure: Departure,
) -> Processes:
    """Keep every process's payload, and give the encoder each block that a job names.

    payload:               in; from the cutter
    room, issued, job:     in; from the dispatcher
    loading:               out; some job has yet to read its payload
    message, skip:         out; to the encoder, a byte a clock
    departing, departure:  out; a header for each of the encoder's bursts in order, and each poll
    """
    config, protocol = sizes.config, Protocol(sizes.config)
    has_groups, block_bytes, shortest = protocol.has_groups, config.block_bytes, protocol.coded(1)
    last_context, pads = encoder_config(config).contexts - 1, shortest > 1
    latency = ram_latency(sizes.payload_words, config.ram_words)
    waiting = handshake()  # the queue of jobs
    head = like(job)  # the next job
    queued, oldest = (needed(sizes, one, "last mask need") for one in (job, head))
    credit_queue(domain, 0, room=room, push=issued, entry=queued, out=waiting, head=oldest).named(
        "jobs"
    )
    current = held(domain, waiting.ready, head)  # the job under way
    unread = bus(_JOB_BITS)  # the jobs that are not polls, and have not been carried out
    joins = flag()  # such a job is issued
    is_done = flag()  # such a job has been carried out
    remaining = like(job.mask)  # the job's blocks from the present one up, which is bit 0
    place = like(job.last)  # of the present block
    seeking = flag()  # the job looks for its next block, or waits to queue that block's header
    announces = flag()  # the header is queued
    reading = flag()  # the block's payload is being read
    issues = flag()  # a byte starts on its way to the encoder
    header_room = flag()  # in the queue of headers
    order_room = flag()  # in the queue of bytes
    entry = Departure(current, is_bare=flag(), is_last=flag())  # what joins the queue of headers
    buffer(
        domain,
        _DEPARTURES,
        1,
        room=header_room,
        push=announces,
        entry=for_queue(sizes, entry),
        out=departing,
        head=for_queue(sizes, departure),
    ).named("headers")

    index = bus(sizes.byte_width)  # of the payload's next byte
    left = like(job.length)  # the bytes that are still to be read
    is_padding = flag()  # that byte is past the end of a short block, and so 0
    order = Order(flag(), like(message.tid), current.start, like(job.stop))
    block = bus(sizes.id_width)  # the present block, among those of all processes
    address = like(payload.address)  # of the next byte
    stored = bus(8)  # the byte from the RAM
    scrambled = bus(8)  # that byte, scrambled by its round
    splice(current.context, place, place_bits(sizes), block)
    splice(block, index, sizes.byte_width, address)
    words, tile = sizes.payload_words, config.ram_words
    tiled_ram(domain, words, tile, write=payload, address=address, data=stored).named("payloads")
    mask = delayed(domain, current.round, latency)  # the round, timed for `stored`
    was_padding = delayed(domain, is_padding, latency)
    read = delayed(domain, order, latency + 1)  # the order, timed for `scrambled`
    arrived = delayed(domain, issues, latency + 1, reset=True)  # an order reaches its queue
    subpasses = like(job.stop)  # those of the order on the encoder's port
    credit_queue(
        domain,
        latency + 1,
        room=order_room,
        push=arrived,
        entry=_Filled(read, scrambled),
        out=message.handshake,
        head=_Filled(Order(message.tlast, message.tid, skip, subpasses), message.tdata),
    ).named("orders")
    connect(subpasses, message.tuser)

    @always_comb
    def steer() -> None:
        waiting.ready.next = not (seeking or reading)
        announces.next = (
            seeking and header_room and (not has_groups or entry.is_bare or remaining[0])
        )
        entry.is_last.next = remaining >> 1 == 0
        issues.next = order_room and reading
        order.last.next = left == 1
        order.subpasses.next = current.stop - current.start
        is_padding.next = place == current.last and index >= current.length
        joins.next = issued and job.carries != Carries.NOTHING

    @always(domain.clk.posedge)
    def load() -> None:
        scrambled.next = mask if pads and was_padding else stored ^ mask
        if waiting.ready:
            seeking.next = waiting.valid
            entry.is_bare.next = head.carries == Carries.NOTHING or head.stop == 0
            if has_groups:
                remaining.next = head.mask
                place.next = 0
        if announces:
            seeking.next = False
            reading.next = not entry.is_bare
            index.next = 0
            if has_groups and place != current.last:
                left.next = block_bytes
            else:
                left.next = shortest if pads and current.length < shortest else current.length
        if issues:
            left.next = left - 1
            index.next = index + 1
        if issues and order.last:
            reading.next = False
            seeking.next = has_groups and not entry.is_last
            order.context.next = 0 if order.context == last_context else order.context + 1
        if has_groups and ((issues and order.last) or (seeking and not remaining[0])):
            remaining.next = remaining >> 1
            place.next = place + 1
        if not domain.rstn:
            seeking.next = False
            reading.next = False
            order.context.next = 0

    @always(domain.clk.posedge)
    def count() -> None:
        is_done.next = domain.rstn and (
            (issues and order.last and (not has_groups or entry.is_last))
            or (announces and entry.is_bare and current.carries != Carries.NOTHING)
        )
        loading.next = domain.rstn and (joins or unread != 0)
        if not domain.rstn:
            unread.next = 0
        elif joins != is_done:
            unread.next = unread + 1 if joins else unread - 1

    return steer, load, count
