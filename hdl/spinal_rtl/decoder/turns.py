"""Taking turns: attempts share the search, so that together they fill its long loop."""

from typing import TypeVar

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.queue import Handshake, handshake, queue, queue_latency
from spinal_rtl.blocks.registers import hold
from spinal_rtl.blocks.sequencer import SEQUENCER_LATENCY, sequencer
from spinal_rtl.blocks.wires import Domain, Wire, Wires, bus, flag, like
from spinal_rtl.blocks.wiring import chosen
from spinal_rtl.decoder.records import Job, Step
from spinal_rtl.sizes import Sizes, log2

AnyJob = TypeVar("AnyJob", bound=Job)


def turns_latency(sizes: Sizes) -> int:
    """The clocks from a job's result to the first step of its next job, on an idle core."""
    return queue_latency(sizes.most_jobs) + SEQUENCER_LATENCY


@module
def turns(
    domain: Domain,
    sizes: Sizes,
    *,
    start: Handshake,
    first_job: AnyJob,
    continues: Wire,
    next_job: AnyJob,
    returned: Wire,
    result: Wires,
    step: Step,
    job: AnyJob,
    last_result: Wires,
) -> Processes:
    """Issue a step in every clock that has work: new attempts first, then the others in turn.

    start, first_job:     in; a new attempt
    continues, next_job:  in; the job that follows one just issued, no later than that one's result
    returned, result:     in; what the search made of a job, in the order of issue
    step:                 out; each fold of a job, and within a fold each batch
    job, last_result:     out; held through the job's steps; a root job has no last result

    An attempt has one job under way and goes to the back of the queue after each, so none can hold
    up another.
    """
    fold_bits, fold_mask = log2(sizes.folds), sizes.folds - 1
    resumed = like(job)  # the next job of the attempt whose turn it is
    oldest_result = like(result)  # the result of that attempt's last job
    jobs = handshake()  # the queue of next jobs
    results = Handshake(valid=flag(), ready=jobs.ready)  # the queue of results
    queue(domain, sizes.most_jobs, push=continues, entry=next_job, out=jobs, head=resumed).named(
        "jobs"
    )
    queue(
        domain, sizes.most_jobs, push=returned, entry=result, out=results, head=oldest_result
    ).named("results")
    coming = chosen(start.valid, when_low=resumed, when_high=first_job)
    issue = Handshake(flag(), start.ready)  # a job starts
    last_clock = bus(sizes.batch_width + fold_bits)  # one less than its clocks
    sequencer(domain, job=issue, last_clock=last_clock, run=step)
    hold(domain, issue.ready, coming, job)
    hold(domain, issue.ready, oldest_result, last_result)
    hold(domain, issue.ready, start.valid, step.root)

    @always_comb
    def arbitrate() -> None:
        issue.valid.next = start.valid or (results.valid and jobs.valid)
        jobs.ready.next = issue.ready and not start.valid and results.valid
        last_clock.next = coming.attempt.last_batch << fold_bits | fold_mask
        step.last_batch.next = step.batch == job.attempt.last_batch

    @always(domain.clk.posedge)
    def count() -> None:
        step.first_batch.next = step.last or step.last_batch
        step.batch.next = 0 if step.last or step.last_batch else step.batch + 1
        step.fold.next = 0 if step.last else step.fold + step.last_batch & fold_mask

    return arbitrate, count
