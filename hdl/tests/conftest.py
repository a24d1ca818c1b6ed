"""Block tests run in MyHDL's simulator. Whole cores are signed off on the exported Verilog."""

import pytest
from myhdl import Signal, Simulation, StopSimulation, delay
from myhdl._simulator import _signals

from spinal_rtl.blocks.hierarchy import block
from spinal_rtl.blocks.wires import Domain
from spinal_rtl.verilog.introspection import quick_introspection


class Clock:
    """A clock, a reset that is already released, and a way to step a test against a block."""

    def __init__(self):
        # Each simulation ends by clearing every signal on this list, which otherwise only grows.
        _signals.clear()
        self.domain = Domain(clk=Signal(False), rstn=Signal(True))

    @staticmethod
    def fill(record, **values):
        return [(getattr(record, name), value) for name, value in values.items()]

    def drive(self, record, **values):
        for wire, value in self.fill(record, **values):
            wire.next = value

    def reset(self):
        """A clock of reset, for `yield from`."""
        self.domain.rstn.next = False
        yield
        self.domain.rstn.next = True

    def run(self, build, test):
        """Simulate the blocks that `build()` calls. Each `yield` in `test()` is one clock."""

        @block
        def bench():
            build()

        def drive():
            for _ in test():
                yield delay(1)
                self.domain.clk.next = True
                yield delay(1)
                self.domain.clk.next = False
            raise StopSimulation

        with quick_introspection():
            processes = bench().all_processes()
        simulation = Simulation(processes, drive())
        try:
            simulation.run(quiet=1)
        finally:
            simulation.quit()

    def stream(self, build, inputs, outputs, latency):
        """Drive a list of (wire, value) each clock, and give `outputs()` `latency` later."""
        seen = []

        def test():
            for values in [*inputs, *[[]] * (latency - 1)]:
                for wire, value in values:
                    wire.next = value
                yield
                seen.append(outputs())

        self.run(build, test)
        return seen[max(0, latency - 1) :]


@pytest.fixture
def clock():
    return Clock()
