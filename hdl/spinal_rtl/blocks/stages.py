"""The timing of a pipeline, stated once so that nothing else counts clocks."""

from itertools import accumulate


class Stages:
    """A pipeline's stages in order, each with the clocks that it takes.

    With `Stages(address=1, read=3, mask=1)`, the data is there `after("read")`, 4 clocks from the
    start, and that is also the time `before("mask")`.
    """

    def __init__(self, **clocks: int) -> None:
        if min(clocks.values()) < 0:
            raise ValueError(f"a stage cannot take less than no time: {clocks}")
        self._clocks = clocks
        self._ends = dict(zip(clocks, accumulate(clocks.values()), strict=True))
        self.latency = sum(clocks.values())

    def __getitem__(self, stage: str) -> int:
        """The clocks that one stage takes."""
        return self._clocks[stage]

    def after(self, stage: str) -> int:
        """The clocks from the start to a stage's result."""
        return self._ends[stage]

    def before(self, stage: str) -> int:
        """The clocks from the start to a stage's inputs."""
        return self._ends[stage] - self._clocks[stage]

    def between(self, giver: str, taker: str) -> int:
        """The clocks that the result of `giver` must wait to be an input of `taker`."""
        return self.before(taker) - self.after(giver)

    def rest(self, stage: str) -> int:
        """The clocks from a stage's result to the end."""
        return self.latency - self.after(stage)
