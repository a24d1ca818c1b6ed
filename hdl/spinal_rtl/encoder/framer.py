"""The framer: cut a payload, its CRC and the known zeros into k-bit groups."""

from myhdl import always, always_comb, block, concat, downrange, intbv

from spinal_golden.code.constants import constants
from spinal_rtl.blocks.ram import ram, ram_latency
from spinal_rtl.blocks.registers import carry, delay
from spinal_rtl.blocks.sequencer import ramp
from spinal_rtl.blocks.wiring import Instances, Record, Wire, bus, flag, like, named, twin
from spinal_rtl.sizes import Sizes


def framer_latency(sizes: Sizes) -> int:
    """Give the clocks from a level's step to its group."""
    return 2 + ram_latency(sizes.payload_words, sizes.config.ram_words) + 3


@block
def _append_crc(
    clk: Wire, sizes: Sizes, restart: Wire, data: Wire, is_data: Wire, group: Wire
) -> Instances:
    """Pass payload bits into the CRC, and shift the CRC out in place of all later bits.

    Zeros follow it out, which are the known bits. `restart` comes a clock before the first bits.
    """
    spec, k = constants(sizes.config).crc, sizes.config.k
    width, top, polynomial, start = spec.width, spec.width - 1, spec.polynomial, spec.start
    register, following, bits = bus(width), bus(width), bus(k)

    @always_comb
    def divide() -> None:
        state = intbv(0)[width:]
        sent = intbv(0)[k:]
        state[:] = register
        for position in downrange(k):
            sent[position] = data[position] if is_data[position] else state[top]
            if sent[position] != state[top]:
                state[:] = concat(state[top:], False) ^ polynomial
            else:
                state[:] = concat(state[top:], False)
        following.next = state
        bits.next = sent

    @always(clk.posedge)
    def shift() -> None:
        register.next = start if restart else following
        group.next = bits

    return divide, shift


@block
def framer(clk: Wire, sizes: Sizes, payload: Record, level: Record, group: Wire) -> Instances:
    """Give each level's group after `framer_latency`. A block's levels come in unbroken clocks.

    Each level reads the byte that holds its last bit. If the group starts in the byte before, the
    level before has just read that one.
    """
    config, high, byte_width = sizes.config, sizes.bit_width, sizes.byte_width
    k, mask, latency = config.k, 2**config.k - 1, ram_latency(sizes.payload_words, config.ram_words)
    position, address, octet = bus(high), twin(payload.address), bus(8)
    named_block, inside, late_inside = like(level, "context", "length"), flag(), flag()
    shift, late_shift, window, window_mask = bus(3), bus(3), bus(16), bus(16)
    data, is_data, restart = bus(k), bus(k), flag()
    parts = {
        "position": ramp(clk, level, k - 1, k, position),
        "block": carry(clk, None, level, named_block),
        "payload": ram(clk, sizes.payload_words, config.ram_words, payload, address, octet),
        "inside": delay(clk, inside, late_inside, latency),
        "shift": delay(clk, shift, late_shift, latency + 1),
    }

    @always(clk.posedge)
    def cut() -> None:
        address.next = named_block.context << byte_width | position[high:3]
        inside.next = position[high:3] < named_block.length
        shift.next = ~position[3:]
        window.next[16:8] = window[8:]
        window.next[8:] = octet if late_inside else 0
        data.next = window >> late_shift & mask

    if not config.crc:
        parts["group"] = delay(clk, data, group)
        return cut, named(parts)
    parts["restart"] = delay(clk, level.first, restart, framer_latency(sizes) - 2)
    parts["crc"] = _append_crc(clk, sizes, restart, data, is_data, group)

    @always(clk.posedge)
    def mark() -> None:
        window_mask.next[16:8] = window_mask[8:]
        window_mask.next[8:] = 255 if late_inside else 0
        is_data.next = window_mask >> late_shift & mask

    return cut, mark, named(parts)
