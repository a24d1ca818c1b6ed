"""The sender's output: each burst gets its header."""

from myhdl import always, always_comb

from spinal_rtl.blocks.axis import Axis, read_field
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.queue import Handshake, credit_queue
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.wires import Domain, Wire, flag, like
from spinal_rtl.blocks.wiring import pack
from spinal_rtl.link.records import Departure
from spinal_rtl.ports import encoder_streams
from spinal_rtl.sizes import Sizes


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
    unfilled = read_field(layout, symbols.tuser, "empty")
    room, push, skipped, skipping = flag(), flag(), flag(), flag()
    points, empty, last = like(air.tdata), like(unfilled), flag()
    header, sent_user = delayed(domain, departure.header), like((empty, departure.header))
    credit_queue(
        domain,
        1,
        room=room,
        push=push,
        entry=(points, last, empty, header),
        out=air.handshake,
        head=(air.tdata, air.tlast, sent_user),
    ).named("beats")
    pack(sent_user, air.tuser)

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
