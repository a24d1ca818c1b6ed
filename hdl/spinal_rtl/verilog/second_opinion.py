"""A module's processes as MyHDL's own converter writes them, for a proof to compare with ours."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import CodeType, SimpleNamespace
from typing import Any
from unittest.mock import patch

import myhdl

from spinal_rtl.blocks.hierarchy import Verilog
from spinal_rtl.verilog.introspection import quick_introspection
from spinal_rtl.verilog.modules import Module

TOP, PORT_PREFIX = "by_myhdl", "port_"


@dataclass(frozen=True)
class Opinion:
    """The module `TOP`, in which each wire is a port, with `PORT_PREFIX` before its name."""

    text: str
    outputs: frozenset[str]  # the wires that the processes drive
    processes: frozenset[CodeType]  # the code of their functions


@contextmanager
def _choices_as_operands() -> Iterator[None]:
    """Let MyHDL convert `x if c else y` within a sum. It lacks the type and the brackets."""
    converter = import_module("myhdl.conversion._toVerilog")
    write_bare = converter._ConvertVisitor.visit_IfExp

    def annotate(visitor: Any, node: Any) -> None:
        visitor.generic_visit(node)
        node.signed = node.body.signed or node.orelse.signed

    def write(visitor: Any, node: Any) -> None:
        visitor.write("(")
        write_bare(visitor, node)
        visitor.write(")")

    with (
        patch.object(converter._AnnotateTypesVisitor, "visit_IfExp", annotate, create=True),
        patch.object(converter._ConvertVisitor, "visit_IfExp", write),
    ):
        yield


def second_opinion(module: Module) -> Opinion | None:
    """Convert all of a module's processes, if it has any. Instances and given text are left out."""
    processes = [one for one in module.definition.all_processes() if not isinstance(one, Verilog)]
    wires = module.names.wires
    if not processes:
        return None

    @myhdl.block
    def by_myhdl(port: SimpleNamespace) -> list[Any]:
        return processes

    for one in processes:
        # MyHDL wants them declared in one of its own blocks, and would name wires after its locals.
        one.modctxt, one.callinfo.symdict = True, {}
    for wire in wires.values():
        wire._clear()  # type: ignore[attr-defined]  # or our analysis would count as a driver
    with quick_introspection(), tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Port is not used")
        with _choices_as_operands():
            by_myhdl(SimpleNamespace(**wires)).convert(path=folder, testbench=False, name=TOP)
        text = (Path(folder) / f"{TOP}.v").read_text(encoding="utf-8")
    outputs = re.findall(rf"^output .*?{PORT_PREFIX}(\w+);", text, re.MULTILINE)
    text = text[text.index(f"module {TOP}") :]  # without the date
    return Opinion(text, frozenset(outputs), frozenset(one.func.__code__ for one in processes))
