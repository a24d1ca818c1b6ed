"""The receiver's input: headers are set apart, and values and SNRs become samples and weights."""

import math

from myhdl import always, always_comb, concat

from spinal_golden.code.config import MAX_WEIGHT, WEIGHT_BITS, Config
from spinal_golden.protocol.constants import SNR_BITS
from spinal_golden.protocol.worth_tables import worths
from spinal_rtl.blocks.axis import Axis, read_field
from spinal_rtl.blocks.hierarchy import Processes, label, module
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import unpack
from spinal_rtl.link.common import buffer
from spinal_rtl.link.meter import meter
from spinal_rtl.link.records import Arrival, Header, on_air
from spinal_rtl.link_ports import receiver_streams
from spinal_rtl.sizes import Sizes

_SCALING = Stages(port=1, times_seven=1, rounding=1, clip=1)
# The beats cover the wait for a header's ruling, and the headers a run of polls.
_BEATS, _HEADERS = 64, 16


def weights_by_snr(config: Config) -> list[int]:
    """The weight of each value of the `snr` field, taken as unsigned."""
    top_octaves, size = 2 * (config.sample_bits - config.error_bits) - 1, 2**SNR_BITS
    halves = [code - size * (code >= size // 2) for code in range(size)]
    steps = [round(half / 20 * math.log2(10)) - top_octaves for half in halves]
    return [max(0, min(MAX_WEIGHT, MAX_WEIGHT + step)) for step in steps]


@module
def scaler(
    domain: Domain, sizes: Sizes, *, value: Wire, snr: Wire, sample: Wire, weight: Wire
) -> Processes:
    """Turn a value on the scale of the points, and its SNR, into a sample and a weight.

    A sample is the value times 7 / 2^(18 - sample_bits), rounded half up and clipped. Both outputs
    follow the inputs by four clocks.
    """
    config, sign = sizes.config, len(value) + 2
    shift, lowest_sample = sign - config.sample_bits, 2 ** (config.sample_bits - 1)
    # The product is worked out on an unsigned value, whose offset `bias` takes away again.
    half_range = 2 ** (len(value) - 1)
    bias = (2 ** (shift - 1) - 7 * half_range) % 2 ** (sign + 1)
    raised = like(value)  # the value plus half its range, so unsigned
    sevenfold = bus(sign + 1)  # seven times that
    rounded = bus(sign + 1)  # seven times the value, plus half a step; two's complement
    late_snr = delayed(domain, snr)
    by_snr = looked_up(late_snr, weights_by_snr(config), WEIGHT_BITS)  # the weight
    delay(domain, by_snr, weight, _SCALING.rest("port"))

    @always(domain.clk.posedge)
    def scale() -> None:
        raised.next = value ^ half_range
        sevenfold.next = concat(raised, False, False, False) - raised
        rounded.next = sevenfold + bias
        if rounded[sign] == rounded[sign - 1]:
            sample.next = rounded[sign:shift]
        else:
            sample.next = lowest_sample if rounded[sign] else lowest_sample - 1

    return scale


@module
def appraiser(domain: Domain, sizes: Sizes, *, quality: Wire, worth: Wire) -> Processes:
    """Look up what a symbol is worth to the decoder, in 256ths of a bit, four clocks later."""
    late_quality = delayed(domain, quality)  # its SNR, or else its weight
    entry = looked_up(late_quality, worths(sizes.config), len(worth))
    delay(domain, entry, worth, _SCALING.rest("port"))


@module
def front_end(
    domain: Domain,
    sizes: Sizes,
    *,
    air: Axis,
    heard: Handshake,
    header: Header,
    arriving: Handshake,
    arrival: Arrival,
    worth: Wire,
) -> Processes:
    """Take a beat a clock from the air, and queue the headers and the beats apart.

    air:                in; `tready` falls only when a queue is full
    heard, header:      out; one for each burst or poll
    arriving, arrival:  out; every beat, a poll's too
    worth:              out; with groups, what a symbol is worth now
    """
    config, latency = sizes.config, _SCALING.latency
    layout, is_real = receiver_streams(config)["s_axis_air"].data, config.metric == "euclid"
    slots = config.symbols_per_beat
    takes = flag()  # a beat moves in this clock
    opens = flag()  # the beat of the clock before was its burst's first
    in_burst = flag()  # a burst has begun and not ended
    beat_room = flag()  # in the queue of beats
    header_room = flag()  # in the queue of headers
    empty = like(arrival.empty)  # how many symbol slots hold nothing
    offered = like(on_air(sizes, header))  # the header on the port
    unpack(air.tuser, (empty, offered))
    beat = like(arrival)  # what joins the queue of beats
    delay(domain, (empty, air.tlast), (beat.empty, beat.last), latency)
    for slot in range(slots):
        sample, weight = beat.samples[slot], beat.weights[slot]
        value, quality = (read_field(layout, air.tdata, one.name, slot) for one in layout.fields)
        label(f"value{slot}", value)
        label(f"quality{slot}", quality)  # its SNR, or else its weight
        if is_real:
            scaler(domain, sizes, value=value, snr=quality, sample=sample, weight=weight).named(
                f"scaler{slot}"
            )
        else:
            delay(domain, (value, quality), (sample, weight), latency)
        if beat.worths:
            appraiser(domain, sizes, quality=quality, worth=beat.worths[slot]).named(
                f"appraiser{slot}"
            )
    pushed = delayed(domain, takes, latency, reset=True)  # a scaled beat reaches its queue
    new_header = delayed(domain, offered)  # the header, timed for `opens`
    is_first = delayed(domain, opens, latency - 1)  # `beat` is its burst's first
    counts = flag()  # it has a symbol
    hints = flag()  # it is a whole burst, and has none
    if beat.worths:
        meter(domain, sizes, counts=counts, hints=hints, sample=beat.worths[0], worth=worth)
    buffer(
        domain,
        _BEATS,
        latency + 1,
        room=beat_room,
        push=pushed,
        entry=beat,
        out=arriving,
        head=arrival,
    ).named("beats")
    buffer(
        domain,
        _HEADERS,
        2,
        room=header_room,
        push=opens,
        entry=new_header,
        out=heard,
        head=on_air(sizes, header),
    ).named("headers")

    @always_comb
    def steer() -> None:
        takes.next = air.tvalid and air.tready
        counts.next = pushed and beat.empty < slots
        hints.next = pushed and beat.empty >= slots and is_first and beat.last

    @always(domain.clk.posedge)
    def follow() -> None:
        air.tready.next = domain.rstn and beat_room and header_room
        opens.next = domain.rstn and takes and not in_burst
        if takes:
            in_burst.next = not air.tlast
        if not domain.rstn:
            in_burst.next = False

    return steer, follow
