"""The decoder's top level, for whichever search a configuration names."""

from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.hierarchy import Block
from spinal_rtl.blocks.wires import Wire
from spinal_rtl.decoder.beam.core import beam_decoder, beam_loop
from spinal_rtl.decoder.stack.core import stack_decoder, stack_loop
from spinal_rtl.sizes import Sizes


def loop_latency(sizes: Sizes) -> int:
    """The clocks from a job's last step to the first of the attempt's next, on an idle core."""
    return (stack_loop if sizes.is_stack else beam_loop)(sizes).latency


def decoder(
    sizes: Sizes,
    *,
    aclk: Wire,
    aresetn: Wire,
    s_axis_sym: Axis,
    m_axis_msg: Axis,
    m_axis_status: Axis,
) -> Block:
    """Build the decoder. Both searches have the same ports."""
    return (stack_decoder if sizes.is_stack else beam_decoder)(
        sizes,
        aclk=aclk,
        aresetn=aresetn,
        s_axis_sym=s_axis_sym,
        m_axis_msg=m_axis_msg,
        m_axis_status=m_axis_status,
    )
