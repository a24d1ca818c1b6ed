"""What the export tells of a core's insides: its tree of instances, and its memories."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Memory:
    """A RAM, or a register file, whose read takes no clock. `name` is its path from the top."""

    name: str
    words: int
    width: int
    registered: bool  # true for a RAM
    output_register: bool = False  # a read takes two clocks


@dataclass(frozen=True)
class Instance:
    """A node of the tree. `summary` is the first paragraph of its module's header comment."""

    name: str
    module: str
    summary: str
    children: tuple["Instance", ...] = ()


def read_tree(node: dict[str, Any]) -> Instance:
    """Undo `dataclasses.asdict`."""
    children = tuple(map(read_tree, node["children"]))
    return Instance(node["name"], node["module"], node["summary"], children)
