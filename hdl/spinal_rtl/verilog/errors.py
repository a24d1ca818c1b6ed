"""What stops an export."""

import ast


class ConversionError(Exception):
    """The design cannot be written as Verilog. It is a fault in the RTL, not in a user's input."""


def refusal(node: ast.AST, why: str) -> ConversionError:
    return ConversionError(f"cannot convert `{ast.unparse(node).splitlines()[0]}`: {why}")
