"""From the decoder's outputs to the receiver's window."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.code.outcome import Outcome
from spinal_rtl.blocks.axis import Axis, read_field
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort, array
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import extract, packed, splice, unpack
from spinal_rtl.link.records import Result, place_bits
from spinal_rtl.ports import decoder_streams
from spinal_rtl.sizes import Sizes

_READ_LATENCY = 2


@dataclass(frozen=True)
class Destination(Record):
    """Where a process's decoded blocks are to go."""

    valid: Wire
    context: Wire  # the HARQ process
    slot: Wire  # its group's place in the window
    round: Wire  # what its blocks are scrambled with


@module
def collector(
    domain: Domain,
    sizes: Sizes,
    *,
    destination: Destination,
    status: Axis,
    message: Axis,
    payload: WritePort,
    concluded: Handshake,
    result: Result,
) -> Processes:
    """Take each status word, store the payload that goes with it, and then offer the result.

    destination:        in; before each burst, and so never while that process has an attempt
    status, message:    in; from the decoder, whose two outputs keep one order
    payload:            out; a write for each byte, unscrambled
    concluded, result:  out
    """
    layout, low_bits = decoder_streams(sizes.config)["m_axis_status"].data, place_bits(sizes)
    outcome = read_field(layout, status.tdata, "outcome")
    tid = like(status.tid)  # the result's block, among those of all processes
    extract(tid, low_bits, len(tid) - low_bits, result.context)
    extract(tid, 0, low_bits, result.place)
    write = WritePort(
        destination.valid, destination.context, packed([destination.slot, destination.round])
    )
    word = like(write.data)  # the result's slot and round, packed
    slot = like(destination.slot)  # the window's slot for the result's group
    mask = like(destination.round)  # what its block is scrambled with
    processes = 2 ** len(result.context)
    array(domain, processes, write=write, address=result.context, data=word).named("destinations")
    unpack(word, [slot, mask])
    index = bus(sizes.byte_width)  # of the payload's next byte
    takes = flag()  # a byte moves in this clock
    late_place = delayed(domain, result.place, _READ_LATENCY)
    late_index = delayed(domain, index, _READ_LATENCY)
    late_byte = delayed(domain, message.tdata, _READ_LATENCY)
    block = bus(len(slot) + low_bits)  # that block, among those of the window
    address = like(payload.address)  # of `late_byte`
    splice(slot, late_place, low_bits, block)
    splice(block, late_index, sizes.byte_width, address)
    delay(domain, address, payload.address)
    delay(domain, takes, payload.enable, _READ_LATENCY + 1, reset=True)

    @always_comb
    def steer() -> None:
        takes.next = message.tvalid and message.tready

    @always(domain.clk.posedge)
    def collect() -> None:
        payload.data.next = late_byte ^ mask
        if status.tready:
            tid.next = status.tid
            result.decoded.next = outcome == Outcome.DECODED
            result.full.next = outcome == Outcome.FULL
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
