"""A MyHDL process as Verilog statements, each with the wires that it reads and drives."""

import ast
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from textwrap import indent
from typing import Any

from myhdl._always import _Always
from myhdl._always_comb import _AlwaysComb
from myhdl._Signal import _PosedgeWaiterList
from myhdl.conversion._analyze import _analyzeGens

from spinal_rtl.blocks.wires import Wire
from spinal_rtl.verilog.expressions import ConversionError, Expressions, literal


@dataclass(frozen=True)
class Statement:
    """The unit that the export keeps if something reads what it drives, and else leaves out."""

    text: str
    drives: frozenset[str]
    reads: dict[str, int]  # a mask of the bits, for each wire's name
    procedural: bool = False  # the wires that it drives are declared `reg`
    heading: str = ""  # opens the `always` block that it shares with others of the same heading


def indented(lines: list[str]) -> str:
    return indent("\n".join(lines), "    ")


def comment(text: str) -> str:
    return "".join(f"// {line}".rstrip() + "\n" for line in text.splitlines())


class _Writer:
    """Writes one statement, and notes what it reads and drives."""

    def __init__(self, symbols: dict[str, Any], name_of: Callable[[Wire], str], sign: str) -> None:
        self.expressions, self.sign = Expressions(symbols, name_of), sign
        self.drives: set[str] = set()

    def lines(self, nodes: list[ast.stmt]) -> list[str]:
        return [text for node in nodes for text in self._statement(node)]

    def _statement(self, node: ast.stmt) -> list[str]:
        match node:
            case ast.Assign(targets=[target], value=value):
                return [self._assignment(target, value)]
            case ast.If(test=test, body=body, orelse=other):
                if (known := self.expressions.constant(test)) is not None:
                    return self.lines(body if known else other)
                return [self._branch(test, self.lines(body), self.lines(other))]
            case ast.Expr(value=ast.Constant()) | ast.Pass():
                return []
        raise ConversionError(
            f"cannot convert `{ast.unparse(node).splitlines()[0]}`: a process has only `if` and "
            "assignments to wires; loop in Python outside it"
        )

    def _branch(self, test: ast.expr, taken: list[str], other: list[str]) -> str:
        opening = f"if ({self.expressions.condition(test)})"
        if not other and len(taken) == 1 and "\n" not in taken[0] and taken[0][:3] != "if ":
            return f"{opening} {taken[0]}"
        text = f"{opening} begin\n{indented(taken)}\nend"
        if len(other) == 1 and other[0].startswith("if "):
            return f"{text} else {other[0]}"
        return f"{text} else begin\n{indented(other)}\nend" if other else text

    def _target(self, node: ast.expr) -> tuple[str, int]:
        expressions = self.expressions
        if span := expressions.span(node):
            self.drives.add(expressions.name_of(span[0]))
            return expressions.bits(*span), span[2]
        if not isinstance(node, ast.Subscript):
            raise ConversionError(f"cannot assign to `{ast.unparse(node)}`: it is not a wire")
        self._target(node.value)
        return expressions.index(node.value, node.slice), 1

    def _assignment(self, target: ast.expr, value: ast.expr) -> str:
        (name, width), expressions = self._target(target), self.expressions
        match value:
            case ast.Subscript(value=ast.Name(id=table), slice=index) if isinstance(
                entries := expressions.symbols[table], tuple
            ):
                bits = expressions.width(index)
                *listed, last = (
                    f"{name} {self.sign} {literal(v, width)};" for v in entries[: 2**bits]
                )
                cases = [f"{literal(at, bits)}: {text}" for at, text in enumerate(listed)]
                body = indented([*cases, f"default: {last}"])
                return (
                    f"case ({expressions.sized(index, bits)})\n{body}\nendcase" if cases else last
                )
        return f"{name} {self.sign} {expressions.sized(value, width)};"


def _is_plainly_clocked(process: Any) -> bool:
    edges = process.senslist if type(process) is _Always else []
    return len(edges) == 1 and isinstance(edges[0], _PosedgeWaiterList)


def statements(process: Any, name: str, name_of: Callable[[Wire], str]) -> list[Statement]:
    """Convert an `always` or `always_comb` process. `name` is a comment on its `always` block.

    It is not the block's label, as Icarus starts a thread each time that it enters a named block.
    """
    is_clocked = not isinstance(process, _AlwaysComb)
    if is_clocked and not _is_plainly_clocked(process):
        raise ConversionError(f"cannot convert {name}: a process is on one rising edge, or on none")
    (tree,) = _analyzeGens([process], {})
    remark = comment(inspect.getdoc(process.func) or "")
    clock = name_of(process.senslist[0].sig) if is_clocked else ""
    heading = f"{remark}always @{f'(posedge {clock})' if is_clocked else '*'} begin  // {name}"
    written = []
    for node in tree.body[0].body:
        writer = _Writer(tree.symdict, name_of, "<=" if is_clocked else "=")
        if lines := writer.lines([node]):
            reads = {**writer.expressions.reads, **({clock: 1} if is_clocked else {})}
            written.append(
                Statement("\n".join(lines), frozenset(writer.drives), reads, True, heading)
            )
    targets = [target for one in written for target in one.drives]
    is_simple = all(
        not one.text.startswith(("if ", "case ")) and "\n" not in one.text for one in written
    )
    if is_clocked or not is_simple or len(set(targets)) < len(targets):
        return written
    return [Statement(f"assign {one.text}", one.drives, one.reads) for one in written]
