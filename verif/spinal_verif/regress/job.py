"""One simulation's orders and results, as they pass between the runner and the simulator."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from spinal_golden.channel.parse import Channel
from spinal_golden.code.config import Config
from spinal_golden.link.link import Delivery
from spinal_golden.link.policy import Policy
from spinal_golden.support.errors import SpinalError
from spinal_verif.coverage.bins import Hits
from spinal_verif.diagnosis.block_file import BlockFile
from spinal_verif.diagnosis.finding import Finding
from spinal_verif.diagnosis.probes import Log
from spinal_verif.model.beats import Beat
from spinal_verif.stimulus.constraints import Constraints
from spinal_verif.stimulus.registry import SEQUENCES

HEARTBEAT = "heartbeat"
_OTHER_TESTS = ("encoder_client", "decoder_client", "closed_loop")


@dataclass(frozen=True)
class Design:
    """The Verilog under test."""

    prefix: str
    sources: Mapping[str, str]  # by core
    doubt: bool = True  # False for the first release's decoder, which has no doubt rule


@dataclass(frozen=True)
class Job:
    """One seed on one simulator. It holds no path, so a worker needs none of the user's files."""

    config: Config
    sim: str
    seed: int
    blocks: int
    tests: tuple[str, ...]
    channels: tuple[Channel, ...]
    constraints: Constraints = field(default_factory=Constraints)
    sequences: Mapping[str, str] = field(default_factory=dict)  # users' Python, by file name
    design: Design | None = None  # None exports the configuration
    code_coverage: bool = False
    waves: bool = False  # a VCD of the whole run
    failure_waves: bool = False  # keep the log of each failure's replay
    replays: Mapping[str, BlockFile] = field(default_factory=dict)  # played instead of those tests
    watched: Mapping[str, str] = field(default_factory=dict)  # by test, the attempt to log from
    policy: Policy = field(default_factory=Policy)  # of the closed loop
    patience: float = 300  # seconds without progress that count as a hang

    # These pickles go only through a private folder that the runner has just made.
    def save(self, folder: Path) -> None:
        (folder / "job.pickle").write_bytes(pickle.dumps(self))

    @staticmethod
    def load(folder: Path) -> "Job":
        return pickle.loads((folder / "job.pickle").read_bytes())


class BlockRecord(NamedTuple):
    """One block of the closed loop."""

    bytes_sent: int
    bytes_delivered: int
    attempts: int
    symbols: int
    capacity: float
    passes: float
    golden_passes: float

    @staticmethod
    def of(rtl: Delivery, golden: Delivery, levels: int) -> "BlockRecord":
        delivered = len(rtl.sent) if rtl.received == rtl.sent else 0
        return BlockRecord(
            *(len(rtl.sent), delivered, rtl.attempts, rtl.symbols, rtl.capacity),
            *(rtl.symbols / levels, golden.symbols / levels),
        )


@dataclass(frozen=True)
class Tally:
    """What one test measured."""

    counts: dict[str, dict[str, int]] = field(default_factory=dict)  # the scoreboards', by core
    clocks: int = 0
    hits: Hits = field(default_factory=dict)
    links: dict[str, list[BlockRecord]] = field(default_factory=dict)  # by channel
    span_ns: tuple[int, int] | None = None  # the simulation times at which it began and ended
    # By core: the beats of the block to replay if the test failed, and that block's name.
    suspects: dict[str, tuple[Sequence[Beat], str]] = field(default_factory=dict)

    def save(self, folder: Path, test: str) -> None:
        (folder / f"{test}.pickle").write_bytes(pickle.dumps(self))

    @staticmethod
    def load(folder: Path, test: str) -> "Tally":
        path = folder / f"{test}.pickle"
        return pickle.loads(path.read_bytes()) if path.exists() else Tally()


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
    waves: bytes = b""


def load_sequences(files: Mapping[str, str]) -> None:
    """Run users' sequence files, which register their tests."""
    for name, text in files.items():
        try:
            exec(compile(text, name, "exec"), {"__name__": "user_sequences"})
        except Exception as error:
            raise SpinalError(f"{name}: {type(error).__name__}: {error}") from error


def test_names() -> list[str]:
    return [*SEQUENCES, *_OTHER_TESTS]
