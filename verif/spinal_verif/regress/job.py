"""How a job and its tests ended."""

from dataclasses import dataclass, field

from spinal_verif.diagnosis.block_file import BlockFile
from spinal_verif.diagnosis.finding import Finding
from spinal_verif.diagnosis.probes import Log
from spinal_verif.suites.job import Job, Tally

__all__ = ["Evidence", "Job", "Result", "Verdict"]


@dataclass(frozen=True)
class Evidence:
    """What is known of a failure, beyond its message."""

    block: BlockFile
    place: str  # the block and the attempt, in words
    alone: bool = True  # the block fails without the rest of its test
    finding: Finding | None = None
    log: Log | None = None


@dataclass(frozen=True)
class Verdict:
    """How one test ended. `failure` reads "cause: detail", and is None after a pass."""

    test: str
    failure: str | None
    seconds: float = 0.0
    tally: Tally = field(default_factory=Tally)
    evidence: Evidence | None = None

    @property
    def time_ns(self) -> int | None:
        """When the test ended, unless it never began or the simulator died under it."""
        return self.tally.span_ns[1] if self.tally.span_ns else None


@dataclass(frozen=True)
class Result:
    """How one job ended."""

    verdicts: list[Verdict]
    version: str  # the simulator's
    log: str = ""
    code_hits: dict[str, int] = field(default_factory=dict)
    waves: bytes = b""  # a VCD, in gzip
    digests: dict[str, str] = field(default_factory=dict)  # of each core's Verilog
    sources: dict[str, str] = field(default_factory=dict)  # that Verilog, if it has `code_hits`
