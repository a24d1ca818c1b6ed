"""From the decoder's outputs to the receiver's window."""

from myhdl import always, always_comb

from spinal_golden.code.outcome import Outcome
from spinal_rtl.blocks.axis import Axis, read_field
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort, register_file
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.wires import Domain, bus, flag, like
from spinal_rtl.blocks.wiring import splice
from spinal_rtl.link.records import Result
from spinal_rtl.ports import decoder_streams
from spinal_rtl.sizes import Sizes


@module
def collector(
    domain: Domain,
    sizes: Sizes,
    *,
    slots: WritePort,
    status: Axis,
    message: Axis,
    payload: WritePort,
    concluded: Handshake,
    result: Result,
) -> Processes:
    """Take each status word, store the payload that goes with it, and then offer the result.

    slots:              in; the window's slot for each context's block
    status, message:    in; from the decoder, whose two outputs keep one order
    payload:            out; a write for each byte
    concluded, result:  out
    """
    outcome = read_field(
        decoder_streams(sizes.config)["m_axis_status"].data, status.tdata, "outcome"
    )
    index = bus(sizes.byte_width)  # of the payload's next byte
    stored_slot = like(slots.data)  # the window's slot for the result's block
    takes = flag()  # a byte moves in this clock
    register_file(domain, write=slots, address=result.context, data=stored_slot).named("slots")
    slot = delayed(domain, stored_slot)
    late_index = delayed(domain, index)
    splice(slot, late_index, sizes.byte_width, payload.address)
    delay(domain, message.tdata, payload.data)
    delay(domain, takes, payload.enable, reset=True)

    @always_comb
    def steer() -> None:
        takes.next = message.tvalid and message.tready

    @always(domain.clk.posedge)
    def collect() -> None:
        if status.tready:
            result.context.next = status.tid
            result.decoded.next = outcome == Outcome.DECODED
            index.next = 0
            status.tready.next = not status.tvalid
            message.tready.next = status.tvalid and outcome == Outcome.DECODED
            concluded.valid.next = status.tvalid and outcome != Outcome.DECODED
        if takes:
            index.next = index + 1
            message.tready.next = not message.tlast
            concluded.valid.next = message.tlast
        if concluded.ready or not domain.rstn:
            status.tready.next = True
            message.tready.next = False
            concluded.valid.next = False

    return steer, collect
