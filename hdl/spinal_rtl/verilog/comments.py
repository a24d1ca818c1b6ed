"""The comments of the Python source that the Verilog repeats."""

import ast
import sys
import tokenize
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any

from spinal_rtl.blocks.wires import Record, Wire

_FOR_TOOLS = ("noqa", "type:", "fmt:")


def comment(text: str) -> str:
    """Text as lines of Verilog's comments."""
    return "".join(f"// {line}".rstrip() + "\n" for line in text.splitlines())


@cache
def _comments(file: str) -> dict[int, tuple[str, bool]]:
    """By the number of its line: each comment of a file, and whether it has the line to itself."""
    with tokenize.open(file) as source:
        tokens = list(tokenize.generate_tokens(source.readline))
    return {
        token.start[0]: (text, token.line.lstrip().startswith("#"))
        for token in tokens
        if token.type == tokenize.COMMENT
        and not (text := token.string.lstrip("# ")).startswith(_FOR_TOOLS)
    }


def beside(file: str, line: int) -> str:
    """The comment that ends a line of code."""
    return _comments(file).get(line, ("", False))[0]


def above(file: str, line: int) -> str:
    """The lines of comment right above a line of code."""
    text, is_alone = _comments(file).get(line - 1, ("", False))
    return f"{above(file, line - 1)}{text}\n" if is_alone else ""


@cache
def _classes(file: str) -> dict[str, ast.ClassDef]:
    nodes = ast.walk(ast.parse(Path(file).read_text(encoding="utf-8")))
    return {node.name: node for node in nodes if isinstance(node, ast.ClassDef)}


def member_meanings(kind: type) -> dict[str, str]:
    """The comment beside each field of a record, or each member of an enumeration."""
    meanings: dict[str, str] = {}
    if issubclass(kind, Record) and kind is not Record:
        meanings |= member_meanings(kind.__mro__[1])
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    if file and kind.__name__ in _classes(file):
        for node in _classes(file)[kind.__name__].body:
            match node:
                case ast.AnnAssign(target=ast.Name(id=name)) | ast.Assign([ast.Name(id=name)]):
                    meanings[name] = beside(file, node.lineno)
    return meanings


def field_meanings(value: Any, outer: str = "") -> list[str]:
    """For each of `wires(value)`, the comment beside the innermost field that has one."""
    if isinstance(value, Record):
        own = member_meanings(type(value))
        inner = [(getattr(value, field.name), own.get(field.name)) for field in fields(value)]
        return [text for part, meaning in inner for text in field_meanings(part, meaning or outer)]
    if isinstance(value, list | tuple):
        return [text for item in value for text in field_meanings(item, outer)]
    return [outer] if isinstance(value, Wire) else []
