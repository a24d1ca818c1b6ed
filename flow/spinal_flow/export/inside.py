"""What the datasheet shows of a core's inside: its tree of modules, and its memories."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from spinal_rtl.export import Instance, Memory


def _rows(parent: Instance, margin: str, drawn: set[str]) -> Iterator[tuple[str, str]]:
    """The rows under an instance: a branch with its label, and the module."""
    twins: dict[str, list[Instance]] = defaultdict(list)
    for child in parent.children:
        twins[child.module].append(child)
    for number, (first, *others) in enumerate(twins.values(), 1):
        branch, below = ("`-- ", "    ") if number == len(twins) else ("|-- ", "|   ")
        more = f" and {len(others)} more" if others else ""
        repeated = first.module in drawn and first.children
        yield (
            f"{margin}{branch}{first.name}{more}",
            first.module + (", as above" if repeated else ""),
        )
        drawn.add(first.module)
        if not repeated:
            yield from _rows(first, margin + below, drawn)


def drawing(top: Instance) -> str:
    """The tree as text. Siblings of one module share a row, and each module is opened once."""
    rows = list(_rows(top, "", set()))
    width = max((len(label) for label, _ in rows), default=0)
    return "\n".join([top.module, *(f"{label:{width}}  {module}" for label, module in rows)])


def summaries(top: Instance) -> dict[str, str]:
    """What each module of a tree is for, in the order of the drawing."""
    found = {top.module: top.summary}
    for child in top.children:
        found |= summaries(child)
    return found


def alike(memories: Iterable[Memory]) -> list[tuple[Memory, int]]:
    """Count memories of one size whose paths differ only in numbers, which then become `*`."""
    groups: dict[Memory, list[Memory]] = defaultdict(list)
    for memory in memories:
        groups[replace(memory, name=re.sub(r"\d+", "*", memory.name))].append(memory)
    return [
        (pattern if len(group) > 1 else group[0], len(group)) for pattern, group in groups.items()
    ]


def tile_words(memories: Iterable[Memory]) -> int:
    """The words of the largest tile, or 0 if no RAM is cut into tiles."""
    return max((memory.words for memory in memories if "u_tile" in memory.name), default=0)
