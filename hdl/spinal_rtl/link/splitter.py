"""From the ruling on a burst to a portion for each of its blocks."""

from dataclasses import dataclass
from itertools import accumulate

from myhdl import always, always_comb

from spinal_golden.protocol.constants import Protocol
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.queue import credit_queue, handshake
from spinal_rtl.blocks.registers import delay, delayed, held
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import extracted
from spinal_rtl.link.records import Header, Portion, Ruling, place_bits, without
from spinal_rtl.sizes import Sizes, log2

_COUNTING = Stages(subtract=1, multiply=1, add=1)


@dataclass(frozen=True)
class _Burst(Record):
    ruling: Ruling
    header: Header


@module
def symbol_count(
    domain: Domain, sizes: Sizes, *, start: Wire, stop: Wire, symbols: Wire
) -> Processes:
    """Count the symbols of a whole block between two of its subpasses, three clocks later."""
    stride, levels = sizes.config.subpasses, sizes.max_levels
    residues = sorted(range(stride), key=lambda residue: f"{residue:03b}"[::-1])
    counts = [len(range(residue, levels, stride)) for residue in residues]
    # With fewer levels than subpasses, each subpass is one symbol, and may count as a pass.
    ends = (0, *accumulate(counts)) if levels >= stride else (0, 1)
    shift, levels = log2(len(ends) - 1), ends[-1]
    first_subpass = extracted(start, 0, shift)  # within its pass
    last_subpass = extracted(stop, 0, shift)  # likewise
    before = looked_up(first_subpass, ends[:-1], len(symbols))  # that pass's symbols before it
    after = looked_up(last_subpass, ends[:-1], len(symbols))  # likewise
    passes = like(stop)  # from the one's pass to the other's
    rest = like(symbols)  # `after` less `before`, in two's complement
    late_rest = delayed(domain, rest)
    in_passes = like(symbols)  # the symbols of so many passes

    @always(domain.clk.posedge)
    def count() -> None:
        passes.next = (stop >> shift) - (start >> shift)
        rest.next = after - before
        in_passes.next = passes * levels
        symbols.next = in_passes + late_rest

    return count


@module
def splitter(
    domain: Domain,
    sizes: Sizes,
    *,
    room: Wire,
    ruled: Wire,
    ruling: Ruling,
    header: Header,
    portion_room: Wire,
    served: Wire,
    portion: Portion,
) -> Processes:
    """Tell how a burst is shared among its blocks, going through its mask at a place a clock.

    room, ruled, ruling, header:    in; one for each header, in order
    portion_room, served, portion:  out; one for each block, or one for a burst that is dropped
    """
    config, protocol = sizes.config, Protocol(sizes.config)
    block_bytes, shortest, most = config.block_bytes, protocol.coded(1), protocol.most_subpasses
    shift, odd, low_bits, pads = log2(sizes.beat), sizes.beat - 1, place_bits(sizes), shortest > 1
    whole_scale = protocol.scale(block_bytes)
    waiting = handshake()  # the queue of bursts
    entry = _Burst(ruling, without(header, "carries session number turn ends"))
    head = like(entry)  # the next burst
    credit_queue(domain, 0, room=room, push=ruled, entry=entry, out=waiting, head=head).named(
        "bursts"
    )
    current = held(domain, waiting.ready, head)  # the burst under way
    burst = current.header
    symbols = like(portion.beats)  # of each whole block
    symbol_count(domain, sizes, start=burst.start, stop=burst.stop, symbols=symbols)
    rounded = bus(len(symbols) + 1)  # up, towards a whole beat
    scale_entry = looked_up(burst.length, sizes.by_length(protocol.scale), len(portion.need))
    last_scale = delayed(domain, scale_entry)  # the notches of a subpass of the group's last block
    is_last_chance = flag()  # the blocks have no more subpasses, so all are tried
    is_taken = flag()  # a burst is taken from the queue
    is_counted = delayed(domain, is_taken, _COUNTING.latency, reset=True)
    is_busy = flag()  # a burst is under way
    scanning = flag()  # its mask is being gone through
    remaining = like(header.mask)  # its blocks from the present one up, which is bit 0
    place = like(header.last)  # of the present block
    is_last = flag()  # no block follows it
    delay(domain, (current.ruling, burst.round), (portion.ruling, portion.round))

    @always_comb
    def steer() -> None:
        waiting.ready.next = not is_busy
        is_taken.next = waiting.valid and not is_busy
        is_last.next = remaining >> 1 == 0
        rounded.next = symbols + odd

    @always(domain.clk.posedge)
    def scan() -> None:
        is_last_chance.next = burst.stop == most
        served.next = domain.rstn and scanning and portion_room and remaining[0]
        if is_counted:
            scanning.next = True
            remaining.next = burst.mask if current.ruling.keep else 1
            place.next = 0
        elif scanning and portion_room:
            scanning.next = not is_last
            remaining.next = remaining >> 1
            place.next = place + 1
        is_busy.next = is_taken or (is_busy and not (scanning and portion_room and is_last))
        if not domain.rstn:
            scanning.next = False
            is_busy.next = False

    @always(domain.clk.posedge)
    def describe() -> None:
        portion.context.next = burst.context << low_bits | place
        portion.is_last.next = is_last
        portion.beats.next = rounded[:shift]
        portion.is_padded.next = symbols & odd != 0
        if place != burst.last:
            portion.length.next = block_bytes
            portion.need.next = burst.need + whole_scale
        else:
            portion.length.next = shortest if pads and burst.length < shortest else burst.length
            portion.need.next = burst.need + last_scale
        if is_last_chance:
            portion.need.next = 0

    return steer, scan, describe
