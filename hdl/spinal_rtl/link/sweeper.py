"""The end of the receiver's session."""

from myhdl import always

from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.wires import Domain, Wire, flag
from spinal_rtl.link.responder import Closure


@module
def sweeper(
    domain: Domain,
    *,
    closure: Closure,
    drained: Wire,
    delivering: Wire,
    in_packet: Wire,
    abandon: Wire,
    reopen: Handshake,
) -> Processes:
    """Let the old session's bursts and bytes leave, and then empty every slot, one in each clock.

    closure:                to and from the responder
    drained:                in; from the feeder
    delivering, in_packet:  in; the deliverer has a block, and has a packet unfinished
    abandon:                out; to the deliverer
    reopen:                 out; all is clear for a new session
    """
    is_drained = flag()  # the old session's bursts have all left the feeder
    last_slot = 2 ** len(closure.slot) - 1

    @always(domain.clk.posedge)
    def sweep() -> None:
        abandon.next = domain.rstn and is_drained and not delivering
        if drained:
            is_drained.next = True
        if closure.sweeping:
            closure.slot.next = closure.slot + 1
            is_drained.next = False
            if closure.slot == last_slot:
                closure.sweeping.next = False
                reopen.valid.next = True
        else:
            closure.slot.next = 0
            closure.sweeping.next = abandon and not in_packet
        if reopen.ready or not domain.rstn:
            reopen.valid.next = False
        if not domain.rstn:
            is_drained.next = False
            closure.sweeping.next = False

    return sweep
