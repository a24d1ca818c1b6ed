"""Constants: sized literals, and the `localparam`s of those that have a name."""

import inspect
import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from spinal_rtl.verilog.comments import comment, member_meanings
from spinal_rtl.verilog.errors import ConversionError


def literal(value: int, width: int) -> str:
    value %= 2**width
    if width == 1:
        return f"1'b{value}"
    return f"{width}'d{value}" if value < 2**16 else f"{width}'h{value:x}"


def extended(text: str, width: int, wanted: int) -> str:
    """An expression of `width` bits, with zeros above."""
    return text if width == wanted else f"{{{literal(0, wanted - width)}, {text}}}"


@dataclass(frozen=True, order=True)
class Constant:
    """One use of a named constant. Its text is known only once the module has all its uses."""

    heading: str  # the comment above the members of one enumeration
    value: int
    name: str
    width: int
    meaning: str = ""

    @property
    def placeholder(self) -> str:
        return f"{self.name}__{self.width}"


def named_constant(variable: str, value: int, width: int) -> Constant:
    """`Says.MISSED` is `SAYS_MISSED`, whatever holds it, and `max_passes` is `MAX_PASSES`."""
    if not isinstance(value, IntEnum):
        return Constant("", value, variable.strip("_").upper(), width)
    kind = type(value)
    family = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", kind.__name__.strip("_")).upper()
    summary = inspect.cleandoc(kind.__doc__ or "").partition("\n")[0]
    meaning = member_meanings(kind).get(value.name, "")
    return Constant(summary, int(value), f"{family}_{value.name}", width, meaning)


def localparams(uses: Iterable[Constant]) -> tuple[str, dict[str, str]]:
    """Declare each constant as wide as its narrowest use, and give the text of each placeholder."""
    declared: dict[str, Constant] = {}
    lines, texts, heading = "", {}, ""
    for use in sorted(uses):
        if use.name not in declared:
            declared[use.name] = use
            lines += comment(use.heading) if use.heading != heading else ""
            lines += f"localparam [{use.width - 1}:0] {use.name} = {literal(use.value, use.width)};"
            lines += f"  {comment(use.meaning)}" if use.meaning else "\n"
            heading = use.heading
        if declared[use.name].value != use.value:
            raise ConversionError(f"two constants are both named {use.name}")
        texts[use.placeholder] = extended(use.name, declared[use.name].width, use.width)
    return lines.rstrip(), texts
