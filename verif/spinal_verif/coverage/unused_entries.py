"""The lines that no stimulus can reach: table entries for a block that the configuration lacks."""

import re
from collections.abc import Callable

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame

UNUSED_ENTRY = "A table's entry for a length, a count of levels or known bits that no block has."

_ENTRY = re.compile(r" +(?:\d+'[db](\d+)|default): (\w+) = ")


def _used_indices(config: Config) -> dict[str, Callable[[int], bool]]:
    """For each such table, by the wire that it drives: whether some block can ask for an index."""
    shapes = [frame(config, length) for length in range(1, config.block_bytes + 1)]
    tops = {(shape.levels - 1) % config.subpasses for shape in shapes}
    masks = {int(mask) for shape in shapes for mask in shape.known}
    return {
        "longer_entry": lambda index: index % config.subpasses in tops,
        "free": lambda index: index in masks,
        "early_toll": lambda index: index in masks,
    }


def unused_entries(config: Config, source: str) -> set[int]:
    """The numbers of those lines in a core's export, from 1. A `default` is the next index."""
    is_used, index, by_length, unused = _used_indices(config), 0, False, set()
    for number, line in enumerate(source.split("\n"), 1):
        if selector := re.match(r" +case \((\w+)\)", line):
            by_length = selector[1].endswith("length")
        elif entry := _ENTRY.match(line):
            index = int(entry[1]) if entry[1] else index + 1
            if not (is_used[entry[2]](index) if entry[2] in is_used else index or not by_length):
                unused.add(number)
    return unused
