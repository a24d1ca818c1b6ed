"""What a proof claims, of which Verilog, and a fault that must break it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Proof:
    """`depth` is that of the induction if `unbounded`, else that of the search from reset."""

    name: str
    claim: str
    design: Callable[[], str]
    template: str
    values: dict[str, Any] = field(repr=False)
    unbounded: bool
    depth: int
    trace_depth: int  # within which the covers are reached, and the fault shows
    fault: tuple[str, str]  # a pattern in the Verilog, and what replaces its first match
    abstracted: str = ""  # an instance that is cut out, so that its outputs may do anything
    # Registers with the same inputs become one. Sound only if no assertion sees a power-up value.
    twins_merged: bool = False
