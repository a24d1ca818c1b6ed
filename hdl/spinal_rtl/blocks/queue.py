"""A first-in, first-out queue."""

from myhdl import always, always_comb, block

from spinal_rtl.blocks.ram import array
from spinal_rtl.blocks.registers import hold
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    flag,
    like,
    named,
    pack,
    twin,
    unpack,
    wires,
)
from spinal_rtl.sizes import log2


def handshake() -> Record:
    """Give a valid and a ready. A word moves in a clock in which both are high."""
    return Record(valid=flag(), ready=flag())


def queue_latency(depth: int) -> int:
    """Give the clocks from a push to `out.valid`, for a queue without `room`."""
    return 2 if depth <= 2 else 3


@block
def _pair(clk: Wire, rstn: Wire, push: Wire, entry: Record, out: Record, head: Record) -> Instances:
    """Queue at most two records. The two registers that follow a RAM can hold them alone."""
    second, has_second, advance = like(entry), flag(), flag()
    parts = {"second": hold(clk, push, entry, second), "head": hold(clk, advance, second, head)}

    @always_comb
    def steer() -> None:
        advance.next = out.ready or not out.valid

    @always(clk.posedge)
    def move() -> None:
        has_second.next = rstn and (push or (has_second and not advance))
        out.valid.next = rstn and (has_second or not advance)

    return steer, move, named(parts)


@block
def queue(
    clk: Wire,
    rstn: Wire,
    depth: int,
    push: Wire,
    entry: Record,
    out: Record,
    head: Record,
    room: Wire = None,
    lag: int = 0,
) -> Instances:
    """Queue records. `head` and `out.valid` are registers.

    It moves a word every clock, and never checks for overflow. Either at most `depth` entries
    exist, or the writer pushes only `lag` clocks after `room` is high; the queue is then made deep
    enough for all that is on its way.
    """
    if room is None and depth <= 2:
        return named({"pair": _pair(clk, rstn, push, entry, out, head)})
    width = sum(map(len, wires(entry)))
    bits = max(1, log2(depth if room is None else max(depth, lag + 3)))
    most = 2**bits - lag - 2
    written, read = bus(bits + 1), bus(bits + 1)
    write = Record(enable=push, address=bus(bits), data=bus(width))
    read_address, fetched, word = bus(bits), bus(width), bus(width)
    has_fetched, fetch, advance = flag(), flag(), flag()
    parts = {
        "in": pack(wires(entry), write.data),
        "s": array(clk, 2**bits, write, read_address, fetched, fetch),
        "out": unpack(word, wires(head)),
    }

    @always_comb
    def steer() -> None:
        write.address.next = written[bits:]
        read_address.next = read[bits:]
        advance.next = out.ready or not out.valid
        fetch.next = out.ready or not out.valid or not has_fetched

    @always(clk.posedge)
    def move() -> None:
        if advance:
            word.next = fetched
        if not rstn:
            written.next = 0
            read.next = 0
            has_fetched.next = False
            out.valid.next = False
        else:
            if push:
                written.next = written + 1
            if fetch:
                has_fetched.next = written != read
                if written != read:
                    read.next = read + 1
            if advance:
                out.valid.next = has_fetched

    if room is None:
        return steer, move, named(parts)
    used = twin(written)

    @always_comb
    def count() -> None:
        used.next = written - read

    @always(clk.posedge)
    def warn() -> None:
        room.next = rstn and used <= most

    return steer, move, count, warn, named(parts)
