"""The sender's account of its window, and of which packets have arrived."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.protocol.constants import Protocol
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort, array
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import extracted
from spinal_rtl.link.records import Flush
from spinal_rtl.sizes import Sizes


@dataclass(frozen=True)
class Window(Record):
    """The groups that are under way. The dispatcher drives the first three fields."""

    begins: Wire  # group `number` is being sent for the first time
    number: Wire  # of the next group
    base: Wire  # the oldest group that the receiver may not have delivered
    room: Wire  # the receiver can hold group `number`; it lags `number` by two clocks
    behind: Wire  # some groups before `base` have not been counted yet
    owing: Wire  # some packets are neither delivered nor dropped


def new_window(sizes: Sizes) -> Window:
    bits = Protocol(sizes.config).number_bits
    return Window(flag(), bus(bits), bus(bits), flag(), flag(), flag())


@module
def ledger(
    domain: Domain,
    sizes: Sizes,
    *,
    window: Window,
    ends: Wire,
    flush: Flush,
    taken: Wire,
    discarded: Wire,
    delivered: Wire,
    dropped: Wire,
) -> Processes:
    """Count each packet once, as delivered or as dropped, and keep the sender within the window.

    window, ends:        in; `ends` goes with `window.begins`
    taken, discarded:    in; from the cutter
    delivered, dropped:  out; high for a clock for each packet; a flush drops all that are owed

    It follows `window.base` at one group in four clocks, which gives its RAM time to answer.
    """
    protocol = Protocol(sizes.config)
    window_size, slot_bits = protocol.window, protocol.slot_bits
    counted = like(window.base)  # the oldest group that has not been counted as delivered
    outstanding = like(window.base)  # the groups from that one on
    phase = bus(2)  # counts the four clocks of a step
    owed = bus(slot_bits + 1)  # the packets that are taken, and neither delivered nor dropped
    steps = flag()  # group `counted` is counted now
    dropping = flag()  # a flush drops one of the packets that are owed
    did_end = flag()  # group `counted` is its packet's last
    write = WritePort(window.begins, extracted(window.number, 0, slot_bits), ends)
    counted_slot = extracted(counted, 0, slot_bits)  # its place in the RAM
    array(domain, window_size, write=write, address=counted_slot, data=did_end).named("ends")

    @always_comb
    def steer() -> None:
        steps.next = phase == 3 and window.behind
        window.owing.next = owed != 0

    @always(domain.clk.posedge)
    def count() -> None:
        outstanding.next = window.number - counted
        window.room.next = outstanding < window_size
        window.behind.next = domain.rstn and not flush.active and counted != window.base
        delivered.next = domain.rstn and steps and did_end
        dropping.next = domain.rstn and flush.active and window.owing and not dropping
        dropped.next = domain.rstn and (dropping or discarded)
        phase.next = phase + 1 if domain.rstn else 0
        if flush.active or not domain.rstn:
            counted.next = 0
        elif steps:
            counted.next = counted + 1
        if not domain.rstn:
            owed.next = 0
        elif taken != (delivered or dropping):
            owed.next = owed + 1 if taken else owed - 1

    return steer, count
