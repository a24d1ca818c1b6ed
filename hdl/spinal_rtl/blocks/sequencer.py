"""Turning jobs into runs of clocks, with no gap between one job and the next."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like

SEQUENCER_LATENCY = 1
RAMP_LATENCY = 1


@dataclass(frozen=True)
class Run(Record):
    """One clock of a job."""

    valid: Wire
    first: Wire
    last: Wire


def new_run() -> Run:
    return Run(valid=flag(), first=flag(), last=flag())


@module
def sequencer(
    domain: Domain, *, job: Handshake, last_clock: Wire, run: Run, go: Wire | bool = True
) -> Processes:
    """Count out the clocks of one job after another.

    job:         in; the caller loads the job's own fields in each clock with `job.ready`
    last_clock:  in; with the job, one less than the clocks that it takes
    run:         out; starts `SEQUENCER_LATENCY` after the handshake; `last` is also high when idle
    go:          in, optional; `run.valid` follows only a clock in which it was high
    """
    left = like(last_clock)  # the job's clocks after this one

    @always_comb
    def accept() -> None:
        job.ready.next = run.last and go

    @always(domain.clk.posedge)
    def count() -> None:
        run.valid.next = domain.rstn and go and (job.valid or not run.last)
        if go:
            run.first.next = run.last
            if run.last:
                left.next = last_clock
                run.last.next = not job.valid or last_clock == 0
            else:
                left.next = left - 1
                run.last.next = left == 1
        if not domain.rstn:
            run.last.next = True

    return accept, count


@block
def _count(domain: Domain, run: Run, start: Wire | int, stride: int, target: Wire) -> Processes:
    increment = stride % 2 ** len(target)

    @always(domain.clk.posedge)
    def count() -> None:
        if run.valid:
            target.next = start if run.first else target + increment

    return count


def ramp(domain: Domain, run: Run, width: int, *, start: Wire | int = 0, stride: int = 1) -> Wire:
    """A counter that holds `start + stride * n`, `RAMP_LATENCY` after clock n of a run."""
    value = bus(width)
    _count(domain, run, start, stride, value)
    return value
