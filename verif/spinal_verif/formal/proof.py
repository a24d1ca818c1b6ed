"""What a proof claims, of which Verilog, the fault that must break it, and how it came out."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from spinal_golden.support.cache import cache_root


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


@dataclass(frozen=True)
class Result:
    name: str
    claim: str
    unbounded: bool
    depth: int
    holds: bool
    covered: bool
    fault_found: bool
    seconds: float

    @property
    def passed(self) -> bool:
        return self.holds and self.covered and self.fault_found


@contextmanager
def work_folder() -> Iterator[Path]:
    """A folder to run a proof in. The tools' sandbox hides the system's temporary folder."""
    cache_root().mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="formal-", dir=cache_root()) as name:
        yield Path(name)
