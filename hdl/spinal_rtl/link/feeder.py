"""From the receiver's queue of beats to the decoder's input."""

from myhdl import always, always_comb

from spinal_rtl.blocks.axis import Axis, write_fields
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.queue import Handshake, handshake
from spinal_rtl.blocks.wires import Domain, Wire, flag, like
from spinal_rtl.blocks.wiring import connect
from spinal_rtl.link.common import buffer
from spinal_rtl.link.records import Arrival, Ruling
from spinal_rtl.ports import decoder_streams
from spinal_rtl.sizes import Sizes

_RULINGS = 16


@module
def feeder(
    domain: Domain,
    sizes: Sizes,
    *,
    running: Wire,
    room: Wire,
    ruled: Wire,
    ruling: Ruling,
    arriving: Handshake,
    arrival: Arrival,
    symbols: Axis,
    drained: Wire,
    fed: Wire,
) -> Processes:
    """Give each burst to the decoder or drop it, as its ruling says, at a beat a clock.

    running:              in; low while the decoder is held in reset, when every burst is dropped
    room, ruled, ruling:  in; one for each header, in order
    arriving, arrival:    in; the beats
    symbols:              out; to the decoder
    drained:              out; the burst that ended a session has passed, and so all before it
    fed:                  out; the symbols to count in this clock
    """
    layout, slots = decoder_streams(sizes.config)["s_axis_sym"].user, sizes.config.symbols_per_beat
    assert layout
    pending = handshake()  # the queue of rulings
    head = like(ruling)  # the ruling on the burst that is passing
    in_burst = flag()  # its first beat has passed
    first = flag()  # this beat starts a block
    passes = flag()  # a beat can go, to the decoder or to be dropped
    buffer(domain, _RULINGS, 1, room=room, push=ruled, entry=ruling, out=pending, head=head).named(
        "rulings"
    )
    connect((arrival.data, arrival.last, head.context), (symbols.tdata, symbols.tlast, symbols.tid))
    user = {"first": first, "length": head.length, "empty": arrival.empty}
    write_fields(layout, [user], symbols.tuser)

    @always_comb
    def steer() -> None:
        first.next = head.first and not in_burst
        passes.next = symbols.tready or not head.keep or not running
        symbols.tvalid.next = arriving.valid and pending.valid and head.keep

    @always_comb
    def accept() -> None:
        arriving.ready.next = pending.valid and passes
        pending.ready.next = arriving.valid and arrival.last and passes

    @always(domain.clk.posedge)
    def follow() -> None:
        drained.next = domain.rstn and pending.valid and pending.ready and head.closes
        if domain.rstn and symbols.tvalid and symbols.tready and arrival.empty < slots:
            fed.next = slots - arrival.empty
        else:
            fed.next = 0
        if not domain.rstn:
            in_burst.next = False
        elif arriving.valid and arriving.ready:
            in_burst.next = not arrival.last

    return steer, accept, follow
