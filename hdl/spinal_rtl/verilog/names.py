"""The names inside one module: those of the Python source, made unique and legal."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from spinal_rtl.blocks.hierarchy import Block
from spinal_rtl.blocks.wires import Wire, named_wires
from spinal_rtl.verilog.expressions import ConversionError

# Words that a designer might choose, but that SystemVerilog or Verilator's C++ keeps for itself.
_RESERVED = frozenset(
    """
    alias always assign assume auto automatic before begin bind bins bit bool buf byte case catch
    cell char checker config const constraint context cover cross default defparam delete deque
    design disable dist do double edge end enum event expect explicit export extends extern far
    final float force forever fork friend function generate goto huge initial inline inout input
    inside instance int integer interface interrupt intersect iterator join large let library list
    local logic long map matches medium module mutable namespace near new null operator output
    override package packed parameter primitive priority private program property protected public
    pure queue rand real ref reference reg register release repeat requires restrict scalared
    sensitive sequence set short signed small soft solve specify stack static string strong struct
    super switch table tagged task template this throughout throw time tran tri type union unique
    unsigned until use using var vector virtual void volatile wait weak wildcard wire within xor
    """.split()  # noqa: SIM905
)


@cache
def _variables(function: Callable[..., Any]) -> list[str]:
    """The variables that a function assigns outside its loops and processes, in source order."""

    def assigned(node: ast.AST) -> Iterator[str]:
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.For | ast.While | ast.comprehension | ast.FunctionDef):
                yield from assigned(child)

    return list(assigned(ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]))


def _stem(block: Block) -> str:
    return block.name or block.function.__name__.strip("_")


class Names:
    """Names for the wires, instances and processes of a module.

    A wire takes the first of these that it has: its port, a variable or label of the module, the
    port of an instance that it is on, or a variable of the block that made it.
    """

    def __init__(self, definition: Block) -> None:
        self.wires: dict[str, Wire] = {}
        self.prefixes: dict[Block, str] = {}  # what starts the names within each block
        self._names: dict[int, str] = {}
        self._taken = {"registers", "unused"}
        self._name_all("", list(definition.arguments.items()))
        self._visit(definition, "")

    def __call__(self, wire: Wire) -> str:
        if id(wire) not in self._names:
            raise ConversionError("a process uses a wire that is neither an argument nor its own")
        return self._names[id(wire)]

    def unique(self, wanted: str) -> str:
        name, number = f"{wanted}_" if wanted in _RESERVED else wanted, 1
        while name in self._taken:
            number += 1
            name = f"{wanted}_{number}"
        self._taken.add(name)
        return name

    def _name_all(self, prefix: str, values: list[tuple[str, Any]]) -> None:
        for variable, value in values:
            for name, wire in named_wires(value, variable):
                if id(wire) not in self._names:
                    self._names[id(wire)] = chosen = self.unique(prefix + name)
                    self.wires[chosen] = wire

    def _visit(self, block: Block, prefix: str) -> None:
        self.prefixes[block] = prefix
        own = [(name, block.variables.get(name)) for name in _variables(block.function)]
        self._name_all(prefix, [*own, *block.labels])
        for part in block.parts:
            if part.definition or part.name:
                self.prefixes[part] = f"{prefix}{_stem(part)}_"
                self._name_all(self.prefixes[part], list(part.arguments.items()))
        for part in block.parts:
            if part.definition is None:
                # A nameless block is known by the wire that it drives, where that has a name.
                target = None if part.name else self._names.get(id(part.arguments.get("target")))
                inner = f"{target or prefix + _stem(part)}_"
                self._name_all(inner, list(part.arguments.items()))
                self._visit(part, inner)
