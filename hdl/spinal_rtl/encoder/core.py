"""The encoder's top level, which only wires its blocks together."""

from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.contexts import event
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import write_port
from spinal_rtl.blocks.wires import Domain, Wire, flag
from spinal_rtl.encoder.emitter import emitter
from spinal_rtl.encoder.intake import intake
from spinal_rtl.encoder.planner import planner
from spinal_rtl.encoder.records import new_burst, new_command
from spinal_rtl.encoder.spine import spine
from spinal_rtl.sizes import Sizes


@module
def encoder(
    sizes: Sizes,
    *,
    aclk: Wire,
    aresetn: Wire,
    s_axis_msg: Axis,
    s_axis_req: Axis,
    m_axis_sym: Axis,
    m_axis_status: Axis,
) -> Processes:
    """A spinal encoder.

    The datasheet beside this file describes its ports.
    """
    domain, release = Domain(clk=aclk, rstn=aresetn), event(sizes.id_width)
    payload = write_port(sizes.payload_words, 8)
    spines = write_port(sizes.level_words, sizes.config.nu)
    issued, command = flag(), new_command(sizes)
    hashed, hashed_command = flag(), new_command(sizes)
    planned, burst = flag(), new_burst(sizes)

    intake(
        domain,
        sizes,
        message=s_axis_msg,
        request=s_axis_req,
        release=release,
        payload=payload,
        issued=issued,
        command=command,
    )
    spine(
        domain,
        sizes,
        payload=payload,
        issued=issued,
        command=command,
        spines=spines,
        hashed=hashed,
        passed_on=hashed_command,
    )
    planner(domain, sizes, hashed=hashed, command=hashed_command, planned=planned, burst=burst)
    emitter(
        domain,
        sizes,
        spines=spines,
        planned=planned,
        burst=burst,
        symbols=m_axis_sym,
        status=m_axis_status,
        release=release,
    )
