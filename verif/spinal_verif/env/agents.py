"""AXI4-Stream agents on cocotb-bus.

Only the monitor reads a stream's pins, and it tells the stream's source or sink what it saw. While
the pins stand still it sleeps until one of them changes, so its checks cover every clock.
"""

import random
from collections import Counter, deque
from collections.abc import Callable
from operator import itemgetter
from typing import Any

import cocotb
from cocotb.triggers import Event, First, ValueChange
from cocotb_bus.bus import Bus
from cocotb_bus.drivers import BusDriver
from cocotb_bus.monitors import BusMonitor

from spinal_rtl.ports import Stream
from spinal_verif.env.domain import Agent, Domain
from spinal_verif.model.cores import Beat
from spinal_verif.model.scoreboard import Failure

__all__ = ["Domain", "StreamMonitor", "StreamSink", "StreamSource", "WireMonitor"]

# Going to sleep and waking again costs about as much as staying awake for this many clocks.
_LINGER_CLOCKS = 3
_BEAT_SIGNALS = Beat._fields[1:]


def _signals(stream: Stream) -> list[str]:
    return ["tvalid", "tready", *stream.payload]


class StreamMonitor(BusMonitor, Agent):
    """Report each transfer as a `Beat`, and check the handshake rules and for X and Z.

    The checks start at the first reset. `waited` and `gap` describe the latest transfer.

    A top level may have a wire `<name>_pins` that joins tvalid, tready and the payload, with the
    payload at 0 while tvalid is low. One read of that wire then takes the place of up to six.
    """

    def __init__(self, entity: Any, name: str, stream: Stream, domain: Domain) -> None:
        self._signals = _signals(stream)
        self.stream, self.domain = stream, domain
        self.offered: Beat | None = None  # a beat that is waiting for tready
        self.waited = self.gap = 0
        # Told of tvalid and tready at each edge; answers whether it needs the next edge too.
        self.driver: Callable[[bool, bool], bool] | None = None
        self._since = self._taken = self._held = self._moved = 0
        self._dropped = -1
        self._bits = ""
        self._asleep = Event()
        super().__init__(entity, name, domain.clock, reset_n=domain.reset_n, case_insensitive=False)
        self._pins = getattr(entity, f"{name}_pins", None)
        self._handles = [getattr(self.bus, signal) for signal in self._signals]
        self._spans, start = {}, 0
        for signal, width in {"tvalid": 1, "tready": 1, **stream.payload}.items():
            self._spans[signal] = slice(start, start := start + width)
        # A signal that the stream lacks reads as the 0 that `_offer` puts after the others.
        self._cut = itemgetter(*(self._spans.get(one, -1) for one in _BEAT_SIGNALS))
        # cocotb's `value` wraps these bits in a LogicArray, which takes longer than the read.
        self._read = (
            self._pins._handle.get_signal_val_binstr if self._pins is not None else self._read_each
        )
        domain.agents[name] = self

    @property
    def waiting(self) -> int:
        """The clocks for which the beat on offer has waited."""
        return self.domain.now - self._since if self.offered else 0

    @property
    def blocked_lately(self) -> bool:
        """Whether a beat is waiting, or was until a reset at this clock."""
        return self.offered is not None or self._dropped == self.domain.now

    @property
    def held(self) -> int:
        """All the clocks so far with tvalid high and tready low."""
        return self._held + self.waiting if self.offered else self._held

    def wake(self) -> None:
        if not self.awake:
            self.awake = True
            self.domain.wake()

    def step(self, now: int) -> None:
        bits = self._read()
        valid, ready = bits[0] == "1", bits[1] == "1"
        if bits != self._bits:
            self._bits, self._moved = bits, now
            if bits.strip("01"):
                self._check_known(bits[: 2 if self.domain.in_reset else None])
        if valid and self.domain.was_reset(now - 1):
            raise self._fail("tvalid is high after a reset")
        taken = None
        if self.domain.in_reset:
            self._dropped = now if self.offered else -1
            self._held, self.offered, self._bits = self.held, None, ""
        elif valid:
            taken = self._offer(now, ready)
        elif self.offered:
            raise self._fail("tvalid fell before tready")
        driving = self.driver is not None and self.driver(valid, ready)
        self.awake = driving or now - self._moved < _LINGER_CLOCKS
        if taken:
            self._recv(taken)
        elif not self.awake:
            self._asleep.set()

    async def _monitor_recv(self) -> None:
        """Wake the monitor whenever a pin that matters changes while it sleeps."""
        while True:
            await self._asleep.wait()
            self._asleep.clear()
            if self._pins is not None:
                await ValueChange(self._pins)
            else:
                await First(*map(ValueChange, self._handles[: None if self._bits[2:] else 2]))
            self.wake()

    def _read_each(self) -> str:
        valid = str(self._handles[0].value)
        others = self._handles[1 : None if valid == "1" else 2]
        return valid + "".join([str(handle.value) for handle in others])

    def _fail(self, rule: str, detail: str = "") -> Failure:
        return Failure(f"{self.name} {rule}", f"{detail}at clock {self.domain.now}")

    def _check_known(self, bits: str) -> None:
        if bits.strip("01"):
            signal, span = next(one for one in self._spans.items() if bits[one[1]].strip("01"))
            raise self._fail(f"{signal} is unknown", f"{bits[span]} ")

    def _offer(self, now: int, ready: bool) -> Beat | None:
        """Follow a clock with tvalid high, and return the beat if it was taken."""
        bits, beat = self._bits, self.offered
        if beat is None or self._moved == now:
            tid, data, user, last = self._cut(bits + "0")
            beat = Beat(self.stream.name, int(tid, 2), int(data, 2), int(user, 2), int(last))
        if self.offered is None:
            self._since = now
        elif beat != self.offered:
            for signal in self.stream.payload:
                if (old := getattr(self.offered, signal)) != (new := getattr(beat, signal)):
                    detail = f"from {old:#x} to {new:#x} "
                    raise self._fail(f"{signal} changed before tready", detail)
        if not ready:
            self.offered = beat
            return None
        self.offered, self._moved = None, now
        self.waited, self.gap = now - self._since, self._since - self._taken - 1
        self._held, self._taken = self._held + self.waited, now
        return beat


