"""One simulation's orders and results, as they pass between the runner and the simulator."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from spinal_golden.channel.parse import Channel
from spinal_golden.code.config import Config
from spinal_golden.link.policy import Policy
from spinal_rtl.link_ports import LINK_CORES
from spinal_rtl.ports import CORES
from spinal_verif.coverage.bins import Hits
from spinal_verif.coverage.results import BlockRecord
from spinal_verif.diagnosis.block_file import BlockFile
from spinal_verif.model.beats import Beat
from spinal_verif.replay.harness import Design
from spinal_verif.stimulus import sequences
from spinal_verif.stimulus.constraints import Constraints

HEARTBEAT = "heartbeat"
_OTHER_TESTS = ("encoder_client", "decoder_client", "closed_loop")


def test_names() -> list[str]:
    """The codecs' tests, and then the link's."""
    return [*(name for name in sequences() if not is_link(name)), *_OTHER_TESTS, *sequences("link")]


def is_link(test: str) -> bool:
    return test.startswith("link_")


@dataclass(frozen=True)
class Job:
    """Tests of one seed, all of the codecs or all of the link, for one run of a simulator.

    It holds no path, so a worker needs none of the user's files.
    """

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
    # By test, the attempt to log from, or for the link the clock.
    watched: Mapping[str, str] = field(default_factory=dict)
    policy: Policy = field(default_factory=Policy)  # of the closed loop
    patience: float = 300  # seconds without progress that count as a hang

    @property
    def cores(self) -> list[str]:
        return list(LINK_CORES if is_link(self.tests[0]) else CORES)

    @property
    def tested(self) -> Design:
        """The two cores that its tests need."""
        if self.design is None:
            return Design.exported(self.config, self.cores)
        return replace(self.design, sources={one: self.design.sources[one] for one in self.cores})

    # These pickles go only through a private folder that the runner has just made.
    def save(self, folder: Path) -> None:
        (folder / "job.pickle").write_bytes(pickle.dumps(self))

    @staticmethod
    def load(folder: Path) -> "Job":
        return pickle.loads((folder / "job.pickle").read_bytes())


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
    # For the link: the core that failed, and the instances that may be at fault.
    blamed: tuple[str, Sequence[str]] | None = None
    draws: dict[str, int] = field(default_factory=dict)  # of each knob
    seconds: float = 0.0
    passed: bool = False

    def save(self, folder: Path, test: str) -> None:
        """The runner may read it at any time, so it appears whole."""
        (folder / "tally").write_bytes(pickle.dumps(self))
        (folder / "tally").rename(folder / f"{test}.pickle")

    @staticmethod
    def load(folder: Path, test: str) -> "Tally":
        path = folder / f"{test}.pickle"
        return pickle.loads(path.read_bytes()) if path.exists() else Tally()
