"""The encoder's top level, which only wires its blocks together."""

from myhdl import block

from spinal_rtl.blocks.ram import write_port
from spinal_rtl.blocks.wiring import Instances, Record, Wire, bus, flag, named
from spinal_rtl.encoder import records
from spinal_rtl.encoder.emitter import emitter
from spinal_rtl.encoder.intake import intake
from spinal_rtl.encoder.planner import planner
from spinal_rtl.encoder.spine import spine
from spinal_rtl.sizes import Sizes


@block
def encoder(
    aclk: Wire,
    aresetn: Wire,
    s_axis_msg: Record,
    s_axis_req: Record,
    m_axis_sym: Record,
    m_axis_status: Record,
    sizes: Sizes,
) -> Instances:
    """A spinal encoder. The datasheet beside this file describes its ports."""
    clk, rstn = aclk, aresetn
    release = Record(valid=flag(), context=bus(sizes.id_width))
    payload = write_port(sizes.payload_words, 8)
    spines = write_port(sizes.level_words, sizes.config.nu)
    issued, command, hashed, ready = flag(), records.command(sizes), flag(), records.command(sizes)
    planned, burst = flag(), records.burst(sizes)
    inputs, outputs = (s_axis_msg, s_axis_req), (m_axis_sym, m_axis_status)
    parts = {
        "intake": intake(clk, rstn, sizes, *inputs, release, payload, issued, command),
        "spine": spine(clk, rstn, sizes, payload, issued, command, spines, hashed, ready),
        "planner": planner(clk, rstn, sizes, hashed, ready, planned, burst),
        "emitter": emitter(clk, rstn, sizes, spines, planned, burst, *outputs, release),
    }
    return named(parts)
