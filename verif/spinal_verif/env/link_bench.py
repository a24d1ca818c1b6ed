"""Both link cores with an agent on every stream, a modem between them, and their scoreboards."""

import random
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import cocotb
from cocotb.triggers import Event

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import check_linkable
from spinal_rtl.link_ports import LINK_CORES, counters_of
from spinal_verif.coverage.bins import Hits
from spinal_verif.coverage.link_bins import link_hits
from spinal_verif.env.agents import StreamMonitor, StreamSink, StreamSource, WireMonitor
from spinal_verif.env.domain import Domain
from spinal_verif.env.ports import find_ports
from spinal_verif.env.scored import Scored
from spinal_verif.model.beats import Beat
from spinal_verif.model.link.board import Seen
from spinal_verif.model.scoreboard import Failure
from spinal_verif.replay.harness import ports_of
from spinal_verif.replay.taps import TapReader
from spinal_verif.replay.trial import Counts, Pause, Trial

_LOOK_CLOCKS = 128


class _Inlet:
    """An input's packets, each of which goes to the stream's source when it is due."""

    def __init__(self, source: StreamSource) -> None:
        self.source, self._closed_until = source, 0
        self._waiting: deque[tuple[int, Sequence[Beat]]] = deque()
        self._filled = Event()
        cocotb.start_soon(self._pump())

    @property
    def queued(self) -> int:
        return self.source.queued + sum(len(beats) for _, beats in self._waiting)

    def queue(self, beats: Sequence[Beat], due: int) -> None:
        if self._waiting or max(due, self._closed_until) > self.source.domain.now:
            self._waiting.append((due, beats))
            self._filled.set()
        else:
            for beat in beats:
                self.source.append(beat)

    def close(self, until: int) -> None:
        """For a reset: drop the packet that has begun, and hold the others back."""
        self._closed_until = until
        if rest := self.source.withdraw():
            self._waiting.appendleft((0, rest))
            self._filled.set()

    async def _pump(self) -> None:
        domain = self.source.domain
        while True:
            self._filled.clear()
            await self._filled.wait()
            while self._waiting:
                if (early := max(self._waiting[0][0], self._closed_until) - domain.now) > 0:
                    await domain.clocks(min(early, 8 * _LOOK_CLOCKS))
                    continue
                for beat in self._waiting.popleft()[1]:
                    self.source.append(beat)


class _Pins:
    """Both cores, as a trial's `Pins`. `see` is told all that they do."""

    def __init__(
        self, config: Config, port: Callable[[str], Any], see: Callable[[Seen], None]
    ) -> None:
        self._config, self._port, self._see, self._taps = config, port, see, TapReader(config)
        self.domains: dict[str, Domain] = {}
        self.monitors: dict[str, StreamMonitor] = {}
        self.inlets: dict[str, _Inlet] = {}
        self.sinks: dict[str, StreamSink] = {}
        self.idle = dict.fromkeys(LINK_CORES, False)
        self._reset_ends = 0

    @property
    def clock(self) -> int:
        return self.domains["sender"].now

    @property
    def counts(self) -> Counts:
        def read(name: str) -> int:
            if (bits := str(self._port(name).value)).strip("01"):
                raise Failure(f"{name} is unknown", f"{bits} at clock {self.clock}")
            return int(bits, 2)

        return {
            core: {name: read(f"{core}_count_{name}") for name in counters_of(self._config, core)}
            for core in LINK_CORES
        }

    @property
    def refusals(self) -> int:
        return self.monitors["s_axis_air"].held

    @property
    def at_rest(self) -> bool:
        if not all(self.idle.values()) or any(one.offered for one in self.monitors.values()):
            return False
        return not any(inlet.queued for inlet in self.inlets.values())

    @property
    def bytes_waiting(self) -> int:
        return self.inlets["s_axis_data"].queued

    def queue(self, beats: Sequence[Beat], due: int = 0) -> None:
        self.inlets[beats[0].stream].queue(beats, due)

    def stall(self, stream: str, percent: int) -> None:
        if stream in self.sinks:
            self.sinks[stream].set(percent)
        else:
            self.inlets[stream].source.set(percent)

    def reset(self, core: str, clocks: int) -> None:
        self._reset_ends = self.clock + clocks + 2
        cocotb.start_soon(self.domains[core].reset(clocks))

    def set(self, attempts: int, timeout: int) -> None:
        self._port("sender_attempts").value = attempts
        self._port("sender_timeout").value = timeout

    def preset(self, value: int) -> None:
        async def pulse() -> None:
            self._port("preset").value, self._port("presetting").value = value, 1
            await self.domains["sender"].clocks(2)
            self._port("presetting").value = 0

        cocotb.start_soon(pulse())

    def hear_beat(self, beat: Beat) -> None:
        monitor = self.monitors[beat.stream]
        now = monitor.domain.now
        if monitor.waited and not monitor.stream.is_input:
            self._see(Seen(f"stall.stream:{beat.stream}", now))
        self._see(Seen(beat.stream, now, beat[2:]))

    def hear_reset(self, core: str) -> None:
        for inlet in self.inlets.values():
            if inlet.source.domain is self.domains[core]:
                inlet.close(self._reset_ends)
        self._see(Seen(f"{core}_reset", self.domains[core].now))

    def hear_idle(self, core: str, now: int, bit: str) -> bool:
        if bit not in "01":
            raise Failure(f"{core}_idle is unknown", f"at clock {now}")
        was_idle, self.idle[core] = self.idle[core], bit == "1"
        if self.idle[core] and not was_idle:
            self._see(Seen(f"{core}_idle", now))
        return False

    def hear_taps(self, core: str, now: int, bits: str) -> bool:
        events = self._taps.read(core, now, bits) if "1" in bits else []
        for seen in events:
            self._see(seen)
        return bool(events)


