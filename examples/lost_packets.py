"""A new sequence: spinal regress --sequences examples/lost_packets.py --test '*lost_packets'."""

from collections.abc import Iterator

import numpy as np

from spinal_verif.stimulus import Hold, Kit, Step, burst, clean, sequence


@sequence("decoder")
def lost_packets(kit: Kit) -> Iterator[Step]:
    """A radio loses one packet of 16 symbols in four, while the consumer is slow to start."""
    yield Hold("m_axis_msg", 500)
    for _ in range(kit.blocks):
        block = clean(kit.config, kit.payload(), passes=min(4, kit.config.max_passes))
        lost = np.arange(len(block)) // 16 % 4 == kit.rng.randrange(4)
        # The scoreboard works out the right answers: a sequence only makes stimulus.
        yield from burst(kit, kit.context(), block.erased(lost))
