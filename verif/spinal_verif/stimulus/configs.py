"""Random configurations."""

import random
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from spinal_golden.code.config import MAX_TABLE_ENTRIES, Config
from spinal_golden.code.config_file import with_settings
from spinal_verif.model.deadlines import children
from spinal_verif.stimulus.constraints import CONFIG, Constraints

# With more steps to a level, a wide tree would spend its run on a few attempts.
_MOST_STEPS = 128


def random_config(seed: int, constraints: Constraints, settings: Iterable[str] = ()) -> Config:
    """Draw every key, then apply `key=value` settings.

    Keys that the user left free are then moved as far as it takes for blocks to decode, and for
    a level to take few enough clocks.
    """
    rng, settings = random.Random(f"{seed}/config"), list(settings)
    keys: dict[str, Any] = {key: constraints.knob("config", key).draw(rng) for key in CONFIG}
    # The metric waits until c is known, as a table needs a row for each label.
    pinned = [one for one in settings if "metric" not in one.lower().partition("=")[0]]
    metric = keys.pop("metric")
    table, drawn = metric == "table", with_settings(Config(**keys), pinned)
    keys = asdict(drawn) | {"metric": metric}
    given = {name for section, name in constraints.given if section == "config"}
    given |= {one.partition("=")[0].strip().lower().replace("-", "_") for one in settings}

    if (table or "metric" in given) and not drawn.transitions:
        if table and "c" not in given:
            keys["c"] = min(keys["c"], 4)
        keys["transitions"] = _transitions(rng, 2 ** keys["c"])
    if "max_passes" not in given:
        keys["max_passes"] = max(keys["max_passes"], 2 * drawn.k // keys["c"] + 1)
    if "lanes" not in given:
        keys["lanes"] = max(drawn.lanes, children(drawn) // _MOST_STEPS)
    return with_settings(Config(**keys), settings)


def _transitions(rng: random.Random, labels: int) -> tuple[tuple[float, ...], ...]:
    """Draw a channel that mostly tells the truth, with some impossible transitions."""
    outputs = min(labels + rng.randrange(4), MAX_TABLE_ENTRIES // labels)
    rows = []
    for label in range(labels):
        odds = [rng.random() * (rng.random() < 0.7) / outputs / 8 for _ in range(outputs)]
        odds[label * outputs // labels] = 1
        rows.append(tuple(odd / sum(odds) for odd in odds))
    return tuple(rows)
