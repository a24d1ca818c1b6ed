"""The input port: admit each beat once its context is idle."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_rtl.blocks.axis import Axis, read_field
from spinal_rtl.blocks.contexts import Beat, Event, gate
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect, extracted
from spinal_rtl.decoder.records import Symbol, new_symbols
from spinal_rtl.ports import decoder_streams
from spinal_rtl.sizes import Sizes

PAUSE_LATENCY = 2


@dataclass(frozen=True)
class _PortBeat(Beat):
    symbols: list[Symbol]
    first: Wire
    length: Wire
    empty: Wire


@dataclass(frozen=True)
class Admitted(Beat):
    """An input beat with its fields decoded."""

    valid: Wire
    symbols: list[Symbol]
    count: Wire  # how many of the symbols it holds
    first: Wire  # it starts a block, of which the fields below speak
    good: Wire  # the length and the context are in range
    length: Wire
    top: Wire  # the distance of the block's first level


def new_admitted(sizes: Sizes) -> Admitted:
    return Admitted(
        context=bus(sizes.id_width),
        last=flag(),
        valid=flag(),
        symbols=new_symbols(sizes, sizes.beat),
        count=bus(2),
        first=flag(),
        good=flag(),
        length=bus(sizes.length_width),
        top=bus(sizes.level_width),
    )


@module
def admission(
    domain: Domain,
    sizes: Sizes,
    *,
    axis: Axis,
    start: Handshake,
    release: Event,
    pause: Wire | bool,
    coming: Wire,
    beat: Admitted,
) -> Processes:
    """Take beats from the input port, and pass each on, checked, once its context is idle.

    axis:     in; the port `s_axis_sym`
    start:    in; only one tlast may be on its way from here to this handshake
    release:  in; a context's attempt has been reported
    pause:    in, optional; leaves `beat` empty, `PAUSE_LATENCY` later
    coming:   out; the context of the next clock's beat
    beat:     out; at most one in a clock, in the order of the port
    """
    stream = decoder_streams(sizes.config)["s_axis_sym"]
    assert stream.user
    slots, contexts, block_bytes = sizes.beat, sizes.config.contexts, sizes.config.block_bytes
    offered = _PortBeat(
        context=axis.tid,
        last=axis.tlast,
        symbols=[
            Symbol(
                sample=read_field(stream.data, axis.tdata, "sample", slot),
                weight=read_field(stream.data, axis.tdata, "weight", slot),
            )
            for slot in range(slots)
        ],
        first=read_field(stream.user, axis.tuser, "first"),
        length=read_field(stream.user, axis.tuser, "length"),
        empty=read_field(stream.user, axis.tuser, "empty"),
    )
    push = flag()  # a beat moves on the port
    passed = flag()  # `raw` is valid
    job_pending = flag()  # a tlast has passed, and its job has not been taken
    raw = like(offered)  # a beat whose context is idle
    gate(
        domain,
        lag=0,
        room=axis.tready,
        push=push,
        offered=offered,
        release=release,
        valid=passed,
        beat=raw,
        wait=job_pending,
        pause=pause,
    )
    length = extracted(raw.length, 0, sizes.length_width)
    top = looked_up(length, sizes.top_table, sizes.level_width)
    delay(domain, raw.symbols, beat.symbols)
    connect(raw.context, coming)

    @always_comb
    def accept() -> None:
        push.next = axis.tvalid and axis.tready

    @always(domain.clk.posedge)
    def decode() -> None:
        job_pending.next = domain.rstn and (
            (passed and raw.last) or (job_pending and not (start.valid and start.ready))
        )
        beat.valid.next = domain.rstn and passed
        beat.context.next = raw.context
        beat.last.next = raw.last
        beat.first.next = raw.first
        beat.length.next = length
        beat.top.next = top
        beat.good.next = raw.length != 0 and raw.length <= block_bytes and raw.context < contexts
        beat.count.next = slots if raw.empty == 0 else (slots - 1 if raw.empty == 1 else 0)

    return accept, decode
