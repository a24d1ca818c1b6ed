"""AXI4-Stream agents on cocotb-bus.

Python is far slower than a simulator, so no agent wakes on a clock in which its stream is idle or
has been stalled for a while: it sleeps until a signal changes.
"""

import random
from collections import Counter
from collections.abc import Callable
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import convert, get_sim_time
from cocotb.triggers import Event, FallingEdge, First, RisingEdge, Timer, ValueChange
from cocotb_bus.bus import Bus
from cocotb_bus.drivers import BusDriver
from cocotb_bus.monitors import BusMonitor

from spinal_rtl.ports import Stream
from spinal_verif.model.cores import Beat
from spinal_verif.model.scoreboard import Failure

# Sleeping on several signals costs about as much as waking this often.
_WAKE_CLOCKS = 4


class Domain:
    """A clock and its synchronous, active-low reset."""

    def __init__(self, clock: Any, reset_n: Any, period_ns: int = 10) -> None:
        self.clock, self.reset_n, self.edge = clock, reset_n, RisingEdge(clock)
        self._period = int(convert(period_ns, "ns", to="step"))
        self._origin = get_sim_time()
        self._reset_clocks = range(0)
        self.on_reset: list[Callable[[], None]] = []
        cocotb.start_soon(self._watch_reset())

    def start_clock(self) -> None:
        Clock(self.clock, self._period, impl="gpi").start(start_high=False)

    @property
    def now(self) -> int:
        """Count the clocks since this domain was made."""
        return int(get_sim_time() - self._origin) // self._period

    def was_reset(self, clock: int) -> bool:
        """Say whether the latest reset covered a clock."""
        return clock in self._reset_clocks

    async def clocks(self, count: int) -> None:
        """From a rising edge, wait for the `count`-th one after it."""
        if count > 1:
            await Timer((count - 1) * self._period + self._period // 4)
        if count:
            await self.edge

    async def _watch_reset(self) -> None:
        while True:
            await self.edge
            if str(self.reset_n.value) != "0":
                await FallingEdge(self.reset_n)
                continue
            now = self.now
            going_on = self.was_reset(now - 1)
            self._reset_clocks = range(self._reset_clocks.start if going_on else now, now + 1)
            for listener in () if going_on else self.on_reset:
                listener()


def _signals(stream: Stream) -> list[str]:
    return ["tvalid", "tready", *stream.payload]


class StreamMonitor(BusMonitor):
    """Report each transfer as a `Beat`, and check the handshake rules and for X and Z.

    The checks start at the first reset. `waited` and `gap` describe the latest transfer.
    """

    def __init__(self, entity: Any, name: str, stream: Stream, domain: Domain) -> None:
        self._signals = _signals(stream)
        self.stream, self.domain = stream, domain
        self.offered: Beat | None = None  # a beat that is waiting for tready
        self.waited = self.gap = 0
        self._since = self._taken = self._held = 0
        self._dropped = -1
        super().__init__(entity, name, domain.clock, reset_n=domain.reset_n, case_insensitive=False)
        self._payload = {signal: getattr(self.bus, signal) for signal in stream.payload}

    @property
    def waiting(self) -> int:
        """Count the clocks for which the beat on offer has waited."""
        return self.domain.now - self._since if self.offered else 0

    @property
    def blocked_lately(self) -> bool:
        """Say whether a beat is waiting, or was until a reset at this clock."""
        return self.offered is not None or self._dropped == self.domain.now

    @property
    def held(self) -> int:
        """Count all the clocks so far with tvalid high and tready low."""
        return self._held + self.waiting

    def _fail(self, rule: str, detail: str = "") -> Failure:
        return Failure(f"{self.name} {rule}", f"{detail}at clock {self.domain.now}")

    def _read(self, name: str, handle: Any) -> int:
        bits = str(handle.value)
        try:
            return int(bits, 2)
        except ValueError:
            raise self._fail(f"{name} is unknown", f"{bits} ") from None

    async def _watch_ready(self) -> None:
        while True:
            await ValueChange(self.bus.tready)
            if str(self.bus.tready.value) not in "01":
                await self.domain.edge
                self._read("tready", self.bus.tready)

    async def _monitor_recv(self) -> None:
        domain, bus = self.domain, self.bus
        await domain.edge
        while str(domain.reset_n.value) != "0":
            await domain.edge
        if self.stream.is_input:
            cocotb.start_soon(self._watch_ready())
        watched = [bus.tvalid, bus.tready, domain.reset_n, *self._payload.values()]
        while True:
            await domain.edge
            valid, ready = self._read("tvalid", bus.tvalid), self._read("tready", bus.tready)
            if valid and domain.was_reset(domain.now - 1):
                raise self._fail("tvalid is high after a reset")
            if self.in_reset:
                self._dropped = domain.now if self.offered else -1
                self._held, self.offered = self.held, None
            elif valid:
                self._offer(ready)
                if self.waiting >= _WAKE_CLOCKS:
                    await First(*map(ValueChange, watched))
            elif self.offered:
                raise self._fail("tvalid fell before tready")
            else:
                await ValueChange(bus.tvalid)

    def _offer(self, ready: int) -> None:
        values = {name: self._read(name, handle) for name, handle in self._payload.items()}
        beat, now = Beat(self.stream.name, **values), self.domain.now
        if self.offered is None:
            self._since = now
        elif beat != self.offered:
            changed = next(name for name in values if values[name] != getattr(self.offered, name))
            detail = f"from {getattr(self.offered, changed):#x} to {values[changed]:#x} "
            raise self._fail(f"{changed} changed before tready", detail)
        self.offered = None if ready else beat
        if ready:
            self.waited, self.gap = now - self._since, self._since - self._taken - 1
            self._held, self._taken = self._held + self.waited, now
            self._recv(beat)


class StreamSource(BusDriver):
    """Drive the beats given to `append`, idle for `percent` of the clocks, with noise between."""

    def __init__(
        self, entity: Any, name: str, stream: Stream, domain: Domain, rng: random.Random
    ) -> None:
        self._signals = _signals(stream)
        super().__init__(entity, name, domain.clock, case_insensitive=False)
        self.stream, self.domain, self.percent, self._rng = stream, domain, 0, rng
        self._payload = {signal: getattr(self.bus, signal) for signal in stream.payload}
        self._untaken: Counter[int | None] = Counter()  # by tid, and in all under None
        self._progress = Event()
        self.idle()

    def append(self, transaction: Beat, *args: Any, **kwargs: Any) -> None:
        self._untaken.update((transaction.tid, None))
        super().append(transaction, *args, **kwargs)

    async def taken(self, tid: int | None = None, but: int = 0) -> None:
        """Wait until all but `but` of the queued beats, or of one context's, have been taken."""
        while self._untaken[tid] > but:
            self._progress.clear()
            await self._progress.wait()

    def offer(self, beat: Beat) -> None:
        """Put a beat on the pins, with no handshake."""
        for signal, handle in self._payload.items():
            handle.value = getattr(beat, signal)
        self.bus.tvalid.value = 1

    def idle(self) -> None:
        self.bus.tvalid.value = 0
        for signal, width in self.stream.payload.items():
            self._payload[signal].value = self._rng.getrandbits(width)

    async def _driver_send(self, transaction: Beat, sync: bool = True) -> None:
        if gap := _run_length(self._rng, self.percent):
            self.idle()
            await self.domain.clocks(gap)
        self.offer(transaction)
        await self.domain.edge
        # A beat queued from another clock's edge may have missed an edge of ours at the same time.
        if str(self.bus.tvalid.value) != "1":
            await self.domain.edge
        while str(self.bus.tready.value) != "1":
            await RisingEdge(self.bus.tready)
            await self.domain.edge
        self._untaken.subtract((transaction.tid, None))
        if not self._untaken[None]:
            self.idle()
        self._progress.set()


class StreamSink:
    """Drive tready, low for `percent` of the clocks in which it matters."""

    def __init__(self, entity: Any, name: str, domain: Domain, rng: random.Random) -> None:
        self.bus = Bus(entity, name, ["tvalid", "tready"], case_insensitive=False)
        self.domain, self._rng, self._percent = domain, rng, 0
        self._task = cocotb.start_soon(self._drive(0))

    def set(self, percent: int | None = None, hold: int = 0) -> None:
        """Keep tready low for `hold` clocks from now, then stall for `percent` of the clocks."""
        self._percent = self._percent if percent is None else percent
        self._task.cancel()
        self._task = cocotb.start_soon(self._drive(hold))

    async def _drive(self, hold: int) -> None:
        valid, ready, domain = self.bus.tvalid, self.bus.tready, self.domain
        if hold:
            ready.value = 0
            await domain.clocks(hold)
        while self._percent:
            stall = _run_length(self._rng, self._percent)
            ready.value = int(not stall)
            await domain.edge
            # A stall waits for tvalid, so a core whose tvalid waits for tready hangs.
            if str(valid.value) != "1":
                await RisingEdge(valid)
                await domain.edge
            if stall:
                await domain.clocks(stall - 1)
                ready.value = 1
                await domain.edge
        ready.value = 1


def _run_length(rng: random.Random, percent: int) -> int:
    """Draw how many idle clocks come before a busy one."""
    length = 0
    while rng.random() * 100 < percent:
        length += 1
    return length
