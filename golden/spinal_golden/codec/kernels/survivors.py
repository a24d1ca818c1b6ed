"""What both beam kernels share: how many survive a level, and the payload that they spell."""

from numpy.typing import NDArray

from spinal_golden.codec.kernels import CRC, CRC_START, LENGTH, LOOKUP3, K, helper
from spinal_golden.codec.kernels.simd import item, keep_loops


@helper
def children(parents: int, k: int, known: int, beam: int) -> int:
    """Count the children that survive a level whose known bits are the mask `known`."""
    free = (1 << k) - 1 ^ known
    while free:
        parents, free = 2 * parents, free & free - 1
    return parents if parents < beam else beam


@helper
def trace_back(
    settings: NDArray, crc_table: NDArray, origins: NDArray, survivors: int, data: NDArray
) -> int:
    """Spell into `data` the best of the first `survivors` whose CRC holds, and return its rank.

    If there is none, spell the best of all and return -1. `origins[level, rank]` is the rank of a
    survivor's parent, times 2^k, plus its branch. `data` needs a byte for each level, and two more.
    """
    keep_loops()
    k, width, levels = settings[K], settings[CRC], origins.shape[0]
    little = settings[LOOKUP3]
    tries = survivors if width else 0
    for turn in range(tries + 1):
        rank = turn if turn < tries else 0
        # The path is read from its end, so bits gather in `held` until they make a byte.
        byte = levels * k + 7 >> 3
        held, count = 0, 8 * byte - levels * k
        for level in range(levels - 1, -1, -1):
            origin = item(origins, level * origins.shape[1] + rank)
            rank, branch = origin >> k, origin & (1 << k) - 1
            count += k
            if little:
                held = held << k | branch
            else:
                held |= branch << count - k
            if count >= 8:
                byte, count = byte - 1, count - 8
                if little:
                    data[byte] = held >> count
                else:
                    data[byte] = held
                    held >>= 8
        if turn < tries:
            # A message followed by its own CRC leaves the register at zero.
            register = settings[CRC_START]
            for at in range(settings[LENGTH] + (width >> 3)):
                register = register << 8 ^ item(crc_table, (register >> width - 8 ^ data[at]) & 255)
            if not register & (1 << width) - 1:
                return turn
    return -1
