"""The top level of the stack decoder, which only wires its blocks together."""

from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.contexts import event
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
    release, delivery = event(sizes.id_width), event(sizes.id_width)
    arrival, start, first_job = records.new_arrival(sizes), handshake(), records.new_job(sizes)
    issued, job = records.new_step(sizes), stack_records.new_stack_job(sizes)
    path = stack_records.new_link(sizes)
    step, expansion = like(issued), stack_records.new_expansion(sizes)
    parent, symbols = records.new_parent(sizes), records.new_symbols(sizes, sizes.batch)
    scored, children = flag(), [bus(sizes.child_width) for _ in range(sizes.lanes)]
    selected, best = flag(), [bus(sizes.key_width) for _ in range(sizes.ranks)]
    bias, deeper, sure, found = bus(sizes.entry_cost_width), flag(), flag(), flag()
    returned, popped = flag(), stack_records.new_popped(sizes)
    ended, ending = flag(), stack_records.new_ending(sizes)
    payload, traced, report = write_port(sizes.payload_words, 8), flag(), like(ending.report)

    intake(
        domain,
        sizes,
        axis=s_axis_sym,
        release=release,
        delivery=delivery,
        arrival=arrival,
        start=start,
        job=first_job,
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
        release=release,
        delivery=delivery,
    )
