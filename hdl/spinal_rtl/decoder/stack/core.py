"""The top level of the stack decoder, which only wires its blocks together."""

from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import write_port
from spinal_rtl.blocks.queue import handshake
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.decoder import records
from spinal_rtl.decoder.doubt import doubt
from spinal_rtl.decoder.intake import intake
from spinal_rtl.decoder.lanes import lane_stages, lanes
from spinal_rtl.decoder.reporter import reporter
from spinal_rtl.decoder.selection import selection, selection_latency
from spinal_rtl.decoder.stack import records as stack_records
from spinal_rtl.decoder.stack.fano import fano
from spinal_rtl.decoder.stack.frontier import frontier
from spinal_rtl.decoder.stack.nodes import PARENT_LATENCY, nodes, nodes_latency
from spinal_rtl.decoder.stack.scheduler import scheduler
from spinal_rtl.decoder.stack.stacks import stacks, stacks_stages
from spinal_rtl.decoder.stack.traceback import traceback
from spinal_rtl.decoder.stack.verdict import verdict
from spinal_rtl.decoder.store import store
from spinal_rtl.decoder.turns import turns_latency
from spinal_rtl.sizes import Sizes


def stack_loop(sizes: Sizes) -> Stages:
    """The way from a job's last step to the first of the same attempt's next job."""
    return Stages(
        nodes=nodes_latency(sizes),
        lanes=lane_stages(sizes, PARENT_LATENCY).latency,
        selection=selection_latency(sizes.lanes, sizes.folds, sizes.ranks),
        stacks=stacks_stages(sizes).latency,
        scheduler=turns_latency(sizes),
    )


@module
def stack_decoder(
    sizes: Sizes,
    *,
    aclk: Wire,
    aresetn: Wire,
    s_axis_sym: Axis,
    m_axis_msg: Axis,
    m_axis_status: Axis,
) -> Processes:
    """A spinal decoder with the bounded stack search.

    The datasheet beside this file describes its ports.
    """
    domain = Domain(clk=aclk, rstn=aresetn)
    returns = records.new_returns(sizes)  # what a reported attempt gives back
    arrival = records.new_arrival(sizes)  # an input beat, for the store
    start = handshake()  # a new attempt
    first_job = records.new_job(sizes)  # that attempt
    issued = records.new_step(sizes)  # one clock of the search
    job = stack_records.new_stack_job(sizes)  # the job that it belongs to
    path = stack_records.new_link(sizes)  # the path that the job expands
    step = like(issued)  # `issued`, once its node has been read
    expansion = stack_records.new_expansion(sizes)  # the job with its level, timed for `step`
    parent = records.new_parent(sizes)  # the path's hash and CRC
    symbols = records.new_symbols(sizes, sizes.batch)  # a batch of the level's passes
    scored = flag()  # `children` is valid
    children = [bus(sizes.child_width) for _ in range(sizes.lanes)]  # a dead flag and a cost each
    selected = flag()  # `best` is valid
    best = [bus(sizes.key_width) for _ in range(sizes.ranks)]  # the best children, in order
    bias = bus(sizes.entry_cost_width)  # Fano's terms, which the level adds to each
    deeper = flag()  # the attempt is at this level for the first time
    sure = flag()  # the attempt has heard enough to accept a path
    found = flag()  # the job's path is the answer
    returned = flag()  # `popped` is valid
    popped = stack_records.new_popped(sizes)  # the path to expand next
    ended = flag()  # `ending` is valid
    ending = stack_records.new_ending(sizes)  # an attempt whose search is over
    payload = write_port(sizes.answer_words, 8)  # the answer's bytes
    traced = flag()  # `report` is valid
    report = like(ending.report)  # an attempt whose payload is stored

    intake(
        domain, sizes, axis=s_axis_sym, returns=returns, arrival=arrival, start=start, job=first_job
    )
    scheduler(
        domain,
        sizes,
        start=start,
        first_job=first_job,
        returned=returned,
        popped=popped,
        step=issued,
        job=job,
        path=path,
        ended=ended,
        ending=ending,
    )
    nodes(
        domain,
        sizes,
        issued=issued,
        job=job,
        path=path,
        step=step,
        expansion=expansion,
        parent=parent,
    )
    store(domain, sizes, arrival=arrival, step=step, level=expansion, symbols=symbols)
    lanes(
        domain,
        sizes,
        PARENT_LATENCY,
        step=step,
        level=expansion,
        parents=[parent],
        symbols=symbols,
        scored=scored,
        keys=children,
    )
    selection(domain, sizes.folds, valid=scored, keys=children, done=selected, best=best)
    fano(domain, sizes, step=step, level=expansion, symbols=symbols, bias=bias)
    frontier(domain, step=step, level=expansion, deeper=deeper)
    doubt(domain, sizes, step=step, level=expansion, deeper=deeper, symbols=symbols, sure=sure)
    verdict(domain, parent=parent, sure=sure, found=found)
    stacks(
        domain,
        sizes,
        stack_loop(sizes).between("nodes", "stacks"),
        step=step,
        expansion=expansion,
        found=found,
        bias=bias,
        selected=selected,
        children=best,
        returned=returned,
        popped=popped,
    )
    traceback(
        domain,
        sizes,
        step=issued,
        job=job,
        path=path,
        ended=ended,
        ending=ending,
        payload=payload,
        traced=traced,
        report=report,
    )
    reporter(
        domain,
        sizes,
        payload=payload,
        traced=traced,
        report=report,
        message=m_axis_msg,
        status=m_axis_status,
        returns=returns,
    )
