"""The code's tree as one attempt sees it: what both reference searches ask about a level."""

import math
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinal_golden.code.affine import AffineHash, affine_hash
from spinal_golden.code.config import Config
from spinal_golden.code.doubt import may_accept
from spinal_golden.code.fano import fixed_credits, float_credits, tolls
from spinal_golden.code.frame import frame
from spinal_golden.code.lookup3 import Lookup3Hash
from spinal_golden.codec.metric import fixed_costs, float_costs, symbol_tells

Arith = Literal["fixed", "float"]


def spine_hash(config: Config) -> AffineHash | Lookup3Hash:
    """The hash that a configuration names."""
    return affine_hash(config) if config.hash == "affine" else Lookup3Hash(config.c)


class Tree:
    """The tree of a `length`-byte block, with its first symbols in transmit order.

    Fixed point takes the output of `quantise`, and floating point takes its input.
    """

    def __init__(
        self,
        config: Config,
        length: int,
        samples: ArrayLike,
        weights: ArrayLike,
        arith: Arith = "fixed",
    ) -> None:
        self.config, self.shape, self.hash = config, frame(config, length), spine_hash(config)
        self._fixed = arith == "fixed"
        self.ceiling = 2**config.path_width - 1 if self._fixed else math.inf
        dtype = np.int64 if self._fixed else np.float64
        self._symbols = np.asarray(samples, dtype), np.asarray(weights, dtype)
        self._costs = (fixed_costs if self._fixed else float_costs)(config, *self._symbols)
        self._places = np.argsort(self.shape.order)

    def groups(self, level: int) -> NDArray[np.uint8]:
        """The branches of a level, in ascending order: the groups whose known bits are 0."""
        groups = np.arange(2**self.config.k)
        return groups[groups & self.shape.known[level] == 0].astype(np.uint8)

    def score(self, level: int, spines: NDArray, start: ArrayLike = 0) -> NDArray:
        """`start` plus the cost of a level's symbols under each spine value, up to the ceiling."""
        received = self._of_level(self._costs, level)
        totals = np.zeros(len(spines), received.dtype) + start
        labels = self.hash.labels(spines, len(received)).T
        for by_label, sent in zip(received, labels, strict=True):
            totals = np.minimum(totals + by_label[sent], self.ceiling)
        return totals

    def credit(self, level: int) -> float:
        """The sum of the credits of a level's symbols, up to the ceiling."""
        total: float = 0
        for credit in self._of_level(self._credits, level).tolist():
            total = min(total + credit, self.ceiling)
        return total

    def toll(self, level: int) -> float:
        """What the stack search charges for guessing a level's free bits."""
        free = self.config.k - int(self.shape.known[level]).bit_count()
        return tolls(self.config)[free] if self._fixed else math.log(2) * free

    def accepts(self, groups: ArrayLike) -> bool:
        """Whether a whole path may be the answer."""
        return self.heard_enough and self.shape.payload(groups)[1]

    @cached_property
    def heard_enough(self) -> bool:
        """Whether the symbols can tell paths apart. If not, every CRC counts as failing."""
        tells = symbol_tells(self.config, *self._symbols, self._fixed)
        told = [self._of_level(tells, level).sum() for level in range(self.shape.levels)]
        return may_accept(self.config, self.shape.free, told)

    @cached_property
    def _credits(self) -> NDArray:
        if self._fixed:
            return fixed_credits(self.config, *self._symbols)
        return float_credits(self._costs)

    def _of_level(self, by_symbol: NDArray, level: int) -> NDArray:
        return by_symbol[self._places[level] :: self.shape.levels]
