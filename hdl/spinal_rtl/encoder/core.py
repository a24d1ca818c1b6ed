"""The encoder's top level, which only wires its blocks together."""

from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.contexts import event
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import write_port
from spinal_rtl.blocks.wires import ABSENT, Domain, Wire, flag, like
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
    skip: Wire = ABSENT,  # in the sender: with a payload, the subpasses to pass over
) -> Processes:
    """A spinal encoder.

    The datasheet beside this file describes its ports.
    """
    domain = Domain(clk=aclk, rstn=aresetn)
    release = event(sizes.id_width)  # a context's command has been carried out
    payload = write_port(sizes.payload_words, 8)  # the bytes to keep
    spines = write_port(sizes.level_words, sizes.config.nu)  # the spine values to keep
    issued = flag()  # `command` is valid
    command = new_command(sizes, skip)  # from the intake: a whole payload, or a request
    hashed = flag()  # `hashed_command` is valid
    hashed_command = like(command)  # the same, once its spine values are stored
    planned = flag()  # `burst` is valid
    burst = new_burst(sizes)  # the symbols that the command asks for

    intake(
        domain,
        sizes,
        message=s_axis_msg,
        request=s_axis_req,
        skip=skip,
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
