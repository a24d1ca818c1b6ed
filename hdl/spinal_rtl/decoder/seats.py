"""The pool of seats: which attempt has which part of the search's RAMs."""

from dataclasses import replace

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.queue import Handshake, handshake, queue
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.wires import ABSENT, Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import extracted, packed, tie, unpack
from spinal_rtl.decoder.records import Job
from spinal_rtl.sizes import Sizes, width_of


@module
def vacancies(
    domain: Domain, seats: int, *, leaves: Wire, vacated: Wire, free: Handshake, seat: Wire
) -> Processes:
    """Keep the free seats in a queue, which all of them join after a reset.

    leaves, vacated:  in; a seat becomes free
    free, seat:       out; the seat that has been free for longest
    """
    newcomer = bus(width_of(seats))  # the first seat that has not joined since the reset
    push = flag()  # a seat joins
    entry = like(seat)  # that seat
    queue(domain, seats, push=push, entry=entry, out=free, head=seat).named("seats")

    @always(domain.clk.posedge)
    def join() -> None:
        push.next = domain.rstn and (leaves or newcomer != seats)
        entry.next = vacated if leaves else newcomer
        if not domain.rstn:
            newcomer.next = 0
        elif not leaves and newcomer != seats:
            newcomer.next = newcomer + 1

    return join


@module
def usher(
    domain: Domain,
    sizes: Sizes,
    *,
    asked: Handshake,
    wanted: Job,
    leaves: Wire,
    vacated: Wire,
    start: Handshake,
    job: Job,
) -> Processes:
    """Let attempts wait in line, and start each as soon as a seat is free.

    asked, wanted:    in; a job without a seat; it is taken at once, as each tid has one at most
    leaves, vacated:  in; an attempt has been reported, and its seat is free
    start, job:       out; the oldest job with its seat, offered until it is taken

    The line is long and moves slowly, so it is a RAM that is read afresh for every job.
    """
    bits, depth = sizes.id_width, sizes.ids
    joined = bus(bits + 1)  # counts the jobs that have joined the line
    left = bus(bits + 1)  # counts those that have left it
    write = WritePort(asked.valid, extracted(joined, 0, bits), packed(wanted))
    oldest = extracted(left, 0, bits)
    word = like(write.data)  # the oldest job, packed
    tiled_ram(domain, depth, depth, write=write, address=oldest, data=word).named("line")
    unpack(word, replace(job, attempt=replace(job.attempt, seat=ABSENT)))
    tie(1, asked.ready)

    free = handshake()  # the queue of free seats
    vacancies(
        domain, sizes.config.seats, leaves=leaves, vacated=vacated, free=free, seat=job.attempt.seat
    )
    calls = flag()  # the oldest job has a seat, and its read begins
    is_called = flag()  # a job is on its way from there to the search
    is_read = delayed(domain, calls, ram_latency(depth, depth) - 1, reset=True)

    @always_comb
    def call() -> None:
        calls.next = not is_called and joined != left and free.valid

    @always(domain.clk.posedge)
    def move() -> None:
        start.valid.next = domain.rstn and (is_read or (start.valid and not start.ready))
        free.ready.next = domain.rstn and start.valid and start.ready
        is_called.next = domain.rstn and (calls or (is_called and not free.ready))
        if not domain.rstn:
            joined.next = 0
            left.next = 0
        else:
            joined.next = joined + asked.valid
            left.next = left + free.ready

    return call, move
