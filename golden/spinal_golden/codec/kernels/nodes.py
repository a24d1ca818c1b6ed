"""What both stack kernels share: the node that each step writes, and the way back through them.

An entry's `origin` is the step that made it, counted down from the last, times 2^k, plus its
group. So of two entries with one cost, that with the lower origin comes first.
"""

from numpy.typing import NDArray

from spinal_golden.codec.kernels import LOOKUP3, STEPS, K, helper
from spinal_golden.codec.kernels.simd import item, keep_loops

# A node's fields: what its children's spine values are made from, its path's CRC syndrome, its
# level, and the origin of the entry that it came from. Nodes are stored last step first.
SHARED, SYNDROME, LEVEL, ORIGIN = range(4)
FIELDS = 4


@helper
def spell(settings: NDArray, nodes: NDArray, step: int, groups: NDArray, payload: NDArray) -> None:
    """Write the payload of the path that a step worked on, filled up with zeros."""
    keep_loops()
    k, node = settings[K], settings[STEPS] - 1 - step
    depth = item(nodes, FIELDS * node + LEVEL)
    for level in range(depth - 1, -1, -1):
        origin = item(nodes, FIELDS * node + ORIGIN)
        node, groups[level] = origin >> k, origin & (1 << k) - 1
    held = count = level = 0
    for at in range(len(payload)):
        while count < 8:
            group = item(groups, level) if level < depth else 0
            held = held | group << count if settings[LOOKUP3] else held << k | group
            count, level = count + k, level + 1
        count -= 8
        if settings[LOOKUP3]:
            payload[at], held = held, held >> 8
        else:
            payload[at] = held >> count
