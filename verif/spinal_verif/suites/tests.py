"""The regression's cocotb tests. The runner starts a simulator on this module, once per job."""

import atexit
import gc
import os
import random
import threading
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cocotb
from cocotb.simtime import get_sim_time

from spinal_golden.code.frame import frame
from spinal_golden.link.link import Delivery
from spinal_verif.coverage.bins import merge
from spinal_verif.coverage.results import BlockRecord
from spinal_verif.env import CoreBench, LinkBench
from spinal_verif.model.scoreboard import Exchange, Failure
from spinal_verif.stimulus import Kit, script
from spinal_verif.stimulus.registry import SEQUENCES, load_sequences
from spinal_verif.suites.job import HEARTBEAT, Job, Tally, is_link
from spinal_verif.suites.loop import ClosedLoop
from spinal_verif.tools.simulators import SIMULATORS

JOB = Job.load(Path())
# Fewer blocks than this mean a slow simulation, in which the closed loop carries short payloads.
_FEW_BLOCKS = 4
_STUCK_CLOCKS = 100_000


def _now_ns() -> int:
    return round(get_sim_time("ns"))


@dataclass
class Run:
    """The benches of one test, and what it measured."""

    dut: Any
    name: str
    benches: list[CoreBench] = field(default_factory=list)
    links: dict[str, list[BlockRecord]] = field(default_factory=dict)
    link: LinkBench | None = None
    start_ns: int = field(default_factory=_now_ns)
    began: float = field(default_factory=time.monotonic)

    def link_bench(self) -> LinkBench:
        seed, one_clock = f"{JOB.seed}/{self.name}", {"receiver_aclk": "sender_aclk"}
        older = bool(JOB.design and JOB.design.older_link)
        bench = self.link = LinkBench(self.dut, JOB.config, seed, names=one_clock, older=older)

        def probe() -> None:
            """A rerun is logged from the clock that its job gives."""
            is_on = self.name in JOB.watched and bench.domain.now >= int(JOB.watched[self.name])
            self.dut.sender_probing.value = self.dut.receiver_probing.value = int(is_on)

        bench.on_watch += [Path(HEARTBEAT).touch, *[probe] * (self.name in JOB.watched)]
        probe()
        return bench

    def bench(self, core: str, drive: bool = True) -> CoreBench:
        # A block file must stall alike under any name.
        stalls = "block" if self.name in JOB.replays else self.name
        seed, doubt = f"{JOB.seed}/{stalls}", JOB.design is None or JOB.design.doubt
        bench = CoreBench(self.dut, core, JOB.config, seed, f"{core}_", drive, doubt)
        bench.on_watch.append(Path(HEARTBEAT).touch)
        if self.name not in SEQUENCES:
            bench.on_watch.append(self._check_progress)
        self.benches.append(bench)
        self._arm_probes(bench)
        return bench

    def _arm_probes(self, bench: CoreBench) -> None:
        """Log all of a block's replay, or a rerun test from the failing attempt on."""
        probing = getattr(self.dut, f"{bench.core}_probing")
        probing.value = int(self.name in JOB.replays)

        def start_at(exchange: Exchange) -> None:
            if exchange.place == JOB.watched[self.name]:
                probing.value = 1

        if self.name in JOB.watched:
            bench.scoreboard.on_ask.append(start_at)

    def _check_progress(self) -> None:
        """A test that reacts to outputs could wait for ever for one that is not due."""
        if min(bench.quiet for bench in self.benches) > _STUCK_CLOCKS:
            raise Failure("the test is stuck", f"nothing has moved for {_STUCK_CLOCKS} clocks")

    def forget_breaches(self) -> None:
        for core in JOB.cores:
            getattr(self.dut, f"{core}_breach").value = 0

    def check_contracts(self) -> None:
        """This comes last in a test, as a wrong answer can be traced further than a breach."""
        for core in JOB.cores:
            if number := int(getattr(self.dut, f"{core}_breach").value):
                contracts = JOB.tested.contracts(core)
                is_copy, at = divmod(number - 1, len(contracts))
                time_ns = int(getattr(self.dut, f"{core}_breach_ns").value) - self.start_ns
                raise contracts[at].failure(core, time_ns, f"{core}_alone{at + 1}" * is_copy)

    def kit(self, core: str) -> Kit:
        return Kit(core, f"{self.name}/{core}", JOB.config, JOB.seed, JOB.blocks, JOB.constraints)

    def tally(self, passed: bool) -> Tally:
        benches = [*self.benches, *filter(None, [self.link])]
        blamed = self.link.trial.blamed if self.link else None
        return Tally(
            counts={core: some for bench in benches for core, some in bench.compared.items()},
            clocks=max((bench.domain.now for bench in benches), default=0),
            hits=merge(bench.hits() for bench in benches),
            links=self.links,
            span_ns=(self.start_ns, _now_ns()),
            suspects={bench.core: bench.suspect() for bench in self.benches},
            blamed=(blamed.core, blamed.blamed or ()) if blamed else None,
            draws=dict(JOB.constraints.draws),
            seconds=time.monotonic() - self.began,
            passed=passed,
        )


