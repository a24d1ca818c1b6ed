"""From sent labels, through a channel, to the samples and weights that the decoder takes."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from spinal_golden.channel.models import Awgn, Channel, Received
from spinal_golden.channel.noise import block_states
from spinal_golden.code.config import Config
from spinal_golden.code.constellation import unit_points
from spinal_golden.code.costs import sample_rms
from spinal_golden.codec.metric import quantise, quantise_rows
from spinal_golden.codec.reference import Arith

# Takes a column of blocks, a row of positions and their labels. The weights may need broadcasting.
HearTable = Callable[[NDArray, NDArray, NDArray], Received]


def hear(
    config: Config,
    channel: Channel,
    seed: int,
    arith: Arith,
    blocks: NDArray,
    positions: NDArray,
    labels: NDArray,
) -> Received:
    """Carry symbols as `Channel.carry` does, and quantise them for fixed point."""
    values, reliabilities = channel.carry(config, seed, blocks, positions, labels)
    if arith == "fixed":
        return quantise_rows(config, values, reliabilities)
    return values, np.broadcast_to(reliabilities, values.shape)


@lru_cache(maxsize=16)
def table_hearer(config: Config, channel: Channel, seed: int, arith: Arith) -> HearTable:
    """`hear` for tables of symbols. At a constant SNR a compiled kernel gives the same, sooner."""
    if type(channel) is not Awgn or config.metric != "euclid" or arith != "fixed":
        return partial(hear, config, channel, seed, arith)
    from spinal_golden.codec.kernels.awgn import TURNS, fill_samples

    snr, limit = 10 ** (channel.level / 10), 2 ** (config.sample_bits - 1)
    settings = TURNS, unit_points(config), np.sqrt(snr), sample_rms(config), limit
    weights = quantise(config, [0.0], snr)[1]

    def hear_table(blocks: NDArray, positions: NDArray, labels: NDArray) -> Received:
        samples, states = np.empty(labels.shape, np.int64), block_states(seed, "noise", blocks)
        fill_samples(*settings, states.ravel(), positions, labels, samples)
        return samples, weights

    return hear_table
