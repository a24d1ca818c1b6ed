"""A MyHDL process as Verilog statements, each with the wires that it reads and drives."""

import ast
import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from textwrap import indent
from typing import Any

from myhdl._always import _Always
from myhdl._always_comb import _AlwaysComb
from myhdl._Signal import _PosedgeWaiterList
from myhdl.conversion._analyze import _analyzeGens

from spinal_rtl.blocks.wires import Wire
from spinal_rtl.verilog.comments import above, comment
from spinal_rtl.verilog.constants import Constant, literal
from spinal_rtl.verilog.errors import ConversionError, refusal
from spinal_rtl.verilog.expressions import Expressions

_SHORT_LINE = 84  # leaves room for a margin


@dataclass(frozen=True)
class Statement:
    """The unit that the export keeps if something reads what it drives, and else leaves out."""

    text: str
    drives: frozenset[str]
    reads: dict[str, int]  # a mask of the bits, for each wire's name
    procedural: bool = False  # the wires that it drives are declared `reg`
    heading: str = ""  # opens the `always` block that it shares with others of the same heading
    remark: str = ""  # the lines of comment above it
    constants: frozenset[Constant] = frozenset()


def indented(lines: list[str]) -> str:
    return indent("\n".join(lines), "    ")


def _remark(text: str) -> str:
    """A comment within a module's body, where `$` starts a placeholder."""
    return comment(text).replace("$", "$$")


def _remark_above(tree: Any, node: ast.stmt) -> str:
    return _remark(above(tree.sourcefile, tree.lineoffset + node.lineno))


class _Writer:
    """Writes one statement, and notes what it reads and drives."""

    def __init__(self, tree: Any, expressions: Expressions, sign: str) -> None:
        self.tree, self.expressions, self.sign = tree, expressions, sign
        self.drives: set[str] = set()

    def lines(self, nodes: list[ast.stmt], is_chained: bool = False) -> list[str]:
        lines = []
        for node in nodes:
            if texts := self.statement(node, is_chained):
                lines += [_remark_above(self.tree, node) + texts[0], *texts[1:]]
        return lines

    def statement(self, node: ast.stmt, is_chained: bool = False) -> list[str]:
        """`is_chained` says that it stands alone after an `else`."""
        match node:
            case ast.Assign(targets=[target], value=value):
                return [self._assignment(target, value)]
            case ast.If(test=test, body=body, orelse=other):
                if (known := self.expressions.constant(test)) is not None:
                    return self.lines(body if known else other)
                taken, rest = self.lines(body), self.lines(other, len(other) == 1)
                return [self._branch(test, taken, rest, is_chained)]
            case ast.Expr(value=ast.Constant()) | ast.Pass():
                return []
        raise refusal(
            node, "a process has only `if` and assignments to wires; loop in Python outside it"
        )

    def _branch(self, test: ast.expr, taken: list[str], other: list[str], is_chained: bool) -> str:
        opening = f"if ({self.expressions.condition(test)})"
        if not other and not is_chained and len(taken) == 1 and not taken[0].startswith("if "):
            line = f"{opening} {taken[0]}"
            if "\n" not in line and len(line) <= _SHORT_LINE:
                return line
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
                arms = [f"{name} {self.sign} {literal(v, width)};" for v in entries[: 2**bits]]
                if len(set(arms)) == 1:
                    return arms[0]
                cases = [f"{literal(at, bits)}: {arm}" for at, arm in enumerate(arms[:-1])]
                body = indented([*cases, f"default: {arms[-1]}"])
                return f"case ({expressions.sized(index, bits)})\n{body}\nendcase"
        return f"{name} {self.sign} {expressions.sized(value, width)};"


def _is_plainly_clocked(process: Any) -> bool:
    edges = process.senslist if type(process) is _Always else []
    return len(edges) == 1 and isinstance(edges[0], _PosedgeWaiterList)


def statements(
    process: Any, name: str, name_of: Callable[[Wire], str], keeps_names: bool
) -> list[Statement]:
    """Convert an `always` or `always_comb` process. `name` is a comment on its `always` block.

    It is not the block's label, as Icarus starts a thread each time that it enters a named block.
    """
    is_clocked = not isinstance(process, _AlwaysComb)
    if is_clocked and not _is_plainly_clocked(process):
        raise ConversionError(f"cannot convert {name}: a process is on one rising edge, or on none")
    (tree,) = _analyzeGens([process], {})
    summary = _remark(inspect.getdoc(process.func) or "")
    clock = name_of(process.senslist[0].sig) if is_clocked else ""
    heading = f"{summary}always @{f'(posedge {clock})' if is_clocked else '*'} begin  // {name}"
    written = []
    for node in tree.body[0].body:
        expressions = Expressions(tree.symdict, name_of, keeps_names)
        writer = _Writer(tree, expressions, "<=" if is_clocked else "=")
        if lines := writer.statement(node):
            statement = Statement(
                "\n".join(lines),
                frozenset(writer.drives),
                {**expressions.reads, **({clock: 1} if is_clocked else {})},
                procedural=True,
                heading=heading,
                remark=_remark_above(tree, node),
                constants=frozenset(expressions.constants),
            )
            written.append(statement)
    targets = [target for one in written for target in one.drives]
    is_simple = all(
        not one.text.startswith(("if ", "case ")) and "\n" not in one.text for one in written
    )
    if is_clocked or not is_simple or len(set(targets)) < len(targets):
        return written
    written[:1] = [replace(one, remark=summary + one.remark) for one in written[:1]]
    return [
        replace(one, text=f"assign {one.text}", procedural=False, heading="") for one in written
    ]
