"""The encoder's inner loop."""

import numpy as np
from numba import int64, uint8, void
from numpy.typing import NDArray

from spinal_golden.codec.kernels import CRC, CRC_START, LOOKUP3, C, K, given, kernel
from spinal_golden.codec.kernels.hashing import affine_labels, lookup3, lookup3_labels, multiply
from spinal_golden.codec.kernels.simd import keep_loops


@kernel(
    void(
        given(int64), given(int64, 2), given(int64), given(int64, 3), given(int64),
        given(uint8, 2), int64[:, ::1],
    )
)  # fmt: skip
def fill_labels(
    settings: NDArray,
    layout: NDArray,
    crc_table: NDArray,
    products: NDArray,
    branch_spines: NDArray,
    payloads: NDArray,
    sent: NDArray,
) -> None:
    """Fill each row of `sent` with whole passes of that payload's labels, in transmit order."""
    keep_loops()
    k, c, width, levels = settings[K], settings[C], settings[CRC], len(layout)
    passes = sent.shape[1] // levels
    labels = np.empty(passes, np.int64)
    for block in range(len(payloads)):
        register, spine, held, count, at = settings[CRC_START], 0, 0, 0, 0
        for level in range(levels):
            if count < k:
                # Feeding the register its own top byte shifts the CRC out, and zeros after it.
                top = register >> width - 8 & 255 if width else 0
                byte = payloads[block, at] if at < payloads.shape[1] else top
                register = register << 8 ^ crc_table[top ^ byte]
                held = held | byte << count if settings[LOOKUP3] else held << 8 | byte
                count, at = count + 8, at + 1
            count -= k
            if settings[LOOKUP3]:
                spine, held = lookup3(spine, held & (1 << k) - 1), held >> k
                lookup3_labels(spine, c, passes, labels)
            else:
                group = held >> count & (1 << k) - 1
                spine = multiply(products, np.int64(0), spine) ^ branch_spines[group]
                affine_labels(products, spine, c, passes, labels)
            for index in range(passes):
                sent[block, layout[level, 1] + index * levels] = labels[index]
