"""The bits of a level's group that are known to be zero: the padding and the tail."""

from myhdl import always

from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Wire
from spinal_rtl.decoder.records import Level
from spinal_rtl.sizes import Sizes

KNOWN_LATENCY = 1


def free_bits(sizes: Sizes) -> list[int]:
    """For each mask of known bits, how many bits of the group are left to choose."""
    return [sizes.config.k - mask.bit_count() for mask in range(2**sizes.config.k)]


@module
def known_bits(domain: Domain, sizes: Sizes, *, level: Level, known: Wire) -> Processes:
    """Find the bits of a level's group that are known zeros.

    level:  in
    known:  out; a mask of those bits, `KNOWN_LATENCY` later
    """
    config = sizes.config
    tail, all_known = config.tail, 2**config.k - 1
    paddings = sizes.by_length(lambda length: 2 ** (-(8 * length + config.crc) % config.k) - 1)
    padding = looked_up(level.attempt.length, paddings, config.k)

    @always(domain.clk.posedge)
    def mask() -> None:
        known.next = (
            0 if level.distance > tail else (padding if level.distance == tail else all_known)
        )

    return mask
