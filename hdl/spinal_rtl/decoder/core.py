"""The decoder's top level, which only wires its blocks together."""

from myhdl import block

from spinal_rtl.blocks.queue import handshake
from spinal_rtl.blocks.ram import write_port
from spinal_rtl.blocks.wiring import Instances, Record, Wire, bus, flag, like, named, pack
from spinal_rtl.decoder import records
from spinal_rtl.decoder.intake import arrival, intake
from spinal_rtl.decoder.lanes import lanes, lanes_latency
from spinal_rtl.decoder.reporter import reporter
from spinal_rtl.decoder.scheduler import scheduler, scheduler_latency
from spinal_rtl.decoder.selection import selection, selection_latency
from spinal_rtl.decoder.store import store
from spinal_rtl.decoder.survivors import parent, survivors
from spinal_rtl.decoder.traceback import traceback
from spinal_rtl.decoder.verdict import verdict
from spinal_rtl.sizes import Sizes


def loop_latency(sizes: Sizes) -> int:
    """Give the clocks from a level's last step to the next level's first, on an idle core."""
    selecting = selection_latency(sizes.lanes, sizes.folds, sizes.ranks)
    return lanes_latency(sizes) + selecting + scheduler_latency(sizes)


@block
def decoder(
    aclk: Wire,
    aresetn: Wire,
    s_axis_sym: Record,
    m_axis_msg: Record,
    m_axis_status: Record,
    sizes: Sizes,
) -> Instances:
    """A spinal decoder. The datasheet beside this file describes its ports."""
    clk, rstn = aclk, aresetn
    release = Record(valid=flag(), context=bus(sizes.id_width))
    delivery, arriving, start = like(release), arrival(sizes), handshake()
    new_job, job, step = records.job(sizes), records.job(sizes), records.step(sizes)
    beam = bus(sizes.ranks * sizes.key_width)
    selected = Record(valid=flag(), keys=bus(len(beam)))
    symbols = [records.symbol(sizes) for _ in range(sizes.beat)]
    parents = [parent(sizes) for _ in range(sizes.slots)]
    scored, children = flag(), [bus(1 + sizes.config.path_width) for _ in range(sizes.lanes)]
    best = [bus(sizes.key_width) for _ in range(sizes.ranks)]
    ended, ending, judged, answer = flag(), records.report(sizes), flag(), records.verdict(sizes)
    payload, traced, report = write_port(sizes.payload_words, 8), flag(), records.report(sizes)
    issued, outputs = (step, job, beam), (m_axis_msg, m_axis_status, release, delivery)
    parts = {
        "intake": intake(clk, rstn, sizes, s_axis_sym, release, delivery, arriving, start, new_job),
        "scheduler": scheduler(clk, rstn, sizes, start, new_job, selected, *issued, ended, ending),
        "store": store(clk, sizes, arriving, step, job, symbols),
        "survivors": survivors(clk, sizes, *issued, parents),
        "lanes": lanes(clk, rstn, sizes, step, job, parents, symbols, scored, children),
        "selection": selection(clk, rstn, sizes.folds, scored, children, selected.valid, best),
        "selected": pack(best, selected.keys),
        "verdict": verdict(clk, rstn, sizes, step, job, parents, judged, answer),
        "traceback": traceback(
            clk, rstn, sizes, *issued, ended, ending, judged, answer, payload, traced, report
        ),
        "reporter": reporter(clk, rstn, sizes, payload, traced, report, *outputs),
    }
    return named(parts)
