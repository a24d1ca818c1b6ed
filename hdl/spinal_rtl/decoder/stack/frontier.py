"""The frontier: the deepest level that each attempt of the stack search has reached."""

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort, register_file
from spinal_rtl.blocks.wires import Domain, Wire, flag, like
from spinal_rtl.decoder.records import Level, Step


@module
def frontier(domain: Domain, *, step: Step, level: Level, deeper: Wire) -> Processes:
    """Notice each attempt's first visit to each level, which comes in order of depth.

    step, level:  in; every step of the search
    deeper:       out; `DEEPER_LATENCY` after a job's last step: it was the first at its level
    """
    room = level.attempt.room
    unvisited = like(level.distance)  # the attempt's first level that it has not reached
    expected = like(level.distance)  # the same, a clock later
    distance = like(level.distance)  # the job's level, a clock later
    expanded = flag()  # a job that expands a path has just had its last step
    root = flag()  # that job was the attempt's first
    write = WritePort(enable=deeper, address=like(room), data=like(distance))
    register_file(domain, write=write, address=room, data=unvisited).named("unvisited")

    @always(domain.clk.posedge)
    def fetch() -> None:
        expanded.next = domain.rstn and step.valid and step.last and not level.final
        root.next = step.root
        distance.next = level.distance
        expected.next = unvisited
        write.address.next = room
        write.data.next = level.distance - 1

    @always_comb
    def compare() -> None:
        deeper.next = expanded and (root or distance == expected)

    return fetch, compare