async def play_sequence(run: Run) -> None:
    bench = run.link_bench() if is_link(run.name) else run.bench(SEQUENCES[run.name].core)
    await bench.start()
    await bench.play(script(run.name, JOB.config, JOB.seed, JOB.blocks, JOB.constraints))
    await bench.finish()


async def replay_block(run: Run) -> None:
    block = JOB.replays[run.name]
    bench = run.bench(block.core)
    await bench.start()
    await bench.play(block.steps())
    await bench.finish()


def _record(rtl: Delivery, golden: Delivery, levels: int) -> BlockRecord:
    delivered = len(rtl.sent) if rtl.received == rtl.sent else 0
    return BlockRecord(
        *(len(rtl.sent), delivered, rtl.attempts, int(rtl.symbols), float(rtl.capacity)),
        *(float(rtl.symbols / levels), float(golden.symbols / levels)),
    )


async def close_the_loop(run: Run) -> None:
    config, benches = JOB.config, [run.bench("encoder"), run.bench("decoder")]
    for started in [cocotb.start_soon(bench.start()) for bench in benches]:
        await started
    for bench in benches:
        await bench.play([run.kit(bench.core).stalls()])
    length = config.block_bytes if JOB.blocks >= _FEW_BLOCKS else min(2, config.block_bytes)
    loop = ClosedLoop(benches[0], benches[1], JOB.seed, JOB.policy)
    kit, levels = run.kit("encoder"), frame(config, length).levels
    tasks = {
        channel.name: cocotb.start_soon(
            loop.carry(channel, [kit.payload(length) for _ in range(JOB.blocks)])
        )
        for channel in JOB.channels
    }
    run.links.update({name: [] for name in tasks})
    for name, task in tasks.items():
        run.links[name] = [_record(rtl, golden, levels) for rtl, golden in await task]
    for bench in benches:
        await bench.finish()


async def independent_client(run: Run) -> None:
    from spinal_verif.suites import client

    core = run.name.partition("_")[0]
    bench, kit = run.bench(core, drive=False), run.kit(core)
    ports = client.clients(run.dut, bench, random.Random(kit.rng.random()))
    await bench.start()
    carry = client.encode_block if core == "encoder" else client.decode_block
    for _ in kit.repeats(16):
        await carry(bench, ports, kit.context(), kit.payload(kit.short()))
    await bench.finish()


def _register(name: str, body: Callable[[Run], Awaitable[None]]) -> None:
    async def test(dut: Any) -> None:
        run, passed = Run(dut, name), False
        JOB.constraints.draws.clear()
        Path(HEARTBEAT).write_text(name)
        try:
            run.forget_breaches()
            await body(run)
            run.check_contracts()
            passed = True
        finally:
            run.tally(passed).save(Path(), name)

    test.__name__ = test.__qualname__ = name
    globals()[name] = cocotb.test(test)


def _exit_with_runner() -> None:
    """Standard input is a pipe from the runner, so it ends however the runner does."""
    os.read(0, 1)
    os._exit(1)


# Loading Numba makes many objects that live to the end, which the collector would visit in vain.
gc.set_threshold(50_000)
atexit.register(gc.freeze)
if JOB.sim in SIMULATORS:  # another simulator may read its own commands there
    threading.Thread(target=_exit_with_runner, daemon=True).start()
load_sequences(JOB.sequences)
for _name in JOB.tests:
    if _name in JOB.replays:
        _register(_name, replay_block)
    elif _name in SEQUENCES:
        _register(_name, play_sequence)
    else:
        _register(_name, close_the_loop if _name == "closed_loop" else independent_client)
