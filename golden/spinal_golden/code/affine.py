"""The affine hash h(s, m) = A s + C m + b and its stream, drawn from the code's seed."""

import hashlib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinal_golden.code import gf2
from spinal_golden.code.config import Config
from spinal_golden.code.screening import best_draw
from spinal_golden.code.stream import stream_labels


@dataclass(frozen=True)
class AffineHash:
    """One member of the hash family. Column i of a matrix belongs to bit i of its vector."""

    nu: int
    c: int
    a_columns: tuple[int, ...]
    c_columns: tuple[int, ...]
    b: int
    taps: int

    @cached_property
    def _byte_products(self) -> list[NDArray[np.uint64]]:
        columns = np.array(self.a_columns, np.uint64)
        return [gf2.span(columns[low : low + 8]) for low in range(0, self.nu, 8)]

    @cached_property
    def _branch_products(self) -> NDArray[np.uint64]:
        return gf2.span(np.array(self.c_columns, np.uint64)) ^ np.uint64(self.b)

    def next_spines(self, spines: ArrayLike, groups: ArrayLike) -> NDArray[np.uint64]:
        """Hash spine values with k-bit groups, element by element."""
        values = np.asarray(spines, np.uint64)
        result = self._branch_products[np.asarray(groups)]
        for index, products in enumerate(self._byte_products):
            result = result ^ products[values >> np.uint64(8 * index) & np.uint64(255)]
        return result

    def labels(self, spines: ArrayLike, passes: int) -> NDArray[np.int64]:
        """Each spine value's labels for the first `passes` passes, along a new last axis."""
        return stream_labels(spines, self.taps, self.nu, self.c, passes)


def draw_words(seed: int, name: str, nu: int, words: int) -> list[int]:
    """The first nu-bit words of the stream that `name` has under a code seed."""
    data = hashlib.shake_128(f"spinal/1/{seed}/{name}".encode("ascii")).digest(8 * words)
    return [int.from_bytes(data[at : at + 8], "big") >> (64 - nu) for at in range(0, len(data), 8)]


@lru_cache(maxsize=64)
def _draw(config: Config) -> AffineHash:
    seed, nu, k = config.code_seed, config.nu, config.k
    tries = (draw_words(seed, f"A{attempt}", nu, nu) for attempt in count())
    a_columns = next(columns for columns in tries if gf2.independent(columns))
    taps = draw_words(seed, "taps", nu, 1)[0] | 1 << (nu - 1)
    draws = np.array(draw_words(seed, "C", nu, config.screen * k), np.uint64).reshape(-1, k)
    c_columns = draws[best_draw(config, draws, taps)].tolist()
    b = draw_words(seed, "b", nu, 1)[0]
    return AffineHash(nu, config.c, tuple(a_columns), tuple(c_columns), b, taps)


@lru_cache(maxsize=256)
def affine_hash(config: Config) -> AffineHash:
    """The hash that a configuration names."""
    keys = ("k", "nu", "c", "mapping", "beta", "code_seed", "screen")
    return _draw(Config(**{key: getattr(config, key) for key in keys}))
