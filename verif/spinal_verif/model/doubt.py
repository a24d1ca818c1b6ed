"""How much doubt an attempt is left with, as the coverage and the stimulus need to know it."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code.config import MAX_WEIGHT, Config
from spinal_golden.code.doubt import doubts, held_bits, tells_table
from spinal_golden.code.frame import frame
from spinal_golden.codec.metric import symbol_tells
from spinal_golden.codec.stack_search import stack_steps
from spinal_verif.model.first_release import attempt_without_doubt
from spinal_verif.model.received import Received


def doubt_limit(config: Config) -> int:
    """The most doubt with which an attempt may accept a path."""
    return max(held_bits(config), config.k)


def told_by_level(config: Config, heard: Received) -> NDArray[np.int64]:
    """For each level, the most bits that its symbols can settle."""
    tells = symbol_tells(config, heard.samples, heard.weights, True)
    levels = frame(config, heard.length).levels
    return np.bincount(heard.levels(config), tells, levels).astype(np.int64)


def doubt_by_level(config: Config, length: int, told: NDArray[np.int64]) -> list[int]:
    return list(doubts(config, frame(config, length).free.tolist(), told.tolist()))


def crc_holds_in_vain(config: Config, heard: Received) -> bool:
    """Say whether an attempt that doubt has refused met a whole path whose CRC holds."""
    if config.search == "beam":
        return attempt_without_doubt(config, heard).crc_holds
    shape = (tree := heard.tree(config)).shape
    paths = (step.path.groups for step in stack_steps(tree))
    return any(len(path) == shape.levels and shape.payload(path)[1] for path in paths)


class Cut(NamedTuple):
    """A one-byte block that is heard well before `level`, faintly there, and not at all after."""

    doubt: int
    level: int
    symbols: int  # of that level
    weight: int  # of those symbols


@lru_cache(maxsize=64)
def cuts_at_limit(config: Config) -> tuple[Cut, Cut]:
    """Find the cuts that leave the most doubt within the limit, and the least over it."""
    shape, table, cuts = frame(config, 1), tells_table(config), []
    weights = {max(table): MAX_WEIGHT}  # by what they tell
    if config.metric == "euclid":
        weights = {tells: weight for weight, tells in enumerate(table) if weight}
    counts = range(min(config.k, config.max_passes) + 1)
    for level, count, tells in product(range(shape.levels), counts, weights):
        told = np.where(np.arange(shape.levels) < level, config.k, 0)
        told[level] = count * tells
        cuts.append(Cut(doubt_by_level(config, 1, told)[-1], level, count, weights[tells]))
    limit = doubt_limit(config)
    within = max(cut for cut in cuts if cut.doubt <= limit)
    return within, min((cut for cut in cuts if cut.doubt > limit), default=within)
