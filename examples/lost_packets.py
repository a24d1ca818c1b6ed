"""A sequence, a knob and bins: spinal regress --sequences examples/lost_packets.py."""

from collections.abc import Iterator

import numpy as np

from spinal_verif.env import Exchange
from spinal_verif.stimulus import Hold, Kit, Step, burst, clean, cover, knob, sequence

knob("packet_symbols", {16: 3, "4..32": 1})


@cover("decoder", bins=["retry", "payload"])
def answer(exchange: Exchange) -> str:
    return "payload" if len(exchange.outputs) > 1 else "retry"


@sequence("decoder")
def lost_packets(kit: Kit) -> Iterator[Step]:
    """A radio loses one packet of symbols in four, while the consumer is slow to start."""
    yield Hold("m_axis_msg", 500)
    for _ in range(kit.blocks):
        block = clean(kit.config, kit.payload(), passes=min(4, kit.config.max_passes))
        lost = np.arange(len(block)) // kit.draw("packet_symbols") % 4 == kit.rng.randrange(4)
        # The scoreboard works out the right answers: a sequence only makes stimulus.
        yield from burst(kit, kit.context(), block.erased(lost))
