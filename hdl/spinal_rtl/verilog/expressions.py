"""Python expressions as Verilog in which every constant and operand has its exact width.

The Verilog computes what MyHDL's simulator does: a sum keeps its carry inside a comparison or a
shift, and a result loses its high bits only where it is assigned. What cannot be written so is
refused. All wires are unsigned.
"""

import ast
import operator
from collections import defaultdict
from collections.abc import Callable
from enum import IntEnum
from typing import Any, TypeGuard

from myhdl import concat

from spinal_rtl.blocks.wires import Wire, is_flag
from spinal_rtl.verilog.constants import Constant, extended, literal, named_constant
from spinal_rtl.verilog.errors import refusal

_OPERATORS: dict[type, tuple[str, Callable[[int, int], int]]] = {
    ast.Add: ("+", operator.add),
    ast.Sub: ("-", operator.sub),
    ast.Mult: ("*", operator.mul),
    ast.BitAnd: ("&", operator.and_),
    ast.BitOr: ("|", operator.or_),
    ast.BitXor: ("^", operator.xor),
    ast.LShift: ("<<", operator.lshift),
    ast.RShift: (">>", operator.rshift),
    ast.Eq: ("==", operator.eq),
    ast.NotEq: ("!=", operator.ne),
    ast.Lt: ("<", operator.lt),
    ast.LtE: ("<=", operator.le),
    ast.Gt: (">", operator.gt),
    ast.GtE: (">=", operator.ge),
}


def _operand(text: str) -> str:
    """Put brackets round an expression that has a binary operator outside any."""
    depth = 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == " " and not depth:
            return f"({text})"
    return text


