"""Configurations as users give them and as we store them."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import tomli_w

from spinal_golden.code.config import KEYS, LATER_KEYS, MAX_TABLE_ENTRIES, PRESETS, Config
from spinal_golden.support.errors import SpinalError, check_format
from spinal_golden.support.textfile import choose, number, plain, read_matrix, read_toml, suggestion

FORMAT = 1


def load_config(source: str | Path = "fast", settings: Iterable[str] = ()) -> Config:
    """Read a preset or a TOML file, then apply `key=value` settings.

    A preset's name wins over a file of that name, unless `source` is a `Path`.
    """
    name = str(source).strip().lower()
    if isinstance(source, str) and name in PRESETS:
        return with_settings(PRESETS[name], settings)
    if re.fullmatch(r"[\w ]*", name) and not os.path.exists(source):
        hint = suggestion(name, PRESETS)
        raise SpinalError(f"{str(source)!r} is neither a preset nor a file; {hint}")

    known = ("format", *KEYS)
    file = read_toml(source, known)
    # A later format may have keys that this one lacks: its number is the better message.
    check_format(source, file.values.get("format", FORMAT), FORMAT)
    file.check_keys(file.values, known)
    stored = {
        key: _typed(key, value, file.where(key), Path(source).parent)
        for key, value in file.values.items()
        if key != "format"
    }
    changes = _changes(settings)
    try:
        return Config(**stored | changes)
    except SpinalError as error:
        key = re.split(r"\W", str(error))[0]
        if key in stored and key not in changes:
            raise SpinalError(f"{file.where(key)}: {error}") from None
        raise


def with_settings(config: Config, settings: Iterable[str]) -> Config:
    """Apply `key=value` settings to a configuration."""
    return Config(**asdict(config) | _changes(settings))


def stored_config(values: Mapping[str, Any], where: str) -> Config:
    """Rebuild a configuration that another format holds as a mapping. It may name no file."""
    try:
        for key in values:
            if key not in KEYS:
                raise SpinalError(f"unknown key {key!r}; {suggestion(key, KEYS)}")
        return Config(**values)
    except SpinalError as error:
        raise SpinalError(f"{where}: {error}") from None


def config_text(config: Config) -> str:
    """Write every key as TOML, so that no later default can change what the file names."""
    return _toml(asdict(config))


def identity_text(config: Config) -> str:
    """The text to fingerprint a configuration by. Adding a key to `Config` does not change it."""
    values, defaults = asdict(config), asdict(Config())
    unused = [key for key in LATER_KEYS if values[key] == defaults[key]]
    return _toml({key: value for key, value in values.items() if key not in unused})


def _toml(values: dict[str, Any]) -> str:
    rows = "".join(f"    {list(row)},\n" for row in values.pop("transitions"))
    matrix = f"transitions = [\n{rows}]\n" if rows else "transitions = []\n"
    return tomli_w.dumps({"format": FORMAT, **values}) + matrix


def _changes(settings: Iterable[str]) -> dict[str, Any]:
    changes = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise SpinalError(f"a setting is written key=value, not {setting!r}")
        key = choose(name, KEYS, "key")
        changes[key] = _typed(key, text, f"setting {key}", Path())
    return changes


def _typed(key: str, value: Any, where: str, folder: Path) -> Any:
    """Convert a value to its key's type where that loses nothing. `Config` refuses the rest."""
    kind = type(getattr(PRESETS["fast"], key))
    if isinstance(value, str):
        text = plain(value).strip().strip("\"'")
        if kind is tuple:
            return read_matrix(folder / value.strip(), MAX_TABLE_ENTRIES) if text else ()
        if kind is str:
            return text.lower()
        if kind is int and re.fullmatch(r"[+-]?\d{1,30}|0[xX][0-9a-fA-F]{1,30}", text):
            return int(text, 16 if "x" in text.lower() else 10)
        if kind is int and re.fullmatch(r"\d+[.,]\d{3}", text):
            raise SpinalError(f"{where}: write {text} without a thousands separator or decimals")
        value = number(text, where)
        return int(value) if kind is int and value.is_integer() and abs(value) < 2**53 else value
    return value
