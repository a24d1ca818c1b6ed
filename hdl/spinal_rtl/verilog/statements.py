"""A MyHDL process as Verilog statements, each with the wires that it reads and drives."""

import ast
import inspect
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from textwrap import indent
from typing import Any

import myhdl
from myhdl._always import _Always
from myhdl._always_comb import _AlwaysComb
from myhdl._Signal import _PosedgeWaiterList
from myhdl.conversion._analyze import _analyzeGens

from spinal_rtl.blocks.wires import Wire, is_flag
from spinal_rtl.verilog.comments import above, comment
from spinal_rtl.verilog.constants import Constant, literal
from spinal_rtl.verilog.errors import ConversionError, refusal
from spinal_rtl.verilog.expressions import Expressions

_SHORT_LINE = 84  # leaves room for a margin
_TOO_WIDE = "it may not fit a flag or a part of a wire; take a slice of it"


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


def _without_next(target: ast.expr) -> ast.expr:
    """The bits that `wire.next` or `wire.next[...]` assigns, as they would be read."""
    match target:
        case ast.Attribute(value=wire, attr="next"):
            return wire
        case ast.Subscript(value=ast.Attribute(value=wire, attr="next"), slice=bits):
            return ast.Subscript(wire, bits, ast.Load())
    raise refusal(target, "a process has no variables, and assigns only to a wire's `next`")


class _Writer:
    """Writes one statement, and notes what it reads and drives."""

    def __init__(self, tree: Any, expressions: Expressions, sign: str) -> None:
        self.tree, self.expressions, self.sign = tree, expressions, sign
        self.drives: dict[str, int] = {}  # the width of each wire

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
                self.expressions.check(test)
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

    def _assignment(self, target: ast.expr, value: ast.expr) -> str:
        expressions, bits = self.expressions, _without_next(target)
        if span := expressions.span(bits):
            wire, name, width = span[0], expressions.bits(*span), span[2]
        elif isinstance(bits, ast.Subscript) and (span := expressions.span(bits.value)):
            wire, name, width = span[0], expressions.index(bits.value, bits.slice), 1
        else:
            raise refusal(target, "it is not a wire")
        self.drives[expressions.name_of(wire)] = len(wire)
        # In MyHDL's simulator only a whole bus drops the bits that it has no room for.
        must_fit = is_flag(wire) or isinstance(bits, ast.Subscript)
        match value:
            case ast.Subscript(value=ast.Name(id=table), slice=index) if isinstance(
                entries := expressions.symbols.get(table), tuple
            ):
                if must_fit and not all(0 <= entry < 2**width for entry in entries):
                    raise refusal(value, _TOO_WIDE)
                return self._look_up(name, width, entries, index)
        expressions.check(value)
        if must_fit and expressions.width(value) > width:
            raise refusal(value, _TOO_WIDE)
        return f"{name} {self.sign} {expressions.sized(value, width)};"

    def _look_up(self, name: str, width: int, entries: tuple[int, ...], index: ast.expr) -> str:
        """An index past the end finds the last entry. A table of equal entries is a constant."""
        bits = self.expressions.width(index)
        arms = [f"{name} {self.sign} {literal(entry, width)};" for entry in entries[: 2**bits]]
        if len(set(arms)) == 1:
            return arms[0]
        cases = [f"{literal(at, bits)}: {arm}" for at, arm in enumerate(arms[:-1])]
        body = indented([*cases, f"default: {arms[-1]}"])
        return f"case ({self.expressions.sized(index, bits)})\n{body}\nendcase"


def _surely_assigned(nodes: list[ast.stmt], expressions: Expressions) -> set[tuple[str, int]]:
    """The bits that get a value whichever way each `if` goes, by wire's name and position."""
    assigned = set()
    for node in nodes:
        match node:
            case ast.Assign(targets=[target]) if span := expressions.span(_without_next(target)):
                wire, low, width = span
                assigned |= {(expressions.name_of(wire), bit) for bit in range(low, low + width)}
            case ast.If(test=test, body=body, orelse=other):
                known = expressions.constant(test)
                ways = [body, other] if known is None else [body if known else other]
                assigned |= set.intersection(*(_surely_assigned(way, expressions) for way in ways))
    return assigned


def _combinational(
    name: str, written: list[Statement], widths: dict[str, int], assigned: set[tuple[str, int]]
) -> list[Statement]:
    """Refuse a process that would remember anything, and make `assign`s where they will do."""
    drivers = Counter(target for one in written for target in one.drives)
    if looped := sorted(drivers.keys() & {read for one in written for read in one.reads}):
        raise ConversionError(f"cannot convert {name}: it reads `{looped[0]}`, which it drives")
    counts = Counter(target for target, _ in assigned)
    if latched := [target for target, width in widths.items() if counts[target] < width]:
        raise ConversionError(f"cannot convert {name}: `{latched[0]}` would be a latch")

    def is_plain(one: Statement) -> bool:
        is_one_line = not one.text.startswith(("if ", "case ")) and "\n" not in one.text
        return is_one_line and all(drivers[target] == 1 for target in one.drives)

    def continuous(one: Statement) -> Statement:
        return replace(one, text=f"assign {one.text}", procedural=False, heading="")

    if all(map(is_plain, written)):
        return list(map(continuous, written))
    # An `always @*` that reads nothing never runs, and the export may drop its other statements.
    written = [continuous(one) if is_plain(one) and not one.reads else one for one in written]
    awake = {target for one in written if one.reads or not one.procedural for target in one.drives}
    if asleep := sorted(drivers.keys() - awake):
        raise ConversionError(f"cannot convert {name}: `{asleep[0]}` is a constant; use `tie`")
    return written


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
    try:
        (tree,) = _analyzeGens([process], {})
    except (myhdl.ConversionError, AttributeError, TypeError) as error:  # it lets these through
        raise ConversionError(f"MyHDL cannot convert the process {name}: {error}") from error
    summary = _remark(inspect.getdoc(process.func) or "")
    clock = name_of(process.senslist[0].sig) if is_clocked else ""
    heading = f"{summary}always @{f'(posedge {clock})' if is_clocked else '*'} begin  // {name}"
    written = []
    widths: dict[str, int] = {}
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
            widths |= writer.drives
    if is_clocked:
        return written
    assigned = _surely_assigned(tree.body[0].body, Expressions(tree.symdict, name_of))
    written = _combinational(name, written, widths, assigned)
    if written and not any(one.procedural for one in written):
        written[0] = replace(written[0], remark=summary + written[0].remark)
    return written
