"""Turning JSON into dataclasses, with every value checked against its annotation."""

from functools import cache
from math import isfinite
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

Kind = TypeVar("Kind")
_hints = cache(get_type_hints)


def typed(kind: type[Kind], value: Any, where: str) -> Kind:
    """Raise a `ValueError` that names the first wrong value. Numbers may not be negative."""
    return _typed(kind, value, where)


def _typed(kind: Any, value: Any, where: str) -> Any:
    if kind is Any:
        return value
    origin, inner = get_origin(kind), get_args(kind)
    if origin is UnionType:  # always with None
        return None if value is None else _typed(inner[0], value, where)
    if kind in (int, float) and type(value) in (int, kind) and value >= 0 and isfinite(value):
        return value
    if kind in (str, bool) and type(value) is kind:
        return value
    if origin is list and type(value) is list:
        return [_typed(inner[0], one, where) for one in value]
    if origin is dict and type(value) is dict:
        if inner[1] is int and all(type(one) is int and one >= 0 for one in value.values()):
            return value  # a table of counts may be long
        return {key: _typed(inner[1], one, f"{where}'s {key!r}") for key, one in value.items()}
    if origin is None and (hints := _hints(kind)):
        if issubclass(kind, tuple) and type(value) is list and len(value) == len(hints):
            value = dict(zip(hints, value, strict=True))
        if type(value) is dict:
            if odd := sorted(hints.keys() ^ value.keys()):
                raise ValueError(
                    f"{where} {'lacks the' if odd[0] in hints else 'has a'} key {odd[0]}"
                )
            return kind(**{key: _typed(hints[key], one, key) for key, one in value.items()})
    raise ValueError(f"{where} cannot be {str(value)[:40]}")