class LinkBench(Scored):
    """Test a design that has both link cores' ports, as `sender_*` and `receiver_*` after `prefix`.

    The other arguments are as for `CoreBench`; `names` may give both ends one clock, or one reset.
    `on_answer` hears each feedback word. Outside the regression it judges from the ports alone.
    `older=True` is for link cores that were exported before the key `group_blocks` existed.
    """

    def __init__(
        self,
        dut: Any,
        config: Config,
        seed: int | str = 1,
        prefix: str = "",
        names: Mapping[str, str] | None = None,
        reset_level: int = 0,
        period_ns: float = 10,
        older: bool = False,
    ) -> None:
        check_linkable(config)
        widths = {f"{c}_{name}": bits for c in LINK_CORES for name, _, bits in ports_of(config, c)}
        ports = find_ports(dut, widths, prefix, names or {})
        super().__init__(dut, "link", config, seed)
        self._older = older
        self.insides = hasattr(dut, "sender_taps")  # as only the regression's harness has

        def port(name: str) -> Any:
            return getattr(ports, prefix + name) if name in widths else getattr(dut, name)

        self._pins = pins = _Pins(config, port, self._see)
        for core, streams in LINK_CORES.items():
            clock, reset = port(f"{core}_aclk"), port(f"{core}_aresetn")
            pins.domains[core] = domain = Domain(clock, reset, period_ns, reset_level)
            domain.on_reset.append(partial(pins.hear_reset, core))
            WireMonitor(port(f"{core}_idle"), domain, partial(pins.hear_idle, core))
            for name, stream in streams(config).items():
                full, rng = f"{prefix}{core}_{name}", random.Random(f"{seed}/{name}")
                monitor = pins.monitors[name] = StreamMonitor(ports, full, stream, domain)
                monitor.add_callback(pins.hear_beat)
                if stream.is_input:
                    pins.inlets[name] = _Inlet(StreamSource(ports, full, stream, domain, rng))
                else:
                    pins.sinks[name] = StreamSink(ports, full, domain, rng)
            if self.insides:
                WireMonitor(port(f"{core}_taps"), domain, partial(pins.hear_taps, core))
                dut.presetting.value = 0
        self.domain = pins.domains["sender"]
        self.trial = Trial(config, pins, random.Random(seed).getrandbits(31), self.insides, older)
        self.trial.receiver.on_answer.append(self._answer)
        self._awaited: Callable[[], bool] | None = None
        self._reached = Event()

    async def start(self) -> None:
        """Start the clocks, and reset both cores for one clock."""
        domains = self._pins.domains.values()
        for domain in {one.clock: one for one in domains}.values():
            domain.start_clock()
        for core in LINK_CORES:
            self._pins.reset(core, 1)
        await self.domain.edge
        await self.domain.edge
        cocotb.start_soon(self._watch())

    async def play(self, steps: Iterable[Any]) -> None:
        """Carry out a sequence's steps."""
        await self._pass(self.trial.play(steps))

    async def finish(self) -> None:
        """End all stalls and losses, wait for every packet, and check the counters."""
        await self._pass(self.trial.finish())
        self._finished(self.domain.now)

    @property
    def compared(self) -> Counts:
        return self.trial.compared

    def _own_hits(self) -> Hits:
        return link_hits(self.config, self.insides, self.trial.samples, self._older)

    async def _pass(self, pauses: Iterator[Pause]) -> None:
        for pause in pauses:
            if isinstance(pause, int):
                await self.domain.clocks(pause)
            else:
                self._awaited = pause
                self._reached.clear()
                await self._reached.wait()

    def _see(self, seen: Seen) -> None:
        self.trial.see(seen)
        if seen.name in ("m_axis_feedback", "sender_idle", "receiver_idle") or (
            seen.name == "m_axis_air" and seen.values[2]
        ):
            self._look()

    def _look(self) -> None:
        if self._awaited and self._awaited():
            self._awaited = None
            self._reached.set()

    async def _watch(self) -> None:
        while True:
            for _ in range(8):
                await self.domain.clocks(_LOOK_CLOCKS)
                self._look()
            for listener in self.on_watch:
                listener()
