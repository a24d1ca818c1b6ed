"""The nodes: what each expanded path leaves for its children."""

from dataclasses import dataclass

from myhdl import always_comb

from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import packed, splice, tie, unpacked
from spinal_rtl.decoder.hashing import HASH_LATENCY, path_hash
from spinal_rtl.decoder.records import Parent, PathState, Step
from spinal_rtl.decoder.stack.records import Expansion, Link, StackJob
from spinal_rtl.sizes import Sizes, width_of

_DESCEND = 1
PARENT_LATENCY = HASH_LATENCY - _DESCEND  # from an expansion to its parent


@dataclass(frozen=True)
class _Node(Record):
    state: PathState
    distance: Wire  # of the level that its children fill


def _stages(sizes: Sizes) -> Stages:
    read = ram_latency(sizes.node_words, sizes.config.ram_words)
    return Stages(read=read, descend=_DESCEND, hash=PARENT_LATENCY)


def nodes_latency(sizes: Sizes) -> int:
    """The clocks from a job's step to that of its expansion."""
    return _stages(sizes).after("descend")


@module
def nodes(
    domain: Domain,
    sizes: Sizes,
    *,
    issued: Step,
    job: StackJob,
    path: Link,
    step: Step,
    expansion: Expansion,
    parent: Parent,
) -> Processes:
    """Look up the path that a job expands, and write the job's own node.

    issued, job, path:  in; from the scheduler
    step, expansion:    out; the same step with its level, `nodes_latency` later
    parent:             out; `PARENT_LATENCY` after that; it is not alive if the path is whole
    """
    stages, depth = _stages(sizes), sizes.node_words
    own = _Node(parent.state, distance=delayed(domain, expansion.distance, stages["hash"]))
    writes = flag()  # the step is the first of a job that makes a node
    read_address = bus(width_of(depth - 1))  # of the node of the path's parent
    own_address = like(read_address)  # of the job's own node
    written = packed(own)  # that node, packed
    splice(job.attempt.room, path.node, sizes.node_width, read_address)
    splice(expansion.attempt.room, expansion.node, sizes.node_width, own_address)
    write = WritePort(
        enable=delayed(domain, writes, stages["hash"]),
        address=delayed(domain, own_address, stages["hash"]),
        data=written,
    )
    word = like(written)  # `above`, packed
    tiled_ram(
        domain, depth, sizes.config.ram_words, write=write, address=read_address, data=word
    ).named("nodes")
    above = unpacked(word, own)  # the node of the path's parent

    read_step = delayed(domain, issued, stages["read"])
    read_job = delayed(domain, job, stages["read"])
    path_hash(
        domain,
        sizes,
        root=read_step.root,
        inherited=above.state,
        branch=delayed(domain, path.group, stages["read"]),
        fold=read_step.fold,
        state=parent.state,
    )
    delay(domain, read_step, step, stages["descend"])
    known = Expansion(
        read_job.attempt, read_job.final, distance=like(own.distance), node=read_job.node
    )
    delay(domain, known, expansion, stages["descend"])
    has_children = flag()  # the path is not whole yet
    delay(domain, has_children, parent.alive, stages.rest("read"))
    tie(0, parent.cost)

    @always_comb
    def descend() -> None:
        has_children.next = read_step.root or above.distance != 0
        known.distance.next = (
            read_job.attempt.top
            if read_step.root
            else (0 if above.distance == 0 else above.distance - 1)
        )
        writes.next = step.valid and step.first and not expansion.final

    return descend
