"""The endless stream of a spine value: its own bits, then those of a shift register."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray


@lru_cache(maxsize=64)
def stream_masks(taps: int, nu: int, bits: int) -> tuple[int, ...]:
    """The masks for which bit t of the stream of s is the parity of `s & masks[t]`."""
    masks = [1 << (nu - 1 - t) for t in range(nu)]
    ages = [age for age in range(nu) if taps >> age & 1]
    while len(masks) < bits:
        mask = 0
        for age in ages:
            mask ^= masks[-1 - age]
        masks.append(mask)
    return tuple(masks[:bits])


def stream_labels(spines: ArrayLike, taps: int, nu: int, c: int, passes: int) -> NDArray[np.int64]:
    """Cut each spine value's stream into c-bit labels, along a new last axis of `passes`."""
    values = np.asarray(spines, np.uint64)
    masks = np.array(stream_masks(taps, nu, passes * c), np.uint64).reshape(passes, c)
    labels = np.zeros((*values.shape, passes), np.int64)
    for bit in range(c):
        labels = labels << 1 | np.bitwise_count(values[..., None] & masks[:, bit]) & 1
    return labels
