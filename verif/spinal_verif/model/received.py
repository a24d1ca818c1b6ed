"""What a decoder has received of one block."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.codec.decoder import decode
from spinal_golden.codec.reference import Attempt
from spinal_golden.codec.tree import Tree


@dataclass(frozen=True)
class Received:
    """The first symbols of a block, in transmit order, as the decoder takes them."""

    length: int
    samples: NDArray[np.int64]
    weights: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, part: slice) -> "Received":
        return Received(self.length, self.samples[part], self.weights[part])

    @property
    def fields(self) -> dict[str, NDArray[np.int64]]:
        """The symbols, by the names of their fields in a beat."""
        return {"sample": self.samples, "weight": self.weights}

    def attempt(self, config: Config) -> Attempt:
        return decode(config, self.length, self.samples, self.weights)

    def tree(self, config: Config) -> Tree:
        """What the reference searches take."""
        return Tree(config, self.length, self.samples, self.weights)

    def followed_by(self, samples: NDArray[np.int64], weights: NDArray[np.int64]) -> "Received":
        more = np.concatenate((self.samples, samples)), np.concatenate((self.weights, weights))
        return Received(self.length, *more)

    def levels(self, config: Config) -> NDArray[np.int64]:
        """The level of each symbol."""
        return np.resize(frame(config, self.length).order, len(self))

    def erased(self, where: NDArray[np.bool_]) -> "Received":
        return replace(self, weights=np.where(where, 0, self.weights))
