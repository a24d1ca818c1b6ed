"""The compiled inner loops. Importing a kernel compiles it, or loads it from Numba's cache."""

from typing import Any

import numba

from spinal_golden.codec.kernels.compiling import helper as helper
from spinal_golden.codec.kernels.compiling import kernel as kernel

# A kernel's scalar arguments travel in one array, because each argument adds to a call's time.
SETTINGS = (
    K, C, PATHS, CRC, CRC_START, LOOKUP3, METRIC, ERROR_BITS, MOST, CEILING, LOW, HIGH,
    HELD, STEPS, ORIGIN_BITS, BIN_SHIFT,
) = range(16)  # fmt: skip
FIXED_EUCLID, FLOAT_EUCLID, HAMMING, TABLE = range(4)


def given(element: Any, dimensions: int = 1) -> Any:
    """The type of a contiguous array that a kernel only reads."""
    return numba.types.Array(element, dimensions, "C", readonly=True)
