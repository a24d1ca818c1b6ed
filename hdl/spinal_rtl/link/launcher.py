"""The sender's output: each burst gets its header."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_rtl.blocks.axis import Axis, read_field
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.queue import Handshake, credit_queue
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.wires import Domain, Record, Wire, flag, like
from spinal_rtl.blocks.wiring import pack
from spinal_rtl.link.records import Departure, Header, on_air
from spinal_rtl.ports import encoder_streams
from spinal_rtl.sizes import Sizes


@dataclass(frozen=True)
class _Beat(Record):
    """A beat for the air."""

    points: Wire
    last: Wire  # of its burst
    empty: Wire  # how many symbol slots hold nothing
    header: Header


@module
def launcher(
    domain: Domain,
    sizes: Sizes,
    *,
    departing: Handshake,
    departure: Departure,
    symbols: Axis,
    air: Axis,
    sent: Wire,
) -> Processes:
    """Join each header to the encoder's symbols for its blocks, or send it alone.

    departing, departure:  in; a header for each block, and for each poll
    symbols:               in; the encoder's bursts, which keep the order of its inputs
    air:                   out; a beat a clock, from registers
    sent:                  out; the symbols to count in this clock

    Each block begins a beat. So before another block, a slot that holds nothing counts as a symbol.
    """
    layout, slots = encoder_streams(sizes.config)["m_axis_sym"].user, sizes.config.symbols_per_beat
    assert layout
    has_groups = sizes.config.group_blocks > 1
    unfilled = read_field(layout, symbols.tuser, "empty")  # how many symbol slots hold nothing
    room = flag()  # the output's queue can take one more beat
    push = flag()  # a beat joins it
    goes_on = flag()  # another block of the burst follows this one
    points = like(air.tdata)  # of the beat that joins; zeros in a poll
    empty = like(unfilled)  # how many of its symbol slots hold nothing
    last = flag()  # it ends its burst
    header = delayed(domain, on_air(sizes, departure.header))  # its header
    leaving = _Beat(air.tdata, air.tlast, like(empty), like(header))  # the beat on the port
    credit_queue(
        domain,
        1,
        room=room,
        push=push,
        entry=_Beat(points, last, empty, header),
        out=air.handshake,
        head=leaving,
    ).named("beats")
    pack([leaving.empty, leaving.header], air.tuser)

    @always_comb
    def steer() -> None:
        goes_on.next = not departure.is_last
        symbols.tready.next = room and departing.valid and not departure.is_bare
        departing.ready.next = room and (departure.is_bare or (symbols.tvalid and symbols.tlast))

    @always(domain.clk.posedge)
    def join() -> None:
        push.next = (
            domain.rstn and room and departing.valid and (departure.is_bare or symbols.tvalid)
        )
        points.next = 0 if departure.is_bare else symbols.tdata
        empty.next = slots if departure.is_bare else (0 if has_groups and goes_on else unfilled)
        last.next = departure.is_bare or (symbols.tlast and not (has_groups and goes_on))
        sent.next = slots - empty if domain.rstn and push else 0

    return steer, join
