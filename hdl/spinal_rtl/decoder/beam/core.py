"""The top level of the beam decoder, which only wires its blocks together."""

from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import write_port
from spinal_rtl.blocks.queue import handshake
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.decoder import records
from spinal_rtl.decoder.beam.scheduler import new_beam_job, scheduler
from spinal_rtl.decoder.beam.survivors import survivors, survivors_latency
from spinal_rtl.decoder.beam.traceback import traceback
from spinal_rtl.decoder.beam.verdict import new_verdict, verdict
from spinal_rtl.decoder.doubt import doubt
from spinal_rtl.decoder.intake import intake
from spinal_rtl.decoder.lanes import lane_stages, lanes
from spinal_rtl.decoder.reporter import reporter
from spinal_rtl.decoder.selection import selection, selection_latency
from spinal_rtl.decoder.store import store
from spinal_rtl.decoder.turns import turns_latency
from spinal_rtl.sizes import Sizes


def beam_loop(sizes: Sizes) -> Stages:
    """The way from a level's last step to the next level's first."""
    return Stages(
        lanes=lane_stages(sizes, survivors_latency(sizes)).latency,
        selection=selection_latency(sizes.lanes, sizes.folds, sizes.ranks),
        scheduler=turns_latency(sizes),
    )


@module
def beam_decoder(
    sizes: Sizes,
    *,
    aclk: Wire,
    aresetn: Wire,
    s_axis_sym: Axis,
    m_axis_msg: Axis,
    m_axis_status: Axis,
) -> Processes:
    """A spinal decoder with the beam search, the M-algorithm.

    The datasheet beside this file describes its ports.
    """
    domain = Domain(clk=aclk, rstn=aresetn)
    returns = records.new_returns(sizes)  # what a reported attempt gives back
    arrival = records.new_arrival(sizes)  # an input beat, for the store
    start = handshake()  # a new attempt
    first_job = records.new_job(sizes)  # that attempt
    step = records.new_step(sizes)  # one clock of the search
    job = new_beam_job(sizes)  # the level that the step belongs to
    beam = [bus(sizes.key_width) for _ in range(sizes.ranks)]  # that level's parents, best first
    symbols = records.new_symbols(sizes, sizes.batch)  # a batch of the level's passes
    parents = [records.new_parent(sizes) for _ in range(sizes.slots)]  # what a fold expands
    scored = flag()  # `children` is valid
    children = [bus(sizes.child_width) for _ in range(sizes.lanes)]  # a dead flag and a cost each
    selected = flag()  # `best` is valid
    best = like(beam)  # a level's survivors, best first
    ended = flag()  # `ending` is valid
    ending = records.new_report(sizes)  # an attempt that has passed its last level
    sure = flag()  # the attempt has heard enough to accept a path
    judged = flag()  # `answer` is valid
    answer = new_verdict(sizes)  # the best survivor whose CRC holds
    payload = write_port(sizes.answer_words, 8)  # the answer's bytes
    traced = flag()  # `report` is valid
    report = like(ending)  # an attempt whose payload is stored

    intake(
        domain, sizes, axis=s_axis_sym, returns=returns, arrival=arrival, start=start, job=first_job
    )
    scheduler(
        domain,
        sizes,
        start=start,
        first_job=first_job,
        selected=selected,
        best=best,
        step=step,
        job=job,
        beam=beam,
        ended=ended,
        ending=ending,
    )
    store(domain, sizes, arrival=arrival, step=step, level=job, symbols=symbols)
    survivors(domain, sizes, step=step, level=job, beam=beam, parents=parents)
    lanes(
        domain,
        sizes,
        survivors_latency(sizes),
        step=step,
        level=job,
        parents=parents,
        symbols=symbols,
        scored=scored,
        keys=children,
    )
    selection(domain, sizes.folds, valid=scored, keys=children, done=selected, best=best)
    doubt(domain, sizes, step=step, level=job, deeper=True, symbols=symbols, sure=sure)
    verdict(
        domain, sizes, step=step, job=job, parents=parents, sure=sure, judged=judged, answer=answer
    )
    traceback(
        domain,
        sizes,
        step=step,
        level=job,
        beam=beam,
        ended=ended,
        ending=ending,
        judged=judged,
        answer=answer,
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
