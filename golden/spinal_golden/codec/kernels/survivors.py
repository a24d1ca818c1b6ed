"""What both beam kernels share: how many survive a level, and the payload that they spell."""

from numpy.typing import NDArray

from spinal_golden.codec.kernels import CRC, LOOKUP3, K, helper
from spinal_golden.codec.kernels.simd import item, keep_loops


@helper
def children(parents: int, k: int, known: int, beam: int) -> int:
    """Count the children that survive a level whose known bits are the mask `known`."""
    free = (1 << k) - 1 ^ known
    while free:
        parents, free = 2 * parents, free & free - 1
    return parents if parents < beam else beam


@helper
def best_checked(settings: NDArray, syndromes: NDArray, origins: NDArray, survivors: int) -> int:
    """The rank of the best survivor whose CRC holds, or -1.

    `origins[level, rank]` is the rank of a survivor's parent, times 2^k, plus its branch.
    """
    keep_loops()
    k, levels = settings[K], origins.shape[0]
    for survivor in range(survivors if settings[CRC] else 0):
        rank, syndrome = survivor, item(syndromes, levels << k)
        for level in range(levels - 1, -1, -1):
            origin = item(origins, level * origins.shape[1] + rank)
            rank = origin >> k
            syndrome ^= item(syndromes, (level << k) + (origin & (1 << k) - 1))
        if not syndrome:
            return survivor
    return -1


@helper
def trace_back(settings: NDArray, origins: NDArray, rank: int, data: NDArray) -> None:
    """Spell a survivor's path into `data`, which needs a byte for each level, and two more."""
    keep_loops()
    k, levels, little = settings[K], origins.shape[0], settings[LOOKUP3]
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
