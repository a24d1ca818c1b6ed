"""The interfaces between the blocks of the stack search.

docs/code.md calls one turn of this search a step. Here a `Step` is one clock, as in the beam
search, so a turn is a job. Each job writes one *node*, numbered by its place in the attempt.
"""

from dataclasses import dataclass

from spinal_rtl.blocks.wires import Record, Wire, bus, flag
from spinal_rtl.decoder.records import Job, Level, Report, new_job, new_report
from spinal_rtl.sizes import Sizes


@dataclass(frozen=True)
class Link(Record):
    """A path, named by where it branches off."""

    group: Wire  # its last group
    node: Wire  # the node of its parent


def new_link(sizes: Sizes) -> Link:
    return Link(group=bus(sizes.config.k), node=bus(sizes.node_width))


@dataclass(frozen=True)
class Popped(Record):
    """What a job leaves for the next: the lowest entry of the stack, or the end of the attempt."""

    path: Link
    cost: Wire  # above the cost of the job's own path, plus `Sizes.cost_offset`
    ends: Wire  # the answer is found, the stack is empty, or the effort is spent
    found: Wire  # the job's own path is the answer


def new_popped(sizes: Sizes) -> Popped:
    return Popped(new_link(sizes), cost=bus(sizes.entry_cost_width), ends=flag(), found=flag())


@dataclass(frozen=True)
class StackJob(Job):
    """One path to expand."""

    node: Wire  # the job's number
    spent: Wire  # the Fano cost of the path before, in two's complement


def new_stack_job(sizes: Sizes) -> StackJob:
    job = new_job(sizes)
    return StackJob(
        job.attempt, job.final, node=bus(sizes.node_width), spent=bus(sizes.total_width)
    )


@dataclass(frozen=True)
class Expansion(Level):
    """A job once its node has told the level. A whole path stays at distance 0."""

    node: Wire


def new_expansion(sizes: Sizes) -> Expansion:
    job = new_job(sizes)
    return Expansion(job.attempt, job.final, bus(sizes.level_width), node=bus(sizes.node_width))


@dataclass(frozen=True)
class Ending(Record):
    """An attempt that has ended."""

    report: Report
    found: Wire
    last_node: Wire  # that of the answer, if it is found


def new_ending(sizes: Sizes) -> Ending:
    return Ending(new_report(sizes), found=flag(), last_node=bus(sizes.node_width))
