"""The sender's output: each burst gets its header."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_rtl.blocks.axis import Axis, read_field
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.queue import Handshake, credit_queue
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.wires import Domain, Record, Wire, flag, like
from spinal_rtl.blocks.wiring import pack
from spinal_rtl.link.records import Departure, Header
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
    """Join each header to the encoder's next burst, or send it alone as a poll.

    departing, departure:  in; the headers
    symbols:               in; the encoder's bursts, which keep the order of its inputs
    air:                   out; a beat a clock, from registers
    sent:                  out; the symbols to count in this clock
    """
    layout, slots = encoder_streams(sizes.config)["m_axis_sym"].user, sizes.config.symbols_per_beat
    assert layout
    unfilled = read_field(layout, symbols.tuser, "empty")  # how many symbol slots hold nothing
    room = flag()  # the output's queue can take one more beat
    push = flag()  # a beat joins it
    skipped = flag()  # this header's unwanted burst has been thrown away
    skipping = flag()  # it is being thrown away
    points = like(air.tdata)  # of the beat that joins; zeros in a poll
    empty = like(unfilled)  # how many of its symbol slots hold nothing
    last = flag()  # it ends its burst
    header = delayed(domain, departure.header)  # its header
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
        skipping.next = departure.skips and not skipped
        symbols.tready.next = room and departing.valid and not departure.is_poll

    @always_comb
    def finish() -> None:
        departing.ready.next = room and (
            departure.is_poll or (symbols.tvalid and symbols.tlast and not skipping)
        )

    @always(domain.clk.posedge)
    def join() -> None:
        push.next = (
            domain.rstn
            and room
            and departing.valid
            and (departure.is_poll or (symbols.tvalid and not skipping))
        )
        points.next = 0 if departure.is_poll else symbols.tdata
        empty.next = slots if departure.is_poll else unfilled
        last.next = departure.is_poll or symbols.tlast
        sent.next = slots - empty if domain.rstn and push else 0
        if not domain.rstn:
            skipped.next = False
        elif symbols.tvalid and symbols.tready and symbols.tlast:
            skipped.next = skipping

    return steer, finish, join
