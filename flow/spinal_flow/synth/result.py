"""What a flow finds out about one core."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class CriticalPath:
    start: str
    end: str
    ns: float


@dataclass(frozen=True, kw_only=True)
class ModuleArea:
    """The area of all of a module's instances together, without the modules inside them."""

    name: str
    instances: int
    luts: int | None = None
    cell_area: float | None = None
    macro_area: float | None = None
    ffs: int
    block_rams: int | None = None


@dataclass(frozen=True, kw_only=True)
class Synthesis:
    """A figure that the target does not give is None."""

    tools: list[str]
    files: list[Path]  # logs, reports and netlists, in the cache
    ffs: int
    luts: int | None = None
    block_rams: int | None = None
    dsps: int | None = None
    cell_area: float | None = None  # of the standard cells, in the library's unit
    macro_area: float | None = None  # of the RAM macros, where the user's RAM file names them
    fmax_mhz: float | None = None
    wire_load: str | None = None  # the library's model that stood for the wires, or "none"
    hold_misses: int | None = None  # the pins that miss their hold time, on an ideal clock
    critical_path: CriticalPath | None = None
    problem: str | None = None  # why the core did not fit or route
    modules: list[ModuleArea]  # the largest first
