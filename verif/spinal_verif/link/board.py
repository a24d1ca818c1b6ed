"""What the scoreboards of both ends share."""

from collections import deque
from typing import Any

from spinal_golden.code.config import Config
from spinal_rtl.link_ports import IDLE_CLOCKS
from spinal_verif.link.bins import Samples
from spinal_verif.link.pair import Line, LinkFailure


class Board:
    """Follows one core. Each line of the harness goes to the method `on_<its name>`, if any."""

    core: str

    def __init__(self, config: Config, samples: Samples) -> None:
        self.config, self.samples = config, samples
        self.clock = self.compared = self._last_beat = 0

    def __call__(self, line: Line) -> None:
        if method := getattr(self, f"on_{line.name}", None):
            self.clock = line.clock
            if "_axis_" in line.name:
                self._last_beat = line.clock
            method(*line.values)

    def check_idle(self, at_rest: bool) -> None:
        """Check a rise of `idle`."""
        calm = self.clock - self._last_beat
        self.require(at_rest, "idle is high with work to do")
        self.require(calm > IDLE_CLOCKS, f"idle is high only {calm} clocks after a beat")
        self.samples["idle.end", self.core] += 1

    def require(self, holds: object, complaint: str) -> None:
        if not holds:
            raise LinkFailure(f"{self.core} mismatch: {complaint}, at clock {self.clock}")

    def compare(self, what: str, found: object, expected: object) -> None:
        self.compared += 1
        if found != expected:
            self.require(False, f"{what} is {found}, and the model has {expected}")

    def take(self, waiting: deque[Any], what: str) -> Any:
        self.require(waiting, f"the model has no {what}")
        return waiting.popleft()
