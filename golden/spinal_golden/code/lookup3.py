"""The hash of the code's authors, built on the last mix of Bob Jenkins' lookup3."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

START = 0xDEADBEEF
# A spine value's word j + 1 is its hash with FIRST_SALT + j * SALT_STEP.
FIRST_SALT = 3610617884
SALT_STEP = 3243335647
_WORD = np.uint64(2**32 - 1)
# Each step is (x, y, r) for x = (x XOR y) - rotl(y, r), on the words 0, 1 and 2.
_STEPS = ((2, 1, 14), (0, 2, 11), (1, 0, 25), (2, 1, 16), (0, 2, 4), (1, 0, 14), (2, 1, 24))


@dataclass(frozen=True)
class Lookup3Hash:
    """It has no constants to draw: `code_seed` and `screen` do not change it."""

    c: int

    def next_spines(self, spines: ArrayLike, groups: ArrayLike) -> NDArray[np.uint64]:
        """Hash spine values with groups, element by element."""
        start = np.asarray(spines, np.uint64) + np.uint64(START) & _WORD
        words = [start, start + np.asarray(groups, np.uint64) & _WORD, start]
        for x, y, turn in _STEPS:
            turned = (words[y] << np.uint64(turn) | words[y] >> np.uint64(32 - turn)) & _WORD
            words[x] = (words[x] ^ words[y]) + np.uint64(2**32) - turned & _WORD
        return words[2]

    def labels(self, spines: ArrayLike, passes: int) -> NDArray[np.int64]:
        """Each spine value's labels for the first `passes` passes, along a new last axis."""
        values, index = np.asarray(spines, np.uint64)[..., None], np.arange(passes)
        salts = (FIRST_SALT + SALT_STEP * (index // 2 - 1)) % 2**32
        words = np.where(index < 2, values, self.next_spines(values, salts)).astype(np.int64)
        return words >> np.where(index % 2, 0, 16) & 2**self.c - 1