class Expressions:
    """The expressions of one process. `reads` gathers the bits that they read, by wire's name.

    `constants` gathers the members of enumerations, and with `keeps_names` every named integer.
    """

    def __init__(
        self, symbols: dict[str, Any], name_of: Callable[[Wire], str], keeps_names: bool = False
    ) -> None:
        self.symbols, self.name_of, self._keeps_names = symbols, name_of, keeps_names
        self.reads: dict[str, int] = defaultdict(int)
        self.constants: set[Constant] = set()

    def constant(self, node: ast.expr) -> int | None:
        """The value of an expression that is known at elaboration, or None."""
        match node:
            case ast.Constant(value=int() as value):
                return int(value)
            case ast.Name(id=name) if isinstance(self.symbols.get(name), int):
                return int(self.symbols[name])
            case ast.UnaryOp(op=ast.Not(), operand=inner):
                known = self.constant(inner)
                return None if known is None else int(not known)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                a, b = self.constant(left), self.constant(right)
                if isinstance(op, ast.BitAnd | ast.Mult) and 0 in (a, b):
                    return 0
                return None if a is None or b is None else _OPERATORS[type(op)][1](a, b)
            case ast.Compare(left=left, ops=[test], comparators=[right]) if (
                type(test) in _OPERATORS
            ):
                return self._decided(left, test, right)
            case ast.Compare():
                raise refusal(node, "a comparison has two sides, and compares numbers")
            case ast.BoolOp(op=joint, values=values):
                if not self._is_truth(node):
                    raise refusal(node, "`and` and `or` join flags; compare a number with 0 first")
                decisive, found = int(isinstance(joint, ast.Or)), list(map(self.constant, values))
                return decisive if decisive in found else None if None in found else 1 - decisive
            case ast.IfExp(test=test, body=body, orelse=other):
                known = self.constant(test)
                return None if known is None else self.constant(body if known else other)
        return None

    def _is_truth(self, node: ast.expr) -> bool:
        """Whether MyHDL's simulator has a `bool` for an expression, and not a number."""
        match node:
            case ast.Constant(value=value):
                return isinstance(value, bool)
            case ast.Name(id=name):
                named = self.symbols.get(name)
                return is_flag(named) if isinstance(named, Wire) else isinstance(named, bool)
            case ast.Subscript(slice=bits):
                return not isinstance(bits, ast.Slice)
            case ast.BoolOp(values=values):
                return all(map(self._is_truth, values))
            case ast.IfExp(body=body, orelse=other):
                return self._is_truth(body) and self._is_truth(other)
        return isinstance(node, ast.Compare) or isinstance(getattr(node, "op", None), ast.Not)

    def _is_word(self, node: ast.expr) -> bool:
        """Whether an expression is a bus or a slice, whose width MyHDL's simulator knows."""
        match node:
            case ast.Name(id=name):
                return isinstance(self.symbols.get(name), Wire) and not self._is_truth(node)
            case ast.Subscript(slice=ast.Slice(lower=high)):
                return high is not None and self.span(node) is not None
        return False

    def _pieces(self, node: ast.Call) -> list[ast.expr]:
        """The arguments of `concat`, if MyHDL's simulator gives each the width that we do."""
        if not (isinstance(node.func, ast.Name) and self.symbols.get(node.func.id) is concat):
            raise refusal(node, "`concat` is the only function that converts")
        for piece in node.args:
            is_made = isinstance(piece, ast.Call) or isinstance(getattr(piece, "op", 0), ast.Invert)
            if not (is_made or self._is_word(piece) or self._is_truth(piece)):
                raise refusal(piece, "`concat` needs a fixed width; assign it to a wire first")
        return node.args

    def _decided(self, left: ast.expr, comparison: ast.cmpop, right: ast.expr) -> int | None:
        """The result of a comparison that the widths of its sides already decide."""
        (least, most), (other_least, other_most) = self._range(left), self._range(right)
        compare = _OPERATORS[type(comparison)][1]
        if isinstance(comparison, ast.Eq | ast.NotEq):
            apart = most < other_least or other_most < least
            fixed = least == most and other_least == other_most
            return int(compare(least, other_least)) if apart or fixed else None
        extremes = {compare(least, other_most), compare(most, other_least)}
        return int(extremes.pop()) if len(extremes) == 1 else None

    def _range(self, node: ast.expr) -> tuple[int, int]:
        known = self.constant(node)
        return (0, 2 ** self.width(node) - 1) if known is None else (known, known)

    def span(self, node: ast.expr) -> tuple[Wire, int, int] | None:
        """The wire, lowest bit and width of an expression that only takes some of a wire's bits."""
        match node:
            case ast.Name(id=name) if isinstance(self.symbols.get(name), Wire):
                return self.symbols[name], 0, len(self.symbols[name])
            case ast.Subscript(value=inner, slice=bits):
                if not self._is_word(inner) or not (whole := self.span(inner)):
                    raise refusal(node, "only a bus has bits, and a table is looked up alone")
                if isinstance(bits, ast.Slice):
                    high = self.constant(bits.lower) if bits.lower else whole[2]
                    low = self.constant(bits.upper) if bits.upper else 0
                elif (low := self.constant(bits)) is None:
                    return None
                else:
                    high = low + 1
                if high is None or low is None or not 0 <= low < high <= whole[2]:
                    raise refusal(node, f"it needs constant bounds within {whole[2]} bits")
                return whole[0], whole[1] + low, high - low
            case ast.BinOp(left=inner, op=ast.RShift(), right=amount) if whole := self.span(inner):
                if (shift := self.constant(amount)) is not None:
                    return whole[0], whole[1] + shift, max(0, whole[2] - shift)
        return None

    def bits(self, wire: Wire, low: int, width: int) -> str:
        name = self.name_of(wire)
        if width == len(wire) or is_flag(wire):
            return name
        return f"{name}[{low}]" if width == 1 else f"{name}[{low + width - 1}:{low}]"

    def width(self, node: ast.expr) -> int:
        """The bits that hold every value of an expression."""
        if (known := self.constant(node)) is not None:
            if known < 0:
                raise refusal(node, "a negative constant has no width")
            return max(1, known.bit_length())
        if span := self.span(node):
            return max(1, span[2])
        match node:
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not()) | ast.Subscript():
                return 1
            case ast.UnaryOp(op=ast.Invert(), operand=inner):
                if not self._is_word(inner):
                    raise refusal(
                        node, "only a bus or a slice has bits to invert; a flag takes `not`"
                    )
                return self.width(inner)
            case ast.IfExp(body=body, orelse=other):
                return max(self.width(body), self.width(other))
            case ast.Call():
                return sum(map(self.width, self._pieces(node)))
            case ast.BinOp(left=left, op=ast.BitAnd(), right=right):
                return min(self.width(left), self.width(right))
            case ast.BinOp(left=left, op=ast.BitOr() | ast.BitXor(), right=right):
                return max(self.width(left), self.width(right))
            case ast.BinOp(left=left, op=ast.RShift()):
                return self.width(left)
            case ast.BinOp(left=left, op=ast.Add() | ast.Mult() | ast.LShift() as op, right=right):
                most = _OPERATORS[type(op)][1](self._range(left)[1], self._range(right)[1])
                return max(1, most.bit_length())
        raise refusal(node, "its width is not known here; assign it to a wire first")

    def condition(self, node: ast.expr) -> str:
        """An expression as one bit, which is set if its value is not 0."""
        width = self.width(node)
        text = self.sized(node, width)
        return text if width == 1 else f"{_operand(text)} != {literal(0, width)}"

    def _indexed(self, word: ast.expr, position: ast.expr) -> Wire:
        span = self.span(word)
        if span is None or span[2] != len(span[0]):
            raise refusal(word, "only a whole wire can be indexed")
        if self._range(position)[1] >= span[2]:
            raise refusal(position, f"as an index it can point past the wire's {span[2]} bits")
        return span[0]

    def index(self, word: ast.expr, position: ast.expr) -> str:
        """The bit of a whole wire at a position that changes."""
        wire = self._indexed(word, position)
        width = max(1, (len(wire) - 1).bit_length())
        return f"{self.name_of(wire)}[{self.sized(position, width)}]"

    def check(self, node: ast.expr) -> None:
        """Refuse what could stop MyHDL's simulator, even where the result does not depend on it."""
        parts = [part for part in ast.iter_child_nodes(node) if isinstance(part, ast.expr)]
        match node:
            case ast.IfExp(test=test) if (known := self.constant(test)) is not None:
                parts = [test, node.body if known else node.orelse]
            case ast.BoolOp(op=joint):
                decisive = [self.constant(part) == isinstance(joint, ast.Or) for part in parts]
                parts = parts[: [*decisive, True].index(True) + 1]
            case ast.Subscript(value=word, slice=position) if not self.span(node):
                self._indexed(word, position)
            case ast.Call():
                self._pieces(node)
        for part in parts:
            self.check(part)

    def _constant(self, node: ast.expr, known: int, width: int) -> str:
        """A constant by its name, if it has one and fits. The module fills the placeholder in."""
        if isinstance(node, ast.Name) and 0 <= known < 2**width:
            value = self.symbols[node.id]
            if isinstance(value, IntEnum) or (self._keeps_names and not isinstance(value, bool)):
                self.constants.add(use := named_constant(node.id, value, width))
                return f"${use.placeholder}"
        return literal(known, width)

    def _is_named_bit(self, node: ast.expr) -> TypeGuard[ast.Subscript]:
        """Whether an expression is a wire's bit at a member of an enumeration."""
        match node:
            case ast.Subscript(value=ast.Name(), slice=ast.Name(id=position)):
                return isinstance(self.symbols[position], IntEnum)
        return False

    def sized(self, node: ast.expr, width: int) -> str:
        """The low `width` bits of an expression."""
        if isinstance(node, ast.IfExp) and (known := self.constant(node.test)) is not None:
            return self.sized(node.body if known else node.orelse, width)
        if (known := self.constant(node)) is not None:
            return self._constant(node, known, width)
        if span := self.span(node):
            wire, low, taken = span[0], span[1], min(span[2], width)
            if not taken:
                return literal(0, width)
            self.reads[self.name_of(wire)] |= 2**taken - 1 << low
            if self._is_named_bit(node):
                return extended(self.index(node.value, node.slice), 1, width)
            return extended(self.bits(wire, low, taken), taken, width)
        match node:
            case ast.BinOp():
                return self._arithmetic(node, width)
            case ast.IfExp(test=test, body=body, orelse=other):
                yes, no = (_operand(self.sized(side, width)) for side in (body, other))
                return f"{_operand(self.condition(test))} ? {yes} : {no}"
            case ast.UnaryOp(op=ast.Invert(), operand=inner):
                own = min(width, self.width(node))
                return extended(f"~{_operand(self.sized(inner, own))}", own, width)
            case ast.Call():
                return self._concatenation(self._pieces(node), width)
        return extended(self._one_bit(node), 1, width)

    def _one_bit(self, node: ast.expr) -> str:
        match node:
            case ast.Compare(left=left, ops=[comparison], comparators=[right]):
                width = max(self.width(left), self.width(right))
                a, b = (_operand(self.sized(side, width)) for side in (left, right))
                return f"{a} {_OPERATORS[type(comparison)][0]} {b}"
            case ast.BoolOp(op=joint, values=values):
                terms = [self.condition(one) for one in values if self.constant(one) is None]
                between = " || " if isinstance(joint, ast.Or) else " && "
                return between.join(map(_operand, terms)) if len(terms) > 1 else terms[0]
            case ast.UnaryOp(op=ast.Not(), operand=inner):
                text = _operand(self.condition(inner))
                return f"!({text})" if text[0] in "!~" else f"!{text}"
            case ast.Subscript(value=word, slice=position):
                self.sized(word, self.width(word))  # any of its bits may be read
                return self.index(word, position)
        raise refusal(node, "the export does not take this kind of expression")

    def _concatenation(self, pieces: list[ast.expr], width: int) -> str:
        texts, left = [], width
        for piece in reversed(pieces):
            if own := min(left, self.width(piece)):
                texts.append(self.sized(piece, own))
                left -= own
        texts += [literal(0, left)] if left else []
        return texts[0] if len(texts) == 1 else f"{{{', '.join(reversed(texts))}}}"

    def _arithmetic(self, node: ast.BinOp, width: int) -> str:
        if type(node.op) not in _OPERATORS:
            raise refusal(node, "the export does not take this operator")
        symbol, known = _OPERATORS[type(node.op)][0], self.constant(node.right)
        if known is not None and known < 0:
            if symbol in ("<<", ">>"):
                raise refusal(node, "a shift cannot be negative")
            known = None  # none of the short forms below is for a negative constant
        if symbol == "*" and known is not None and known.bit_count() == 1:
            symbol, known = "<<", known.bit_length() - 1
        if known == 0:
            return self.sized(node.left, width)
        if symbol == "<<" and known is not None:
            if known >= width:
                return literal(0, width)
            return f"{{{self.sized(node.left, width - known)}, {literal(0, known)}}}"
        if symbol == "&" and known is not None and (known + 1).bit_count() == 1:
            kept = min(width, known.bit_length())
            return extended(self.sized(node.left, kept), kept, width)
        if symbol == ">>" and self.width(node.left) > width:
            raise refusal(node, "Verilog cannot cut a shift short; assign it to a wide wire first")
        right_width = self.width(node.right) if symbol in ("<<", ">>") else width
        left, right = self.sized(node.left, width), self.sized(node.right, right_width)
        return f"{_operand(left)} {symbol} {_operand(right)}"