class WireMonitor(Agent):
    """Give `listener` the clock and a wire's bits at each edge after the wire has changed.

    The listener answers whether it needs the next edge too.
    """

    def __init__(self, wire: Any, domain: Domain, listener: Callable[[int, str], bool]) -> None:
        self._wire, self._domain, self._listener = wire, domain, listener
        self._asleep = Event()
        domain.agents[wire._name] = self
        cocotb.start_soon(self._wake())

    def step(self, now: int) -> None:
        bits = self._wire._handle.get_signal_val_binstr()
        self.awake = self._domain.in_reset or self._listener(now, bits)
        if not self.awake:
            self._asleep.set()

    async def _wake(self) -> None:
        while True:
            await self._asleep.wait()
            self._asleep.clear()
            await ValueChange(self._wire)
            self.awake = True
            self._domain.wake()


def _monitor_of(domain: Domain, name: str) -> StreamMonitor:
    monitor = domain.agents.get(name)
    if not isinstance(monitor, StreamMonitor):
        raise ValueError(f"{name} needs a StreamMonitor before it gets a source or a sink")
    return monitor


class StreamSource(BusDriver):
    """Drive the beats given to `append`, idle for `percent` of the clocks, with noise between."""

    def __init__(
        self, entity: Any, name: str, stream: Stream, domain: Domain, rng: random.Random
    ) -> None:
        self._signals = _signals(stream)
        super().__init__(entity, name, domain.clock, case_insensitive=False)
        self.stream, self.domain, self.percent, self._rng = stream, domain, 0, rng
        self._monitor = _monitor_of(domain, name)
        self._monitor.driver = self._step
        self._handles = [getattr(self.bus, signal) for signal in ("tvalid", *stream.payload)]
        self._places = [Beat._fields.index(signal) for signal in stream.payload]
        self._widths = list(stream.payload.values())
        self._driven = (-1,) * len(self._handles)
        self._queue: deque[Beat] = deque()
        self._gap = 0  # idle clocks still to come before the first of the queue is offered
        self._within = False  # a packet has begun, and not ended
        self._untaken: Counter[int | None] = Counter()  # by tid, and in all under None
        self._waiters: list[tuple[int | None, int, Event]] = []
        self.idle()

    @property
    def queued(self) -> int:
        return len(self._queue)

    def append(self, transaction: Beat, *args: Any, **kwargs: Any) -> None:
        self._untaken[transaction.tid] += 1
        self._untaken[None] += 1
        self._queue.append(transaction)
        if len(self._queue) == 1:
            self._begin()
            self._monitor.wake()

    async def taken(self, tid: int | None = None, but: int = 0) -> None:
        """Wait until all but `but` of the queued beats, or of one context's, have been taken."""
        if self._untaken[tid] > but:
            self._waiters.append((tid, but, done := Event()))
            await done.wait()

    def set(self, percent: int) -> None:
        """At 100, no further beat is offered until the next call."""
        self.percent = percent
        if self._queue and self._driven[0] != 1:
            self._begin()
            self._monitor.wake()

    def withdraw(self) -> list[Beat]:
        """Stop driving. Give back the queue, less what is left of a packet that has begun."""
        has_begun = self._within or self._driven[0] == 1
        while has_begun and self._queue:
            has_begun = not self._queue.popleft().tlast and bool(self.stream.last)
        rest, self._gap, self._within = list(self._queue), 0, False
        self._queue.clear()
        self._untaken.clear()
        self.idle()
        return rest

    def offer(self, beat: Beat) -> None:
        """Put a beat on the pins, with no handshake."""
        self._drive((1, *[beat[at] for at in self._places]))

    def idle(self) -> None:
        self._drive((0, *map(self._rng.getrandbits, self._widths)))

    async def _driver_send(self, transaction: Beat, sync: bool = True) -> None:
        self.append(transaction)
        await self.taken()

    def _drive(self, values: tuple[Any, ...]) -> None:
        for handle, old, new in zip(self._handles, self._driven, values, strict=True):
            if new != old:
                handle.value = new
        self._driven = values

    def _begin(self) -> None:
        goes_on = self._queue and self.percent < 100
        self._gap = _run_length(self._rng, self.percent) if goes_on else 0
        if goes_on and not self._gap:
            self.offer(self._queue[0])
        elif self._driven[0]:
            self.idle()

    def _step(self, valid: bool, ready: bool) -> bool:
        if self._gap:
            self._gap -= 1
            if not self._gap:
                self.offer(self._queue[0])
            return True
        if valid and ready and self._queue:
            beat = self._queue.popleft()
            self._within = bool(self.stream.last) and not beat.tlast
            self._untaken[beat.tid] -= 1
            self._untaken[None] -= 1
            self._begin()
            for waiter in [one for one in self._waiters if self._untaken[one[0]] <= one[1]]:
                self._waiters.remove(waiter)
                waiter[2].set()
            return True
        return False


