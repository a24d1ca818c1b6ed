"""A clock, its reset, and the one task that runs every agent on that clock.

Waking a Python task costs more than simulating a clock. So agents are not tasks: the domain calls
those that are awake at each rising edge, and does not wake at all while they all sleep.
"""

from collections.abc import Callable
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import convert, get_sim_time
from cocotb.triggers import Event, RisingEdge, Timer, ValueChange


class Agent:
    """Something that a domain steps at each rising edge while it is awake, and round a reset."""

    awake = False

    def step(self, now: int) -> None:
        """Handle the edge of clock `now`. The pins still hold what they held before it."""
        raise NotImplementedError


class Domain:
    """A clock and its synchronous reset, which is active at `reset_level`."""

    def __init__(
        self, clock: Any, reset_n: Any, period_ns: float = 10, reset_level: int = 0
    ) -> None:
        if reset_level not in (0, 1) or not period_ns > 0:
            raise ValueError("reset_level must be 0 or 1, and period_ns above 0")
        self.reset_level = int(reset_level)
        self.clock, self.reset_n, self.edge = clock, reset_n, RisingEdge(clock)
        self.on_reset: list[Callable[[], None]] = []
        # By name. They are stepped in this order, after the first edge in reset.
        self.agents: dict[str, Agent] = {}
        self.in_reset = False  # at the latest edge
        self._period = int(convert(period_ns, "ns", to="step", round_mode="round"))
        self._origin = get_sim_time()
        self._reset_clocks = range(0)
        self._woken = Event()
        self._reset_moved = True
        self._busy = False  # an agent needs the next edge
        self._stepping: int | None = None  # the clock whose edge the agents are handling
        cocotb.start_soon(self._run())
        cocotb.start_soon(self._watch_reset())

    def start_clock(self) -> None:
        """Start a clock that runs inside the simulator, with no Python in it."""
        high = self._period // 2
        Clock(self.clock, self._period, impl="gpi", period_high=high).start(start_high=False)

    def drive_reset(self, active: bool) -> None:
        self.reset_n.value = self.reset_level if active else 1 - self.reset_level

    async def reset(self, clocks: int) -> None:
        """Hold the reset for the next `clocks` rising edges."""
        self.drive_reset(True)
        await self.clocks(clocks)
        self.drive_reset(False)

    @property
    def now(self) -> int:
        """The clocks since this domain was made."""
        return self._stepping or int(get_sim_time() - self._origin) // self._period

    def was_reset(self, clock: int) -> bool:
        """Say whether the latest reset covered a clock."""
        return clock in self._reset_clocks

    async def clocks(self, count: int) -> None:
        """From a rising edge, wait for the `count`-th one after it."""
        if count > 1:
            await Timer((count - 1) * self._period + self._period // 4)
        if count:
            await self.edge

    def wake(self) -> None:
        """Step the agents that are awake at the next rising edge."""
        self._busy = True
        self._woken.set()

    async def _watch_reset(self) -> None:
        while True:
            await ValueChange(self.reset_n)
            self._reset_moved = True
            self.wake()

    async def _run(self) -> None:
        while True:
            await self.edge
            self._stepping = now = self.now
            try:
                busy = self._step(now)
            finally:
                self._stepping = None
            if not busy:
                self._woken.clear()
                await self._woken.wait()

    def _step(self, now: int) -> bool:
        was_ever_reset = bool(self._reset_clocks)
        if self._reset_moved:
            self._sample_reset(now)
        if not was_ever_reset:
            return self.in_reset
        self._busy = self.in_reset
        for agent in self.agents.values():
            if agent.awake or self._reset_moved:
                agent.step(now)
                self._busy |= agent.awake
        self._reset_moved = self.in_reset
        return self._busy

    def _sample_reset(self, now: int) -> None:
        going_on, self.in_reset = self.in_reset, str(self.reset_n.value) == str(self.reset_level)
        if self.in_reset:
            self._reset_clocks = range(self._reset_clocks.start if going_on else now, now + 1)
            for listener in () if going_on else self.on_reset:
                listener()
