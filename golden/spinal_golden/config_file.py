"""Configurations as users give them and as we store them."""

import tomllib
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

import tomli_w

from spinal_golden.config import PRESETS, Config

FORMAT = 1


def load_config(source: str | Path = "fast", settings: Iterable[str] = ()) -> Config:
    """Read a preset or a TOML file, then apply `key=value` settings."""
    if str(source) in PRESETS:
        config = PRESETS[str(source)]
    else:
        values = tomllib.loads(Path(source).read_text())
        values.pop("format", None)
        config = Config(**values)
    changes = {}
    for setting in settings:
        key, _, text = setting.partition("=")
        changes[key] = type(getattr(config, key))(text)
    return replace(config, **changes)


def config_text(config: Config) -> str:
    """Write every key as TOML, so that no later default can change what the file names."""
    return tomli_w.dumps({"format": FORMAT, **asdict(config)})
