"""Wires, and records: the typed bundles of wires that pass between blocks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

from myhdl import Signal, SignalType, modbv

if TYPE_CHECKING:

    class Wire:
        """A MyHDL signal as mypy should see it, since MyHDL has no annotations."""

        next: Any
        val: Any
        posedge: Any

        def __len__(self) -> int: ...
        def __int__(self) -> int: ...
        def __index__(self) -> int: ...
        def __invert__(self) -> Any: ...
        def __getitem__(self, bits: Any) -> Any: ...
        def __add__(self, other: Any) -> Any: ...

        __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __lshift__ = __rshift__ = __add__
        __and__ = __or__ = __xor__ = __lt__ = __le__ = __gt__ = __ge__ = __add__
        __rlshift__ = __add__

else:
    Wire = SignalType

Wires = TypeVar("Wires")  # a wire, a record, or a list of either
ABSENT: Any = None  # stands for a wire that this configuration does not have


@dataclass(frozen=True)
class Record:
    """The base of every interface. A field is a wire, a record, a list of either, or `ABSENT`."""


@dataclass(frozen=True)
class Domain(Record):
    """The clock, and its synchronous reset, which is active low."""

    clk: Wire
    rstn: Wire


def flag() -> Wire:
    """A new wire that is true or false."""
    return Signal(False)


def bus(width: int) -> Wire:
    """A new unsigned wire. A value that is too wide for it loses its high bits."""
    return Signal(modbv(0)[width:])


def map_wires(value: Any, change: Callable[[Wire], Any]) -> Any:
    """A copy of a wire, a record or a list in which `change` has replaced each wire."""
    if isinstance(value, Wire):
        return change(value)
    if isinstance(value, Record):
        names = [field.name for field in fields(value)]
        return replace(value, **{name: map_wires(getattr(value, name), change) for name in names})
    if isinstance(value, list | tuple):
        return type(value)(map_wires(item, change) for item in value)
    return value


def named_wires(value: Any, name: str = "") -> Iterator[tuple[str, Wire]]:
    """Each wire in `value`, in order, with a name such as `job_distance` or `keys3`."""
    if isinstance(value, Wire):
        yield name, value
    elif isinstance(value, Record):
        prefix = "" if name in ("", "domain") else f"{name}_"
        for field in fields(value):
            yield from named_wires(getattr(value, field.name), prefix + field.name)
    elif isinstance(value, list | tuple):
        joint = "_" if name[-1:].isdigit() else ""
        for index, item in enumerate(value):
            yield from named_wires(item, f"{name}{joint}{index}")


def wires(value: Any) -> list[Wire]:
    """Each wire of a record or a list, in order."""
    return [wire for _, wire in named_wires(value)]


def total_width(value: Any) -> int:
    """The bits in all the wires of a record or a list."""
    return sum(map(len, wires(value)))


def is_flag(wire: Wire) -> bool:
    return isinstance(wire.val, bool)


def like(value: Wires) -> Wires:
    """New wires in the shape of a wire, a record or a list."""
    return map_wires(value, lambda wire: flag() if is_flag(wire) else bus(len(wire)))
