"""The stack search's verdict: is the path of this job the answer?"""

from myhdl import always

from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Wire
from spinal_rtl.decoder.doubt import SURE_LATENCY
from spinal_rtl.decoder.records import Parent
from spinal_rtl.decoder.stack.nodes import PARENT_LATENCY

_STAGES = Stages(parent=PARENT_LATENCY, check=1)
VERDICT_LATENCY = _STAGES.latency


@module
def verdict(domain: Domain, *, parent: Parent, sure: Wire, found: Wire) -> Processes:
    """Accept a path that is whole and whose CRC holds, if the attempt has heard enough.

    parent:  in; `PARENT_LATENCY` after a step; only a whole path, having no children, is not alive
    sure:    in; `SURE_LATENCY` after that step
    found:   out; `VERDICT_LATENCY` after that step
    """
    late_sure = delayed(domain, sure, _STAGES.before("check") - SURE_LATENCY)

    @always(domain.clk.posedge)
    def check() -> None:
        found.next = not parent.alive and parent.state.crc == 0 and late_sure

    return check
