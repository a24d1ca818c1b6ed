"""Whether a limit of the stack search decided an attempt: would the answer differ without it?"""

import math
from copy import copy
from dataclasses import replace

from spinal_golden.code.config import RANGES, Config
from spinal_golden.codec.stack_search import stack_steps
from spinal_golden.codec.tree import Tree
from spinal_verif.model.received import Received

LIMITS = ("full", "effort_spent", "dropped", "saturated_cost", "saturated_credit")


def _answer(tree: Tree) -> tuple[float, object]:
    """What the ports show: the cost, and the path if it is accepted."""
    *_, last = stack_steps(tree)
    return last.spent, last.accepted and last.path.groups


def _one_more(config: Config, key: str, value: int) -> Config:
    return replace(config, **{key: min(value + 1, RANGES[key][1])})  # type: ignore[arg-type]


def limit_decides(config: Config, heard: Received, limit: str) -> bool:
    """Search again with one more entry or step, or without the ceiling in one of its three uses."""
    if limit in ("full", "effort_spent"):
        key, value = ("stack", config.stack) if limit == "full" else ("effort", config.max_steps)
        usual, wider = heard.attempt(config), heard.attempt(_one_more(config, key, value))
        return (usual.cost, usual.crc_holds) != (wider.cost, wider.crc_holds)
    tree = heard.tree(config)
    endless, mixed = copy(tree), copy(tree)
    endless.ceiling = math.inf
    vars(mixed).update(
        ceiling=(endless if limit == "dropped" else tree).ceiling,
        score=(endless if limit == "saturated_cost" else tree).score,
        credit=(endless if limit == "saturated_credit" else tree).credit,
    )
    return _answer(mixed) != _answer(tree)
