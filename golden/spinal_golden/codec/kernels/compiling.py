"""Compiling the kernels with Numba, through a cache on disk that is checked before it is read."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from spinal_golden.support.seal import guarded

# Numba renews a cached function when its own file changes, but not when a callee's file does. It
# names the cache after the function, so a digest of all these files in that name closes the gap.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]

# The kernels hold LLVM code, which plain Python cannot run, and have no use for bounds checks.
_NEEDED_SETTINGS = {"DISABLE_JIT": 0, "BOUNDSCHECK": None}


@contextmanager
def _needed_settings() -> Iterator[None]:
    """Overrule the Numba settings of a program that imports us, for our functions alone."""
    before = {name: getattr(numba.config, name) for name in _NEEDED_SETTINGS}
    vars(numba.config).update(_NEEDED_SETTINGS)
    try:
        yield
    finally:
        vars(numba.config).update(before)


class _QuickCache(FunctionCache):
    """Loads machine code without first importing all that Numba can compile, which takes seconds.

    A kernel that is not in the cache makes Numba import all that anyway.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)


def _through_cache(function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Any:
    name = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
    function.__qualname__ += f"_{_DIGEST}"
    folder = Path(str(numba.njit(cache=True)(function).stats.cache_path))
    for outdated in folder.glob(f"{name}_{'[0-9a-f]' * len(_DIGEST)}[-.]*"):
        if _DIGEST not in outdated.name:
            with suppress(OSError):
                outdated.unlink()
    # Numba would run damaged machine code, and stops at a damaged index.
    with guarded(folder / f"{name}_{_DIGEST}.seal", f"{name}_{_DIGEST}-*.nb[ic]"):
        dispatcher = numba.njit(cache=True, **options)(function)
        if hasattr(FunctionCache, "_load_overload"):
            dispatcher._cache = _QuickCache(function)
        dispatcher.compile(signature)
        dispatcher.disable_compile()
        return dispatcher


def kernel(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile an entry point that releases the GIL, cached wherever a folder can be written."""

    def compile_it(function: Callable[..., Any]) -> Any:
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        with _needed_settings():
            try:
                return _through_cache(function, signature, options)
            except (RuntimeError, OSError):  # no folder for the cache, or no room in it
                return numba.njit(signature, **options)(function)

    return compile_it


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It allocates nothing and counts no references."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    with _needed_settings():
        return numba.njit(error_model="numpy", forceinline=True, **options)(function)
