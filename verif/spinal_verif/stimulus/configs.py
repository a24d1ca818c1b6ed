"""Random configurations."""

import math
import random
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

from spinal_golden.code.config import MAX_TABLE_ENTRIES, PAGE_PASSES, Config
from spinal_golden.code.config_file import with_settings
from spinal_verif.model.deadlines import children
from spinal_verif.stimulus.constraints import CONFIG, Constraints

# With more steps to a level, a wide tree would spend its run on a few attempts.
_MOST_STEPS = 128
_WAITING = "metric", "search", "effort", "store_pages", "group_blocks"


def random_config(seed: int, constraints: Constraints, settings: Iterable[str] = ()) -> Config:
    """Draw every key, then apply `key=value` settings.

    Keys that the user left free are then moved as far as it takes for blocks to decode, and for
    a level to take few enough clocks.
    """
    rng, settings = random.Random(f"{seed}/config"), list(settings)
    keys: dict[str, Any] = {key: constraints.knob("config", key).draw(rng) for key in CONFIG}
    given = {name for section, name in constraints.given if section == "config"}
    given |= set(map(_key, settings))
    # These wait for the other keys: a table needs a row for each label, a stack search a CRC, and
    # a pool room for one block.
    # Groups need a whole number of processes.
    waiting = {key: keys.pop(key) for key in _WAITING}
    for one in settings:
        if _key(one) in ("metric", "search"):
            waiting[_key(one)] = one.partition("=")[2].strip(" \"'").lower()
        elif _key(one) in ("store_pages", "group_blocks"):
            lenient = with_settings(Config(max_passes=1, contexts=32), [one])
            waiting[_key(one)] = getattr(lenient, _key(one))
    drawn = with_settings(Config(**keys), [one for one in settings if _key(one) not in waiting])
    keys = asdict(drawn) | waiting
    only_stack = (
        "search" in map(_key, settings) or "beam" not in constraints.knob("config", "search").values
    )
    _suit_the_search(keys, given, drawn, only_stack)
    table = keys["metric"] == "table"

    if (table or "metric" in given) and not drawn.transitions:
        if table and "c" not in given:
            keys["c"] = min(keys["c"], 4)
        keys["transitions"] = _transitions(rng, 2 ** keys["c"])
    if "max_passes" not in given:
        keys["max_passes"] = max(keys["max_passes"], 2 * drawn.k // keys["c"] + 1)
    if "lanes" not in given:
        keys["lanes"] = max(drawn.lanes, children(drawn) // _MOST_STEPS)
    if (pages := keys["store_pages"]) and "store_pages" not in given:
        keys["store_pages"] = max(pages, -(-keys["max_passes"] // PAGE_PASSES))
    elif pages and "max_passes" not in given:
        keys["max_passes"] = min(keys["max_passes"], PAGE_PASSES * pages)
    if "contexts" not in given:
        keys["contexts"] += -keys["contexts"] % keys["group_blocks"]
    elif "group_blocks" not in given:
        keys["group_blocks"] = math.gcd(keys["group_blocks"], keys["contexts"])
    return with_settings(Config(**keys), settings)


def _key(setting: str) -> str:
    return setting.partition("=")[0].strip().lower().replace("-", "_")


def _suit_the_search(
    keys: dict[str, Any], given: set[str], drawn: Config, only_stack: bool
) -> None:
    """Move the keys that a stack search refuses, or drop that search if they are the user's."""
    clashes = {"crc": not keys["crc"], "metric": keys["metric"] == "hamming"}
    refused = any(clashes.get(key) for key in given)
    if (refused and not only_stack) or ("beam" in given and "search" not in given):
        keys["search"] = "beam"
    if keys["search"] != "stack":
        return
    for key, usable in ("crc", 16), ("metric", "euclid"):
        if clashes[key] and key not in given:
            keys[key] = usable
    levels = replace(drawn, crc=keys["crc"]).levels(drawn.block_bytes)
    if 0 < keys["effort"] <= levels:
        keys["effort"] += levels


def _transitions(rng: random.Random, labels: int) -> tuple[tuple[float, ...], ...]:
    """Draw a channel that mostly tells the truth, with some impossible transitions."""
    outputs = min(labels + rng.randrange(4), MAX_TABLE_ENTRIES // labels)
    rows = []
    for label in range(labels):
        odds = [rng.random() * (rng.random() < 0.7) / outputs / 8 for _ in range(outputs)]
        odds[label * outputs // labels] = 1
        rows.append(tuple(odd / sum(odds) for odd in odds))
    return tuple(rows)
