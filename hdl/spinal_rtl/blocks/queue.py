"""First-in, first-out queues of records. Each moves a word in every clock."""

from dataclasses import dataclass
from typing import Any

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.memory import WritePort, array
from spinal_rtl.blocks.registers import held, hold
from spinal_rtl.blocks.wires import Domain, Record, Wire, Wires, bus, flag, like
from spinal_rtl.blocks.wiring import extracted, packed, unpack
from spinal_rtl.sizes import log2


@dataclass(frozen=True)
class Handshake(Record):
    """A word moves in each clock in which both are high."""

    valid: Wire
    ready: Wire


def handshake() -> Handshake:
    return Handshake(valid=flag(), ready=flag())


def queue_latency(depth: int) -> int:
    """The clocks from a push to `out.valid`, in a `queue` that was empty."""
    return 2 if depth <= 2 else 3


@block
def _in_registers(domain: Domain, push: Wire, entry: Any, out: Handshake, head: Any) -> Processes:
    """Queue at most two records. The two registers that would follow a RAM can hold them alone."""
    has_second = flag()  # `second` holds a word
    advance = flag()  # the head is free to take the next word
    second = held(domain, push, entry)  # the word behind the head
    hold(domain, advance, second, head)

    @always_comb
    def steer() -> None:
        advance.next = out.ready or not out.valid

    @always(domain.clk.posedge)
    def move() -> None:
        has_second.next = domain.rstn and (push or (has_second and not advance))
        out.valid.next = domain.rstn and (has_second or not advance)

    return steer, move


@block
def _in_ram(
    domain: Domain, bits: int, push: Wire, entry: Any, out: Handshake, head: Any, used: Wire
) -> Processes:
    """Queue `2**bits` records in a RAM and two after it. `used` counts those in the RAM."""
    written = bus(bits + 1)  # counts the words that have joined the RAM
    read = bus(bits + 1)  # counts those that have left it
    write = WritePort(enable=push, address=extracted(written, 0, bits), data=packed(entry))
    read_address = extracted(read, 0, bits)
    fetched = like(write.data)  # the word behind the head, on the RAM's output
    has_fetched = flag()  # `fetched` holds a word
    fetch = flag()  # `fetched` is free to take the next word
    advance = flag()  # the head is free to take the next word
    # One of the two places after the RAM is empty. As a register, this keeps synthesis from
    # deriving `fetch` from `advance`: both drive a whole word, and in series they are too slow.
    has_gap = flag()  # the head or `fetched` is empty
    array(domain, 2**bits, write=write, address=read_address, data=fetched, enable=fetch)
    word = held(domain, advance, fetched)  # the head, packed
    unpack(word, head)

    @always_comb
    def steer() -> None:
        advance.next = out.ready or not out.valid
        fetch.next = out.ready or has_gap
        used.next = written - read

    @always(domain.clk.posedge)
    def move() -> None:
        if not domain.rstn:
            written.next = 0
            read.next = 0
            has_fetched.next = False
            has_gap.next = True
            out.valid.next = False
        else:
            if push:
                written.next = written + 1
            if fetch:
                has_fetched.next = written != read
                has_gap.next = written == read or (advance and not has_fetched)
                if written != read:
                    read.next = read + 1
            if advance:
                out.valid.next = has_fetched

    return steer, move


@module
def queue(
    domain: Domain, depth: int, *, push: Wire, entry: Wires, out: Handshake, head: Wires
) -> Processes:
    """A queue that cannot fill, as at most `depth` entries exist. It never checks for overflow.

    push, entry:  in; a word joins
    out, head:    out; the oldest word, from registers, `queue_latency` after its push
    """
    if depth <= 2:
        _in_registers(domain, push, entry, out, head).named("fifo")
    else:
        _in_ram(domain, log2(depth), push, entry, out, head, bus(log2(depth) + 1)).named("fifo")


@module
def credit_queue(
    domain: Domain, lag: int, *, room: Wire, push: Wire, entry: Wires, out: Handshake, head: Wires
) -> Processes:
    """A queue that holds its writer back, and is deep enough for all that is still on its way.

    room:         out; a register; each clock in which it is high allows one push, `lag` later
    push, entry:  in; a word joins
    out, head:    out; the oldest word, from registers
    """
    # When `used` passes `most_used`, a push may come in this clock, the next, and `lag` more.
    on_the_way = lag + 2
    bits = log2(on_the_way + 1)
    most_used = 2**bits - on_the_way
    used = bus(bits + 1)  # the words in the RAM
    _in_ram(domain, bits, push, entry, out, head, used).named("fifo")

    @always(domain.clk.posedge)
    def warn() -> None:
        room.next = domain.rstn and used <= most_used

    return warn
