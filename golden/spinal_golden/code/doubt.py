"""Whether an attempt has heard enough to tell paths apart.

Where paths tie, the search keeps those with the lowest groups. Such paths are far from random,
and some of them satisfy the CRC every time. So an attempt counts the bits that its symbols cannot
have settled, and accepts no path if too many are left.
"""

from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache

from spinal_golden.code.config import MAX_WEIGHT, Config
from spinal_golden.code.costs import cost_table


@lru_cache(maxsize=64)
def tells_table(config: Config) -> tuple[int, ...]:
    """The most bits that one symbol can settle: by weight, or by sample for `table`.

    A symbol of weight 0 settles none, whatever its sample.
    """
    if config.metric == "table":
        most = min(config.c, config.sample_width)
        return tuple(most if min(row) < max(row) else 0 for row in cost_table(config))
    weights = range(1, MAX_WEIGHT + 1)
    if config.metric == "hamming":
        return (0, *(config.c for _ in weights))
    # A low weight shifts the error's low bits away.
    kept = (config.sample_bits - 1 - (MAX_WEIGHT - weight) // 2 for weight in weights)
    return (0, *(min(config.c, max(1, bits)) for bits in kept))


def held_bits(config: Config) -> int:
    """The bits of doubt that the search can carry, by keeping every path that they allow."""
    return (config.paths - 1).bit_length()


def doubts(config: Config, free: Iterable[int], told: Iterable[int]) -> Iterator[int]:
    """The doubt after each level, from its free bits and the sum of what its symbols tell."""
    doubt, held = 0, held_bits(config)
    for guessed, settled in zip(free, told, strict=True):
        # Once ties have overflowed the search, only many heard levels make up for that.
        floor = doubt - (config.k + 1) // 2 if doubt > held else 0
        doubt = max(0, floor, doubt + guessed - settled)
        yield doubt


def may_accept(config: Config, free: Collection[int], told: Collection[int]) -> bool:
    """Whether an attempt may accept a path: see `doubts` for the arguments."""
    *_, doubt = doubts(config, free, told)
    # Other levels can pin an unheard one down only if they have bits to spare.
    unheard = any(guessed and not settled for guessed, settled in zip(free, told, strict=True))
    pinned = not unheard or sum(told) > sum(free)
    return bool(pinned and doubt <= max(held_bits(config), config.k))
