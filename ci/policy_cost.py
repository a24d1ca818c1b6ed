"""The rate that the default policy loses against an attempt after every subpass."""

import math
from typing import NamedTuple

import numpy as np

from spinal_golden.channel.noise import messages
from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import PRESETS
from spinal_golden.link.link import Link
from spinal_golden.link.policy import Policy

# The adaptive policy's first plans come from a handful of blocks. A standard error over blocks
# cannot describe their luck, so they are left out.
WARM_UP = 256


class PolicyCost(NamedTuple):
    lost: float  # as a share of `every`'s rate
    stderr: float
    every: float  # attempts a block
    adaptive: float


def policy_cost(channel: str, blocks: int, seed: int = 1) -> PolicyCost:
    """Run both policies on `fast` with the same blocks and noise, which makes the error small."""
    payloads = messages(seed, range(WARM_UP + blocks), PRESETS["fast"].block_bytes)
    every, adaptive = (
        Link(PRESETS["fast"], parse_channel(channel), seed, Policy(name))
        for name in ("every", "adaptive")
    )
    runs = every.carry(payloads[WARM_UP:], first=WARM_UP), list(adaptive.carry(payloads))[WARM_UP:]
    # A rate is bits over symbols, and an undecoded block brings no bits.
    (every_bits, every_symbols, every_attempts), (bits, symbols, attempts) = (
        np.array([(one.received == one.sent, one.symbols, one.attempts) for one in run]).T
        for run in runs
    )
    kept = bits.sum() / symbols.sum() / (every_bits.sum() / every_symbols.sum())
    # Each block's share in the relative error of that ratio of four sums.
    shares = bits / bits.mean() - symbols / symbols.mean()
    shares -= every_bits / every_bits.mean() - every_symbols / every_symbols.mean()
    return PolicyCost(
        lost=1 - kept,
        stderr=kept * shares.std(ddof=1) / math.sqrt(blocks),
        every=every_attempts.mean(),
        adaptive=attempts.mean(),
    )
