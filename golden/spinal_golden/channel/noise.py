"""Random numbers that are a pure function of a seed, a purpose, a block and a position.

Nothing has state, so no result can depend on the order of calls, and no library's generator is
involved, so a seed names the same noise for ever. Each block has its own SplitMix64 sequence.
"""

import hashlib
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

# SplitMix64's increment, and the shift and factor of each of its rounds.
STEP = np.uint64(0x9E3779B97F4A7C15)
ROUNDS = (
    (np.uint64(30), np.uint64(0xBF58476D1CE4E5B9)),
    (np.uint64(27), np.uint64(0x94D049BB133111EB)),
)
ANGLE_BITS = 24  # of the 64 that make a normal number; the rest give its radius
RADIANS = 2 * np.pi / 2**ANGLE_BITS


@lru_cache(maxsize=64)
def _key(seed: int, purpose: str) -> np.uint64:
    digest = hashlib.shake_128(f"spinal {purpose} {seed}".encode()).digest(8)
    return np.uint64(int.from_bytes(digest, "big"))


def split_mix(states: np.uint64 | NDArray[np.uint64], indices: ArrayLike) -> NDArray[np.uint64]:
    """Output number `indices`, from 0, of SplitMix64 started at `states`."""
    word = states + (np.array(indices, np.uint64, ndmin=1) + np.uint64(1)) * STEP
    for shift, factor in ROUNDS:
        word ^= word >> shift
        word *= factor
    word ^= word >> np.uint64(31)
    return word


def block_states(seed: int, purpose: str, blocks: ArrayLike) -> NDArray[np.uint64]:
    """Where each block's sequence starts."""
    return split_mix(_key(seed, purpose), blocks)


def words(seed: int, purpose: str, blocks: ArrayLike, positions: ArrayLike) -> NDArray[np.uint64]:
    """Draw 64 random bits for each pair of a block and a position. The two broadcast."""
    return split_mix(block_states(seed, purpose, blocks), positions)


def uniform(seed: int, purpose: str, blocks: ArrayLike, positions: ArrayLike) -> NDArray:
    """Draw numbers strictly between 0 and 1."""
    return ((words(seed, purpose, blocks, positions) >> np.uint64(12)) + 0.5) * 2.0**-52


def normal(seed: int, purpose: str, blocks: ArrayLike, positions: ArrayLike) -> NDArray:
    """Draw standard normal numbers by the Box-Muller method."""
    word = words(seed, purpose, blocks, positions)
    radius = (word >> np.uint64(ANGLE_BITS)) + 0.5
    angle = (word & np.uint64(2**ANGLE_BITS - 1)) * RADIANS
    # Each step works in place, as fresh memory costs more than most of the arithmetic.
    radius *= 2.0 ** (ANGLE_BITS - 64)
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    radius *= np.cos(angle, out=angle)
    return radius


def messages(seed: int, blocks: range, length: int) -> list[bytes]:
    """Draw a random payload of `length` bytes for each block."""
    rows = words(seed, "message", np.array(blocks)[:, None], np.arange(-(-length // 8)))
    return [row.tobytes()[:length] for row in rows.astype("<u8")]
