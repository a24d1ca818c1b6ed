"""The stack search's scheduler: give each attempt one path to expand in each turn."""

from dataclasses import replace

from myhdl import always, always_comb

from spinal_golden.code.outcome import Outcome
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Wire, flag, like
from spinal_rtl.blocks.wiring import connect, zeros
from spinal_rtl.decoder.records import Job, Step, report_of
from spinal_rtl.decoder.stack.records import Ending, Link, Popped, StackJob
from spinal_rtl.decoder.turns import turns
from spinal_rtl.sizes import Sizes


@module
def scheduler(
    domain: Domain,
    sizes: Sizes,
    *,
    start: Handshake,
    first_job: Job,
    returned: Wire,
    popped: Popped,
    step: Step,
    job: StackJob,
    path: Link,
    ended: Wire,
    ending: Ending,
) -> Processes:
    """Give each attempt its next path, in turns with the other attempts, until its search ends.

    start, first_job:  in; a new attempt
    returned, popped:  in; each job's result, in the order in which the jobs were issued
    step, job:         out; a step in every clock that has work
    path:              out; with the job, the path to expand, unless it is the root
    ended, ending:     out; two clocks after a final job's first step
    """
    stages, cost_offset = Stages(gain=1, add=1), sizes.cost_offset
    root_job = StackJob(first_job.attempt, first_job.final, zeros(job.node), zeros(job.spent))
    # `turns` drives the outputs `job` and `path` through these, all but `job.final`.
    issued = replace(job, final=flag())
    last = replace(like(popped), path=path)
    early = delayed(domain, job, stages["gain"])
    attempt = delayed(domain, early.attempt, stages["add"])
    next_job = StackJob(attempt, zeros(job.final), node=like(job.node), spent=like(job.spent))
    expands = flag()  # the step is the first of a job that expands a path
    closes = flag()  # the step is the first of a final job
    continues = flag()  # `next_job` is valid
    gain = like(job.spent)  # this path's cost less the last one's; two's complement
    found = flag()  # the last path was the answer
    outcome = like(attempt.outcome)  # what to report
    turns(
        domain,
        sizes,
        start=start,
        first_job=root_job,
        continues=continues,
        next_job=next_job,
        returned=returned,
        result=popped,
        step=step,
        job=issued,
        last_result=last,
    )
    delay(domain, expands, continues, stages.latency, reset=True)
    delay(domain, closes, ended, stages.latency, reset=True)
    connect(report_of(attempt, outcome=outcome, cost=next_job.spent), ending.report)

    @always_comb
    def decide() -> None:
        job.final.next = issued.final if step.root else last.ends

    @always_comb
    def classify() -> None:
        expands.next = step.valid and step.first and not job.final
        closes.next = step.valid and step.first and job.final

    @always(domain.clk.posedge)
    def follow() -> None:
        gain.next = 0 if step.root or last.ends else last.cost - cost_offset
        found.next = not step.root and last.found
        next_job.spent.next = early.spent + gain
        next_job.node.next = early.node + 1
        outcome.next = Outcome.DECODED if found else early.attempt.outcome
        ending.found.next = found
        ending.last_node.next = early.node - 1

    return decide, classify, follow
