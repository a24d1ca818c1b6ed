"""What the random choices may be and how likely each is: the defaults, and users' files."""

import math
import random
import re
from collections import ChainMap, Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import CHOICES, RANGES, Config
from spinal_golden.support.errors import SpinalError, check_format
from spinal_golden.support.textfile import choose, number, plain, read_toml, suggestion

FORMAT = 1

# A knob is a table of values and their weights. "a..b" stands for any integer from a to b.
STIMULUS: dict[str, dict[Any, float]] = {
    "length": {1: 1, "2..4": 3, "1..1024": 4, 1024: 2},
    "channel": {},  # left empty, a spread of channels that suit the metric
    "weights": {"channel": 6, "random": 2, "punctured": 2},
    "attempts": {"1..4": 1},
    "cut": {"pass": 1, "subpass": 2, "symbol": 2},
    "packing": {"full": 2, "ragged": 1},
    "interleave": {"block": 1, "burst": 3, "beat": 3},
    "in_flight": {"1..256": 1, 256: 2},
    "subpasses": {0: 1, 1: 4, "2..8": 4, "9..24": 1},
    "gap": {0: 2, "1..30": 3, "31..70": 1},
    "stall": {0: 1, "1..40": 3, "41..85": 2},
    "loss": {0: 1, "1..25": 2},
    "repeats": {0: 1, "1..25": 1},
    "delay": {0: 1, "1..300": 2},
}
# Small designs weigh most, as they reach the same corners in less time.
CONFIG: dict[str, dict[Any, float]] = {
    "k": {"1..4": 4, "5..6": 1.5},
    "nu": {"16..64": 4, 16: 1, 64: 1},
    "c": {1: 1, "2..7": 6, "8..12": 1},
    "mapping": {"gaussian": 2, "uniform": 1},
    "beta": {1.0: 1, 2.0: 2, 3.5: 1},
    "code_seed": {"0..1000000": 1},
    "screen": {"1..20": 1},
    "block_bytes": {1: 1, "2..8": 8, "9..40": 1},
    "crc": {0: 2, 16: 3, 24: 2, 32: 1},
    "tail": {0: 4, "1..2": 3, "3..8": 1},
    "subpasses": {1: 1, 2: 1, 4: 1, 8: 1},
    "max_passes": {"1..12": 5, "13..40": 1},
    "beam": {1: 3, "2..8": 14, "9..16": 3, "17..63": 1.5, 64: 0.5},
    "metric": {"euclid": 3, "hamming": 1, "table": 1},
    "sample_bits": {"6..12": 1},
    "error_bits": {"4..6": 1},
    "path_bits": {0: 2, "4..16": 1},
    "lanes": {1: 2, 2: 3, 4: 4, 8: 3, 16: 2, 32: 0.5},
    "contexts": {1: 1, "2..7": 6, "8..40": 1},
    "symbols_per_beat": {1: 1, 2: 1},
    "ram_words": {16: 1, 64: 1, 1024: 2},
    "search": {"beam": 2, "stack": 1},
    "stack": {1: 1, "2..8": 6, "9..32": 4, "33..128": 1},
    "effort": {0: 2, "1..300": 3},
    "passes_per_clock": {0: 3, 1: 1, 2: 1, 4: 2},
    "store_pages": {0: 2, "1..12": 1},
    "parallel_attempts": {0: 2, "1..5": 1},
    "group_blocks": {1: 6, 2: 1, 4: 1, 8: 0.5},
}
_LIMITS = {
    "stimulus": {
        "length": (1, 1024),
        "attempts": (1, 64),
        "in_flight": (1, 256),
        "subpasses": (0, 2**16 - 1),
        "gap": (0, 99),
        "stall": (0, 99),
        "loss": (0, 75),
        "repeats": (0, 95),
        "delay": (0, 100_000),
    },
    "config": RANGES,
}
USERS_KNOBS: dict[str, dict[Any, float]] = {}
_DEFAULTS: dict[str, Mapping[str, dict[Any, float]]] = {
    "stimulus": ChainMap(STIMULUS, USERS_KNOBS),
    "config": CONFIG,
}
_INTEGERS = re.compile(r"\d+(\s*\.\.\s*\d+)?")
_RANGE = re.compile(r"(\d{1,20})\s*\.\.\s*(\d{1,20})")


@dataclass(frozen=True)
class Knob:
    """Weighted values, where a `range` stands for any of its members."""

    values: tuple[Any, ...]
    weights: tuple[float, ...]

    def draw(self, rng: random.Random, most: int | None = None) -> Any:
        """Pick a value. An integer above `most` becomes `most`, and a range is cut off there."""
        value = rng.choices(self.values, self.weights)[0]
        if isinstance(value, range):
            high = value[-1] if most is None else min(value[-1], most)
            return rng.randint(min(value[0], high), high)
        return value if most is None else min(value, most)


