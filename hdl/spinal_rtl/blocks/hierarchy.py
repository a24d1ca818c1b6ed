"""Blocks and modules: how a Python function becomes a part of a design.

A function under `@block` or `@module` makes wires, calls other blocks, and returns its own MyHDL
processes. Each block that it calls becomes a part of it. In the export a `@module` stays a Verilog
module, written once for each set of parameters, while a `@block` is written into its caller.
"""

import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import wraps
from types import FrameType
from typing import Any, ParamSpec, TypeAlias

from spinal_rtl.blocks.wires import Wire, Wires, is_flag, like, map_wires
from spinal_rtl.insides import Memory

Ports = ParamSpec("Ports")
Processes: TypeAlias = Any  # what a block returns: a process, a tuple of them, `Verilog`, or None


@dataclass(frozen=True)
class Verilog:
    """A statement that MyHDL cannot write well, which a block returns while `exporting`.

    In `text`, `$out0`, `$out1`... stand for the wires in `drives`, and `$in0`... for `reads`.
    """

    text: str
    drives: Sequence[Wire]
    reads: Sequence[Wire] = ()
    procedural: bool = False  # it drives its wires from an `always` block
    memory: Memory | None = None  # the array that it holds, which `$name` stands for


@dataclass(frozen=True)
class Label:
    """One call of `label`, and where it stands in the source."""

    name: str
    value: Any
    file: str
    line: int


@dataclass(eq=False)
class Block:
    """One call of a block or a module."""

    function: Callable[..., Processes]
    arguments: dict[str, Any]
    name: str = ""
    parts: list["Block"] = field(default_factory=list)
    processes: list[Any] = field(default_factory=list)
    variables: dict[str, Any] = field(default_factory=dict)  # its locals, which name its wires
    labels: list[Label] = field(default_factory=list)
    definition: "Block | None" = None  # for a module's instance in the export, its contents

    def named(self, name: str) -> "Block":
        """Name this instance. Without a name it takes that of its function."""
        self.name = name
        return self

    def all_processes(self) -> list[Any]:
        """What `myhdl.Simulation` needs to run this block."""
        return [*self.processes, *(one for part in self.parts for one in part.all_processes())]


_open: list[Block] = []  # the blocks being built, innermost last
_libraries: list[dict[str, Block]] = []  # while exporting, the modules built so far


def exporting() -> bool:
    """Whether the design is being built for the export, and not for MyHDL's simulator."""
    return bool(_libraries)


@contextmanager
def for_export() -> Iterator[None]:
    """Within this, modules keep their boundaries."""
    _libraries.append({})
    try:
        yield
    finally:
        _libraries.pop()


def label(name: str, value: Wires) -> Wires:
    """Name wires in the export. Only those made in a loop need it: a variable names the others."""
    if _open:
        caller = sys._getframe(1)
        _open[-1].labels.append(Label(name, value, caller.f_code.co_filename, caller.f_lineno))
    return value


def _build(function: Callable[..., Processes], arguments: dict[str, Any]) -> Block:
    built = Block(function, arguments)
    frames: list[FrameType] = []
    profiler = sys.getprofile()

    def catch_frame(frame: FrameType, *_: object) -> None:
        if frame.f_code is function.__code__:  # the garbage collector may call others first
            frames.append(frame)
            sys.setprofile(profiler)

    _open.append(built)
    try:
        if exporting():
            sys.setprofile(catch_frame)
        returned = function(**arguments)
    finally:
        _open.pop()
    several = returned if isinstance(returned, tuple | list) else [returned]
    built.processes = [process for process in several if process is not None]
    built.variables = dict(frames[0].f_locals) if frames else {}
    return built


def _instance(function: Callable[..., Processes], arguments: dict[str, Any]) -> Block:
    """An instance of a module. Its contents are built on wires of their own, and only once."""
    shapes = map_wires(list(arguments.values()), lambda wire: (is_flag(wire), len(wire)))
    key, library = f"{id(function)} {shapes!r}", _libraries[-1]
    if key not in library:
        library[key] = _build(function, {name: like(value) for name, value in arguments.items()})
    return Block(function, arguments, definition=library[key])


def _decorate(function: Callable[Ports, Processes], is_module: bool) -> Callable[Ports, Block]:
    signature = inspect.signature(function)

    @wraps(function)
    def call(*by_position: Ports.args, **by_keyword: Ports.kwargs) -> Block:
        bound = signature.bind(*by_position, **by_keyword)
        bound.apply_defaults()
        make = _instance if is_module and exporting() else _build
        made = make(function, dict(bound.arguments))
        if _open:
            _open[-1].parts.append(made)
        return made

    return call


def block(function: Callable[Ports, Processes]) -> Callable[Ports, Block]:
    """Declare logic that the export writes into the module that calls it."""
    return _decorate(function, is_module=False)


def module(function: Callable[Ports, Processes]) -> Callable[Ports, Block]:
    """Declare a Verilog module, whose header comment is the function's docstring.

    Of the wires in its arguments, those that it drives become outputs, those that it only reads
    become inputs, and the rest are left out. Any other argument is a parameter.
    """
    return _decorate(function, is_module=True)
