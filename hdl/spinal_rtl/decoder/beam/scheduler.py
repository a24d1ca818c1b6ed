"""The beam search's scheduler: take each attempt through its levels, first to last."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect, extracted, zeros
from spinal_rtl.decoder.records import Job, Level, Report, Step, new_job, report_of
from spinal_rtl.decoder.turns import turns
from spinal_rtl.sizes import Sizes


@dataclass(frozen=True)
class BeamJob(Level):
    """One level of an attempt. After the last comes a final job, whose distance is all ones."""

    spent: Wire  # all that has been subtracted from the path costs


@dataclass(frozen=True)
class _Beam(Record):
    """What a level leaves for the next."""

    keys: Sequence[Wire]  # a survivor: a dead flag, a path cost and an index; the best is 0


def new_beam_job(sizes: Sizes) -> BeamJob:
    job = new_job(sizes)
    return BeamJob(job.attempt, job.final, bus(sizes.level_width), bus(sizes.total_width))


@module
def scheduler(
    domain: Domain,
    sizes: Sizes,
    *,
    start: Handshake,
    first_job: Job,
    selected: Wire,
    best: Sequence[Wire],
    step: Step,
    job: BeamJob,
    beam: Sequence[Wire],
    ended: Wire,
    ending: Report,
) -> Processes:
    """Take each attempt through its levels, in turns with the other attempts.

    start, first_job:  in; a new attempt
    selected, best:    in; a level's survivors, in the order in which the levels were issued
    step, job:         out; a step in every clock that has work
    beam:              out; with the job, its parents' keys in order, unless it is the root
    ended, ending:     out; a clock after a final job's first step; the cost lacks the answer's own
    """
    attempt = first_job.attempt
    root_job = BeamJob(attempt, first_job.final, distance=attempt.top, spent=zeros(job.spent))
    # The next job is ready a clock after this one's first step, when a folded job is still there.
    attempt_a_clock_later = job.attempt if sizes.folds > 1 else delayed(domain, job.attempt)
    same = replace(attempt_a_clock_later, last_batch=like(attempt.last_batch))
    next_job = BeamJob(same, final=flag(), distance=like(job.distance), spent=like(job.spent))
    continues = flag()  # `next_job` is valid
    subtracted = bus(sizes.config.path_width)  # what this level takes from every path cost
    lowest_cost = extracted(beam[0], sizes.index_width, sizes.config.path_width)
    turns(
        domain,
        sizes,
        start=start,
        first_job=root_job,
        continues=continues,
        next_job=next_job,
        returned=selected,
        result=_Beam(best),
        step=step,
        job=job,
        last_result=_Beam(beam),
    )
    connect(report_of(same, outcome=same.outcome, cost=next_job.spent), ending)

    @always_comb
    def normalise() -> None:
        subtracted.next = 0 if step.root else lowest_cost

    @always(domain.clk.posedge)
    def descend() -> None:
        next_job.distance.next = job.distance - 1
        next_job.final.next = job.distance == 0
        next_job.spent.next = job.spent + subtracted
        same.last_batch.next = 0 if job.distance == 0 else job.attempt.last_batch
        continues.next = domain.rstn and step.valid and step.first and not job.final
        ended.next = domain.rstn and step.valid and step.first and job.final

    return normalise, descend
