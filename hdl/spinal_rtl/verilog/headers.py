"""A module's header comment: its docstring, and the numbers that the docstring only names."""

import inspect
import re
import textwrap
from typing import Any

from spinal_rtl.blocks.hierarchy import Block
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import wires


def _number(meaning: Any, arguments: dict[str, Any]) -> int | None:
    """The value of a constant, or of a latency function that needs only a module's parameters."""
    if inspect.isfunction(meaning) and not hasattr(meaning, "__wrapped__"):
        needed = inspect.signature(meaning).parameters
        if needed.keys() <= arguments.keys():
            meaning = meaning(**{name: arguments[name] for name in needed})
    if isinstance(meaning, Stages):
        return meaning.latency
    return int(meaning) if isinstance(meaning, int) else None


def header(definition: Block) -> str:
    """The docstring, then each integer parameter and each latency that it has in backquotes."""
    text, known = inspect.getdoc(definition.function) or "", definition.function.__globals__
    arguments = {name: value for name, value in definition.arguments.items() if not wires(value)}
    meanings: dict[str, Any] = {
        name: value for name, value in arguments.items() if type(value) is int
    }
    for name in re.findall(r"`(\w+)`", text):
        if name not in definition.arguments and re.search(
            "latency|lead|stages", name, re.IGNORECASE
        ):
            meanings[name] = known.get(name)
    numbers = {name: _number(meaning, arguments) for name, meaning in meanings.items()}
    listed = ", ".join(f"{name}={value}" for name, value in numbers.items() if value is not None)
    return f"{text}\n\n{textwrap.fill(f'Here {listed}.', 96)}".strip() if listed else text
