"""The compiled inner loops. Importing a kernel compiles it, or loads it from Numba's cache."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# A kernel's scalar arguments travel in one array, because each argument adds to a call's time.
SETTINGS = (
    K, C, BEAM, LENGTH, CRC, CRC_START, LOOKUP3, METRIC, ERROR_BITS, MOST, CEILING, LOW, HIGH
) = range(13)  # fmt: skip
FIXED_EUCLID, FLOAT_EUCLID, HAMMING, TABLE = range(4)

# Numba renews a cached function when its own file changes, but not when a callee's file does. It
# names the cache after the function, so a digest of all these files in that name closes the gap.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]


def given(element: Any, dimensions: int = 1) -> Any:
    """Give the type of a contiguous array that a kernel only reads."""
    return numba.types.Array(element, dimensions, "C", readonly=True)


def kernel(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile an entry point that releases the GIL, cached wherever a folder can be written."""

    def compile_it(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{_DIGEST}"
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        try:
            return numba.njit(signature, cache=True, **options)(function)
        except (RuntimeError, OSError):  # no folder for the cache, or no room in it
            return numba.njit(signature, **options)(function)

    return compile_it


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It allocates nothing and counts no references."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", forceinline=True, **options)(function)