class StreamSink:
    """Drive tready, low for `percent` of the clocks in which it matters."""

    def __init__(self, entity: Any, name: str, domain: Domain, rng: random.Random) -> None:
        self.bus = Bus(entity, name, ["tvalid", "tready"], case_insensitive=False)
        self.domain, self._rng, self._percent = domain, rng, 0
        self._monitor = _monitor_of(domain, name)
        self._monitor.driver = self._step
        self._stall = 0  # clocks with tvalid high for which tready stays low
        self._ready: bool | None = None
        self._hold: Any = None  # the task that ends a hold
        self._draw()

    def set(self, percent: int | None = None, hold: int = 0) -> None:
        """Keep tready low for `hold` clocks from now, then stall for `percent` of the clocks."""
        self._percent = self._percent if percent is None else percent
        if self._hold:
            self._hold.cancel()
        self._hold = cocotb.start_soon(self._release(hold)) if hold else None
        self._draw()

    async def _release(self, clocks: int) -> None:
        await self.domain.clocks(clocks)
        self._hold = None
        self._draw()

    def _draw(self) -> None:
        is_blocked = self._hold or self._percent >= 100
        self._stall = 0 if is_blocked else _run_length(self._rng, self._percent)
        self._set_ready(not (is_blocked or self._stall))
        if self._stall:
            self._monitor.wake()

    def _set_ready(self, ready: bool) -> None:
        if ready != self._ready:
            self._ready = ready
            self.bus.tready.value = int(ready)

    def _step(self, valid: bool, ready: bool) -> bool:
        # A stall waits for tvalid, so a core whose tvalid waits for tready hangs.
        if not valid or self._hold or self._percent >= 100:
            return False
        if ready:
            self._draw()
        elif self._stall:
            self._stall -= 1
            self._set_ready(not self._stall)
        return True


def _run_length(rng: random.Random, percent: int) -> int:
    """Draw how many idle clocks come before a busy one."""
    length = 0
    while percent and rng.random() * 100 < percent:
        length += 1
    return length
