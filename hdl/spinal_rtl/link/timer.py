"""The sender's time-outs."""

from myhdl import always

from spinal_golden.protocol.constants import Protocol
from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag
from spinal_rtl.sizes import Sizes, log2

LEAST_CLOCKS = 32  # between the visits of a silent link, which leaves time for other events


@module
def timer(
    domain: Domain, sizes: Sizes, *, timeout: Wire, air: Axis, answered: Wire, visit: Handshake
) -> Processes:
    """Ask for a visit after a reset, after each answer, and after each spell of silence.

    timeout:   in; a spell is this many clocks over the processes, and 32 to 64 more
    air:       in; time stands still while it is stalled
    answered:  in; a feedback word has counted
    visit:     out
    """
    processes, sign = Protocol(sizes.config).processes, len(timeout)
    left = bus(sign + 1)  # until the next visit, in clocks times processes; two's complement
    stalled = flag()  # the air is holding a beat back
    # Below zero this bit stays high for `LEAST_CLOCKS` or more.
    extra = log2(LEAST_CLOCKS * processes)

    @always(domain.clk.posedge)
    def count() -> None:
        stalled.next = air.tvalid and not air.tready
        if visit.valid:
            left.next = timeout
        elif not stalled:
            left.next = left - processes
        if not domain.rstn or answered:
            visit.valid.next = True
        elif visit.valid:
            visit.valid.next = not visit.ready
        else:
            visit.valid.next = left[sign] and not left[extra]

    return count
