"""What a flow finds out about one core."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class CriticalPath:
    start: str
    end: str
    ns: float


@dataclass(frozen=True, kw_only=True)
class Synthesis:
    """A figure that the target does not give is None."""

    tools: list[str]
    files: list[Path]  # logs, reports and netlists, in the cache
    ffs: int
    luts: int | None = None
    block_rams: int | None = None
    dsps: int | None = None
    cell_area: float | None = None  # in the library's unit, without the RAMs
    fmax_mhz: float | None = None
    critical_path: CriticalPath | None = None
    problem: str | None = None  # why the core did not fit or route
