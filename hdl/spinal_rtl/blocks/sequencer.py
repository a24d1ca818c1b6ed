"""Turn jobs into runs of steps, one step a clock, with no gap between jobs."""

from myhdl import always, always_comb, block

from spinal_rtl.blocks.wiring import Instances, Record, Wire, flag, twin


def steps() -> Record:
    return Record(valid=flag(), first=flag(), last=flag())


@block
def sequencer(
    clk: Wire, rstn: Wire, job: Record, last_step: Wire, step: Record, go: Wire = None
) -> Instances:
    """Take a job through the handshake `job`, and give `last_step + 1` steps from the next clock.

    The caller holds the job's fields on `job.ready`. `step.last` is also high while idle. With
    `go`, a step comes only after a clock in which `go` is high.
    """
    left = twin(last_step)
    if go is None:

        @always_comb
        def accept() -> None:
            job.ready.next = step.last

        @always(clk.posedge)
        def announce() -> None:
            step.valid.next = rstn and (job.valid or not step.last)

        go = True
    else:

        @always_comb
        def accept() -> None:
            job.ready.next = step.last and go

        @always(clk.posedge)
        def announce() -> None:
            step.valid.next = rstn and go and (job.valid or not step.last)

    @always(clk.posedge)
    def count() -> None:
        if go:
            step.first.next = step.last
            if step.last:
                left.next = last_step
                step.last.next = not job.valid or last_step == 0
            else:
                left.next = left - 1
                step.last.next = left == 1
        if not rstn:
            step.last.next = True

    return accept, announce, count


@block
def ramp(clk: Wire, step: Record, start: Wire | int, stride: int, value: Wire) -> Instances:
    """Give `start + stride * n` one clock after a job's step n, modulo the wire's width."""
    increment = stride % 2 ** len(value)

    @always(clk.posedge)
    def count() -> None:
        if step.valid:
            if step.first:
                value.next = start
            else:
                value.next = value + increment

    return count
