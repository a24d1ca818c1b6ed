"""One core with an agent on every stream, a scoreboard, coverage and a watchdog."""

import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import cocotb
from cocotb.triggers import Event

from spinal_golden.code.config import Config
from spinal_rtl.ports import CORES
from spinal_verif.coverage.bins import Hits
from spinal_verif.coverage.observers import observer_for
from spinal_verif.env.agents import StreamMonitor, StreamSink, StreamSource
from spinal_verif.env.domain import Domain
from spinal_verif.env.ports import find_ports
from spinal_verif.env.scored import Scored
from spinal_verif.model import deadlines
from spinal_verif.model.cores import Beat
from spinal_verif.model.scoreboard import Exchange, Failure, Scoreboard
from spinal_verif.replay.harness import ports_of
from spinal_verif.stimulus.steps import Drain, Hold, Reset, Stalls, Step

_WATCH_CLOCKS = 200
_QUEUE_BEATS = 256


class CoreBench(Scored):
    """Test a design that has the ports of `core`, "encoder" or "decoder", each after `prefix`.

    `names` maps our name for a port, or for a whole stream, to the design's. The reset is active at
    `reset_level`. With `drive=False` it drives the clock and the reset only, and checks another
    client's traffic. `doubt=False` is for a decoder of the first release, which has no doubt rule.
    `on_answer` hears each `Exchange` that has been scored.
    """

    def __init__(
        self,
        dut: Any,
        core: str,
        config: Config,
        seed: int | str = 1,
        prefix: str = "",
        drive: bool = True,
        doubt: bool = True,
        names: Mapping[str, str] | None = None,
        reset_level: int = 0,
        period_ns: float = 10,
    ) -> None:
        if core not in CORES:
            raise ValueError(f'core is "encoder" or "decoder", not {core!r}; see LinkBench')
        widths = {name: width for name, _, width in ports_of(config, core)}
        ports = find_ports(dut, widths, prefix, names or {})
        super().__init__(dut, core, config, seed)
        self.doubt = doubt
        clock, reset = (getattr(ports, prefix + name) for name in ("aclk", "aresetn"))
        self.domain = Domain(clock, reset, period_ns, reset_level)
        self.scoreboard = Scoreboard(core, config, self._own_clocks, doubt)
        self.coverage = observer_for(core, config)
        self.scoreboard.on_answer += [self.coverage.answer, self._answer]
        # Only in our own harness is a beat that is taken sure to have reached the core.
        self._is_bare = hasattr(ports, f"{prefix}m_axis_status_pins")
        self._latest_input: dict[int, str] = {}  # by tid
        self._drained = Event()
        self.scoreboard.on_answer.append(self._answered)
        self.domain.on_reset.append(self._was_reset)
        self.monitors: dict[str, StreamMonitor] = {}
        self.sources: dict[str, StreamSource] = {}
        self.sinks: dict[str, StreamSink] = {}
        self._busy_at = self._input_at = -1
        for name, stream in CORES[core](config).items():
            monitor = self.monitors[name] = StreamMonitor(ports, prefix + name, stream, self.domain)
            monitor.add_callback(self._observer(monitor))
            rng = random.Random(f"{seed}/{core}/{name}")
            if drive and stream.is_input:
                self.sources[name] = StreamSource(ports, prefix + name, stream, self.domain, rng)
            elif drive:
                self.sinks[name] = StreamSink(ports, prefix + name, self.domain, rng)
        self._outputs = [one for one in self.monitors.values() if not one.stream.is_input]

    async def start(self) -> None:
        """Start the clock, and reset the core for one clock, the least that it allows."""
        self.domain.start_clock()
        await self.domain.reset(1)
        await self.domain.edge
        cocotb.start_soon(self._watch())

    async def play(self, steps: Iterable[Step]) -> None:
        """Carry out a sequence's steps."""
        for step in steps:
            if isinstance(step, Beat):
                for name, source in self.sources.items():
                    if name != step.stream:
                        await source.taken(step.tid)
                await self._keep_order(step)
                source = self.sources[step.stream]
                if source.queued >= _QUEUE_BEATS:
                    await source.taken(but=_QUEUE_BEATS // 2)
                source.append(step)
                continue
            for source in self.sources.values():
                await source.taken()
            await self._act(step)

    async def finish(self) -> None:
        """Wait for every answer, then long enough to see a beat that should not come."""
        await self.play([Drain(), Stalls(dict.fromkeys(self.sinks, 0))])
        await self.domain.clocks(2 * deadlines.loop_clocks(self.config))
        self.scoreboard.check_complete()
        self._finished(self.domain.now)

    @property
    def compared(self) -> dict[str, dict[str, int]]:
        return {self.core: dict(self.scoreboard.counts)}

    def _own_hits(self) -> Hits:
        return self.coverage.hits()

    async def _keep_order(self, beat: Beat) -> None:
        """A wrapper may hold a beat that it has taken, so let none on another input overtake it."""
        if not self._is_bare and self._latest_input.get(beat.tid, beat.stream) != beat.stream:
            await self._act(Drain())
            await self.domain.clocks(
                2 * deadlines.load_clocks(self.config, self.config.block_bytes)
            )
        self._latest_input[beat.tid] = beat.stream

    async def _act(self, step: Stalls | Hold | Drain | Reset) -> None:
        match step:
            case Stalls(percent):
                for name, share in percent.items():
                    if name in self.sources:
                        self.sources[name].percent = share
                    else:
                        self.sinks[name].set(share)
            case Hold(stream, clocks):
                self.sinks[stream].set(hold=clocks)
            case Drain():
                # The monitor may not yet have seen the edge at which the last beat was taken.
                await self.domain.edge
                while self.scoreboard.open:
                    self._drained.clear()
                    await self._drained.wait()
            case Reset(after, clocks, offered):
                await self.domain.clocks(after)
                self.domain.drive_reset(True)
                if offered:
                    self.sources[offered.stream].offer(offered)
                await self.domain.edge
                for source in self.sources.values():
                    source.idle()
                await self.domain.clocks(clocks - 1)
                self.domain.drive_reset(False)
                await self.domain.edge
            case _:
                raise TypeError(f"a sequence yielded {step!r}, which is not a step")

    @property
    def quiet(self) -> int:
        """Count the clocks for which no beat has moved and no answer has been due."""
        return 0 if self.scoreboard.open else self.domain.now - self._busy_at

    def suspect(self) -> tuple[Sequence[Beat], str]:
        """After a failure, the input beats of the block to replay, and that block's name."""
        waiting = (one.offered for one in self.monitors.values() if one.stream.is_input)
        return self.scoreboard.suspect(next(filter(None, waiting), None))

    def _own_clocks(self) -> int:
        return self.domain.now - sum([monitor.held for monitor in self._outputs])

    def _observer(self, monitor: StreamMonitor) -> Callable[[Beat], None]:
        sample = partial(self.coverage.handshake, monitor.stream.name)
        is_input = monitor.stream.is_input

        def observe(beat: Beat) -> None:
            self._busy_at = now = self.domain.now
            sample(monitor.gap, monitor.waited)
            if is_input:
                if now == self._input_at and self._is_bare:
                    raise Failure(f"{self.core} took two inputs at once", f"at clock {now}")
                self._input_at = now
                self.coverage.take(beat)
            self.scoreboard.observe(beat)

        return observe

    def _answered(self, _: Exchange) -> None:
        if not self.scoreboard.open:
            self._drained.set()

    def _was_reset(self) -> None:
        blocked = [monitor.stream.name for monitor in self._outputs if monitor.blocked_lately]
        self.coverage.reset(bool(self.scoreboard.open), blocked)
        self.scoreboard.reset()
        self._drained.set()
        self._busy_at = self.domain.now

    async def _watch(self) -> None:
        config = self.config
        patience = 200 + 4 * (config.contexts + deadlines.load_clocks(config, config.block_bytes))
        while True:
            await self.domain.clocks(_WATCH_CLOCKS)
            for listener in self.on_watch:
                listener()
            self.scoreboard.check_deadlines()
            if self.scoreboard.hashing_left():  # the encoder is at work, though no port shows it
                continue
            for monitor in self.monitors.values():
                if min(self.quiet, monitor.waiting) > patience:
                    cause = f"{self.core} {monitor.stream.name} is wedged"
                    raise Failure(cause, f"{monitor.offered} has waited {monitor.waiting} clocks")
