"""What the receiver has heard, in notches: logarithms with 16 to the octave."""

from myhdl import always, always_comb

from spinal_golden.protocol.constants import NOTCHES
from spinal_golden.protocol.worth_tables import (
    MANTISSA_BITS,
    MANTISSAS,
    METER_BITS,
    USUAL_BITS,
    worths,
)
from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect, extracted, tie
from spinal_rtl.sizes import Sizes, log2


def _padded_width(width: int) -> int:
    return max(width, MANTISSA_BITS + 1)


def logarithm_latency(width: int) -> int:
    return log2(_padded_width(width)) + 1


@block
def _shift_up(
    domain: Domain, bits: int, value: Wire, octave: Wire, higher: Wire, lower: Wire
) -> Processes:
    """Shift a value up by so many bits if they are all 0, and take them from its octave."""
    rest = len(value) - bits

    @always(domain.clk.posedge)
    def registers() -> None:
        higher.next = value << bits if value[:rest] == 0 else value
        lower.next = octave - bits if value[:rest] == 0 else octave

    return registers


@module
def logarithm(domain: Domain, *, value: Wire, notches: Wire) -> Processes:
    """Work out a value's notches, `logarithm_latency` later. Those of 0 are 0."""
    width = _padded_width(len(value))
    top, steps = width - 1, log2(width)
    values = [bus(width) for _ in range(steps + 1)]  # shifted up until the highest bit is set
    octaves = [bus(steps) for _ in range(steps + 1)]  # the place that this bit had
    connect(value, values[0])
    tie(top, octaves[0])
    for step in range(steps):
        bits = 2 ** (steps - 1 - step)
        _shift_up(domain, bits, values[step], octaves[step], values[step + 1], octaves[step + 1])
    normal, octave = values[-1], octaves[-1]
    fraction = extracted(normal, top - MANTISSA_BITS, MANTISSA_BITS)  # the bits after the highest
    mantissa = looked_up(fraction, MANTISSAS, log2(NOTCHES))  # their notches

    @always(domain.clk.posedge)
    def join() -> None:
        notches.next = octave * NOTCHES | mantissa if normal[top] else 0

    return join


@module
def meter(
    domain: Domain, sizes: Sizes, *, counts: Wire, hints: Wire, sample: Wire, worth: Wire
) -> Processes:
    """Tell what a symbol is worth now, from the sum over each run of 512 beats.

    counts, sample:  in; the worth of a beat's first symbol
    hints:           in; `sample` is a poll's, which stands in until a run has been summed
    worth:           out; in notches; a fade may end, so in one it is halfway to the usual worth
    """
    best, sign = max(worths(sizes.config)) << METER_BITS, len(sample) + METER_BITS
    last_beat, sign_bits = 2**METER_BITS - 1, 2**sign - 2 ** (sign - USUAL_BITS)
    total = bus(sign)  # over the run so far
    beats = bus(METER_BITS)  # in the run so far
    closes = flag()  # a run has just ended, and `total` is its sum
    now = like(total)  # the last run's sum
    usual = like(total)  # a slow mean of those
    has_measured = flag()  # a run has been summed since the reset
    is_new = flag()  # `now` has just changed
    follows = flag()  # `usual` is to follow it
    was_following = delayed(domain, follows)
    difference = bus(sign + 1)  # `now` less `usual`, in two's complement
    change = like(total)  # its share that `usual` takes, likewise
    both = bus(sign + 1)  # the sum of the two
    mean = like(sample)  # the worth of one symbol
    logarithm(domain, value=mean, notches=worth)

    @always_comb
    def share() -> None:
        change.next = difference[sign:USUAL_BITS] | (sign_bits if difference[sign] else 0)

    @always(domain.clk.posedge)
    def add() -> None:
        closes.next = domain.rstn and counts and beats == last_beat
        if counts:
            total.next = sample if beats == 0 else total + sample
        beats.next = beats + counts if domain.rstn else 0

    @always(domain.clk.posedge)
    def follow() -> None:
        is_new.next = domain.rstn and closes
        follows.next = domain.rstn and is_new
        difference.next = now - usual
        both.next = now + usual
        # It holds until `usual` has followed `now`.
        if not (is_new or follows or was_following):
            mean.next = both[: METER_BITS + 1] if difference[sign] else now[:METER_BITS]
        if not domain.rstn:
            now.next = best
            usual.next = best
        elif closes:
            now.next = total
            if not has_measured:
                usual.next = total
        elif follows:
            usual.next = usual + change
        elif hints and sample != 0 and not has_measured:
            now.next = sample << METER_BITS
            usual.next = sample << METER_BITS
        has_measured.next = domain.rstn and (has_measured or closes)

    return share, add, follow