@dataclass(frozen=True)
class Constraints:
    """The knobs that a user has set, by section and name. The others keep their defaults."""

    given: Mapping[tuple[str, str], Knob] = field(default_factory=dict)
    attempts: int = 32  # the input of that name, for the sender in `link_random`
    draws: Counter[str] = field(default_factory=Counter, compare=False)  # of each knob, so far

    def knob(self, section: str, name: str) -> Knob:
        if name not in _DEFAULTS[section]:
            raise ValueError(f"no knob is called {name!r}; {suggestion(name, _DEFAULTS[section])}")
        self.draws[name] += 1
        return self.given.get((section, name)) or _knob(section, name, _DEFAULTS[section][name])


def knob(name: str, choices: Mapping[Any, float] | list[Any]) -> None:
    """Declare a knob for `Kit.draw`, which a constraints file may then set under [stimulus].

    `choices` has integers, ranges "a..b" or words, as a list or with a weight for each.
    """
    if name in STIMULUS or name in CONFIG or not name.isidentifier() or not name.islower():
        raise ValueError(f"a knob needs a lower-case name that we do not use, not {name!r}")
    USERS_KNOBS[name] = dict(choices) if isinstance(choices, Mapping) else dict.fromkeys(choices, 1)
    if not any(_knob("stimulus", name, USERS_KNOBS[name]).weights):
        raise ValueError(f"{name} needs a value whose weight is above 0")


def load_constraints(path: str | Path) -> Constraints:
    """Read a constraints file. Declare any knobs of your own first."""
    path, known, given = Path(path), ("format", *_DEFAULTS), {}
    file = read_toml(path, known)
    check_format(path, file.values.get("format", FORMAT), FORMAT)
    for section, knobs in file.values.items():
        if homes := [f"[{home}]" for home in _DEFAULTS if section in _DEFAULTS[home]]:
            raise SpinalError(f"{file.where(section)}: {section} goes under {' or '.join(homes)}")
        file.check_keys([section], known)
        if section == "format":
            continue
        if not isinstance(knobs, Mapping):
            raise SpinalError(f"{file.where(section)}: write this as the heading [{section}]")
        file.check_keys(knobs, _DEFAULTS[section])
        for name, choices in knobs.items():
            try:
                given[section, name] = _knob(section, name, choices)
                if not any(given[section, name].weights):
                    raise SpinalError(f"{name} needs a value whose weight is above 0")
            except SpinalError as error:
                raise SpinalError(f"{file.where(name)}: {error}") from None
    return Constraints(given)


def _knob(section: str, name: str, choices: Any) -> Knob:
    if isinstance(choices, Mapping):
        pairs = list(choices.items())
    else:
        pairs = [(value, 1) for value in (choices if isinstance(choices, list) else [choices])]
    for value, weight in pairs:
        if isinstance(weight, Mapping):
            raise SpinalError(f"{name}: a weighted value that has a dot in it needs quotes")
        if type(weight) not in (int, float) or not 0 <= weight < math.inf:
            raise SpinalError(f"{name}: the weight of {value} must be 0 or more, not {weight!r}")
    values = tuple(_value(section, name, plain(str(value)).strip()) for value, _ in pairs)
    return Knob(values, tuple(weight for _, weight in pairs))


def _value(section: str, name: str, text: str) -> Any:
    if name == "channel":
        return parse_channel(text)
    if name == "beta":
        return Config(beta=number(text, name)).beta
    known = (CHOICES if section == "config" else _DEFAULTS[section]).get(name, ())
    is_counted = name in USERS_KNOBS and all(_INTEGERS.fullmatch(str(one)) for one in known)
    if not is_counted and name not in _LIMITS[section]:
        allowed = {str(one): one for one in known}
        return allowed[choose(text, allowed, f"value of {name}")]
    low, high = _LIMITS[section].get(name, (0, 2**62))
    span = _RANGE.fullmatch(text) or _RANGE.fullmatch(f"{text}..{text}")
    if not span or not low <= int(span[1]) <= int(span[2]) <= high:
        raise SpinalError(
            f'{name} takes integers or ranges "a..b" from {low} to {high}, not {text!r}'
        )
    members = range(int(span[1]), int(span[2]) + 1)
    if name in ("lanes", "ram_words") and (len(members) > 1 or members[0].bit_count() != 1):
        raise SpinalError(f"{name} takes single powers of two, not {text!r}")
    return members
