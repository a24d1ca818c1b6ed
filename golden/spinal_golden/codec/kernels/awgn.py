"""Gaussian noise and quantising in one loop, with no array between them."""

import math

import numpy as np
from numba import float64, int64, uint64, void
from numpy.typing import NDArray

from spinal_golden.channel.noise import ANGLE_BITS, RADIANS, ROUNDS, STEP
from spinal_golden.codec.kernels import given, helper, kernel
from spinal_golden.codec.kernels.simd import item

# A cosine takes as long as all the rest. So an angle is cut in two, and each half is looked up.
_HALF = ANGLE_BITS // 2
_FINE = RADIANS * np.arange(2**_HALF)
TURNS = np.array([[np.cos(angles), np.sin(angles)] for angles in (_FINE * 2**_HALF, _FINE)])


@helper
def _split_mix(state: np.uint64, index: int) -> np.uint64:
    word = state + np.uint64(index + 1) * STEP
    for shift, factor in ROUNDS:
        word = (word ^ word >> shift) * factor
    return word ^ word >> np.uint64(31)


@kernel(
    void(
        given(float64, 3), given(float64), float64, float64, int64,
        given(uint64), given(int64), given(int64, 2), int64[:, ::1],
    )
)  # fmt: skip
def fill_samples(
    turns: NDArray,
    points: NDArray,
    root_snr: float,
    scale: float,
    limit: int,
    states: NDArray,
    positions: NDArray,
    labels: NDArray,
    samples: NDArray,
) -> None:
    """Do `Awgn.carry` and `quantise` for a row of labels from each block. `turns` is `TURNS`."""
    for row in range(len(states)):
        for column in range(len(positions)):
            word = _split_mix(states[row], positions[column])
            fraction = (np.int64(word >> np.uint64(ANGLE_BITS)) + 0.5) * 2.0 ** (ANGLE_BITS - 64)
            coarse, fine = np.int64(word) >> _HALF & 2**_HALF - 1, np.int64(word) & 2**_HALF - 1
            cosine = turns[0, 0, coarse] * turns[1, 0, fine]
            cosine -= turns[0, 1, coarse] * turns[1, 1, fine]
            noise = math.sqrt(-2 * math.log(fraction)) * cosine
            value = noise / root_snr + item(points, labels[row, column])
            samples[row, column] = min(max(np.rint(value * scale), -limit), limit - 1)
