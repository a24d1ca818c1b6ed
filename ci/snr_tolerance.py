"""What each search loses when its weights come from a wrong SNR: the datasheet's table."""

from dataclasses import dataclass

import numpy as np
from measuring import header, show

from spinal_golden.channel.models import Awgn, Indices, Received
from spinal_golden.channel.noise import messages
from spinal_golden.code.config import PRESETS, Config
from spinal_golden.link.link import Link
from spinal_golden.link.policy import Policy

BLOCKS = 500
ERRORS_DB = (-6, -3, 0, 3, 6, 9, 12)


@dataclass(frozen=True, eq=False)
class Misjudged(Awgn):
    """Gaussian noise, whose SNR the receiver takes to be `error_db` higher."""

    error_db: float

    def carry(
        self, config: Config, seed: int, blocks: Indices, positions: Indices, labels: Indices
    ) -> Received:
        values, snr = super().carry(config, seed, blocks, positions, labels)
        return values, snr * 10 ** (self.error_db / 10)


def measure(preset: str, snr_db: float, error_db: float) -> tuple[float, float]:
    """The fraction of capacity with an attempt after every subpass, and its standard error."""
    config = PRESETS[preset]
    link = Link(config, Misjudged("misjudged", snr_db, error_db), 1, Policy("every"))
    blocks = link.carry(messages(1, range(BLOCKS), config.block_bytes))
    bits, capacity = np.array(
        [(8 * len(one.sent) * (one.received == one.sent), one.capacity) for one in blocks]
    ).T
    fraction = bits.sum() / capacity.sum()
    return fraction, (bits - fraction * capacity).std() * BLOCKS**0.5 / capacity.sum()


if __name__ == "__main__":
    header("search", "true SNR", *(f"{error:+} dB" for error in ERRORS_DB), "standard error")
    for preset in "fast", "stack":
        for snr_db in 0, 9:  # each is the middle of a weight's step
            fractions, errors = zip(*(measure(preset, snr_db, e) for e in ERRORS_DB), strict=True)
            show(preset, f"{snr_db} dB", *fractions, max(errors))
