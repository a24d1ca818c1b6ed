"""The names inside one module, which are those of the Python source. None is made up."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Container, Iterator
from functools import cache
from typing import Any

from spinal_rtl.blocks.hierarchy import Block
from spinal_rtl.blocks.wires import Wire, named_wires, wires
from spinal_rtl.verilog.comments import beside, field_meanings
from spinal_rtl.verilog.errors import ConversionError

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
def _variables(function: Callable[..., Any]) -> list[tuple[str, str]]:
    """The variables that a function assigns outside its loops and processes, with the comments."""
    lines, start = inspect.getsourcelines(function)

    def assigned(node: ast.AST) -> Iterator[tuple[str, str]]:
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id, beside(function.__code__.co_filename, start + node.lineno - 1)
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.For | ast.While | ast.comprehension | ast.FunctionDef):
                yield from assigned(child)

    return list(assigned(ast.parse(textwrap.dedent("".join(lines))).body[0]))


def _stem(block: Block) -> str:
    return block.name or block.function.__name__.strip("_")


class Names:
    """Names for the wires and instances of a module, and what the source says of each wire.

    A wire takes the first of these that it has: its port, a label or variable of the module, the
    port of an instance or named block that it is on, or a variable of the block that made it. A
    tuple gives no names, as its items have only their places.
    """

    def __init__(self, definition: Block) -> None:
        self.wires: dict[str, Wire] = {}
        self.meanings: dict[str, str] = {}  # of each wire
        self.groups: dict[str, str] = {}  # for each wire, that of its record or list
        self.prefixes: dict[Block, str] = {}  # what starts the names within each block
        self._module = definition.function.__name__
        self._names: dict[int, str] = {}
        self._taken = {"unused"}
        self._name_arguments("", definition)
        self._visit(definition, "")

    def __call__(self, wire: Wire) -> str:
        if id(wire) not in self._names:
            raise ConversionError(
                f"in {self._module}, a wire of {len(wire)} bits has no name: give it a variable, a "
                "`label` or a field of a record, or pass it in as an argument"
            )
        return self._names[id(wire)]

    def claim(self, wanted: str) -> str:
        """A legal name, which nothing else in the module may have."""
        name = f"{wanted}_" if wanted in _RESERVED else wanted
        if name in self._taken:
            raise ConversionError(
                f"in {self._module}, two things are named {name}: use `label` or `.named`"
            )
        self._taken.add(name)
        return name

    def _name(self, variable: str, value: Any, meaning: str, skipped: Container[int] = ()) -> None:
        if isinstance(value, tuple):
            return
        is_single = isinstance(value, Wire)
        found = zip(named_wires(value, variable), field_meanings(value), strict=True)
        for (wanted, wire), of_field in found:
            if id(wire) not in self._names and id(wire) not in skipped:
                self._names[id(wire)] = name = self.claim(wanted)
                self.wires[name] = wire
                self.meanings[name] = meaning if is_single else of_field
                self.groups[name] = f"{variable}*: {meaning}" if meaning and not is_single else ""

    def _name_arguments(self, prefix: str, block: Block) -> None:
        for variable, value in block.arguments.items():
            self._name(prefix + variable, value, "")

    def _visit(self, block: Block, prefix: str) -> None:
        self.prefixes[block] = prefix
        labelled = {id(wire) for one in block.labels for wire in wires(one.value)}
        for variable, meaning in _variables(block.function):
            self._name(prefix + variable, block.variables.get(variable), meaning, labelled)
        for one in block.labels:
            self._name(prefix + one.name, one.value, beside(one.file, one.line))
        for part in block.parts:
            if part.definition or part.name:
                self.prefixes[part] = f"{prefix}{_stem(part)}_"
                self._name_arguments(self.prefixes[part], part)
        for part in block.parts:
            if part.definition is None:
                # A nameless block is known by the wire that it drives, where that has a name.
                target = None if part.name else self._names.get(id(part.arguments.get("target")))
                self._visit(part, f"{(target or prefix + _stem(part)).rstrip('_')}_")
