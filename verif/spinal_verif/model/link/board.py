"""What the link's scoreboards share."""

from collections import Counter, deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import Protocol
from spinal_rtl.link_ports import IDLE_CLOCKS
from spinal_verif.model.scoreboard import Failure

# How often each thing has happened: a bin as "point:bin", or an event that a sequence can await.
Samples = Counter[str]


class Seen(NamedTuple):
    """A beat as tdata, tuser and tlast under its stream's name, or another event of a core."""

    name: str
    clock: int
    values: Sequence[int] = ()


class Board:
    """Follows one core. What is seen goes to the method `on_<its name>`, if there is one."""

    core: str

    def __init__(self, config: Config, samples: Samples) -> None:
        self.config, self.protocol, self.samples = config, Protocol(config), samples
        self.clock = self.compared = 0
        # After a failure: the instances between what was last seen right and what was wrong.
        self.blamed: Sequence[str] | None = None

    def fail(self, cause: str, detail: str, among: str = "") -> NoReturn:
        self.blamed = among.split()
        raise Failure(f"{self.core} {cause}", f"{detail}, at clock {self.clock}")

    def require(self, holds: object, complaint: str, among: str = "") -> None:
        if not holds:
            self.fail("breaks the protocol", complaint, among)

    def compare(
        self, what: str, found: Mapping[str, Any], golden: Mapping[str, Any], among: str = ""
    ) -> None:
        """Hold each field that `golden` names to its value."""
        for key, value in golden.items():
            if found[key] != value:
                self.fail(f"{what} differs", f"{key}: RTL {found[key]}, golden {value}", among)

    def compare_beats(
        self, what: str, place: str, found: Sequence[int], golden: Sequence[int], among: str = ""
    ) -> None:
        """Hold one signal of a burst's beats to its values."""
        if found != golden:
            pairs = enumerate(zip(found, golden, strict=False))
            wrong = [f"beat {at}: RTL {a:#x}, golden {b:#x}" for at, (a, b) in pairs if a != b]
            wrong.append(f"RTL {len(found)} beats, golden {len(golden)}")
            self.fail(f"{what} differs", f"{place}, {wrong[0]}", among)

    def check_idle(self, at_rest: bool, last_beat: int) -> None:
        """Check a rise of `idle`."""
        calm = self.clock - last_beat
        self.require(at_rest, "idle is high with work to do")
        self.require(calm > IDLE_CLOCKS, f"idle is high only {calm} clocks after a beat")

    def take(self, waiting: deque[Any], what: str, among: str = "") -> Any:
        self.require(waiting, f"it acts on {what}, and the model has none", among)
        return waiting.popleft()
