"""The speller: gather a path's groups into the bytes of its payload."""

from myhdl import always, always_comb, concat

from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.sequencer import RAMP_LATENCY, Run, ramp
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Wire, bus
from spinal_rtl.sizes import Sizes

_STAGES = Stages(gather=RAMP_LATENCY, write=1)
SPELLER_LATENCY = _STAGES.latency


@module
def speller(
    domain: Domain,
    sizes: Sizes,
    *,
    run: Run,
    room: Wire,
    length: Wire,
    group: Wire,
    payload: WritePort,
) -> Processes:
    """Gather the groups of a path, last level first, and write its payload bytes.

    run, group:       in; one level in each clock with `run.valid`, with any gaps
    room, length:     in; with each level
    payload:          out; each byte, `SPELLER_LATENCY` after the level that holds its first bit
    """
    k, high, byte_width = sizes.config.k, sizes.bit_width, sizes.byte_width
    # Adding 7 to the index of a level's first bit rounds it up to the next byte that starts: the
    # high part is that byte, and the low part says where the byte lies in `bits`.
    last_position = looked_up(length, [top * k + 7 for top in sizes.top_table], high)
    position = ramp(domain, run, high, start=last_position, stride=-k)
    starts_here = 8 - k  # from this low part up, the byte starts within the level
    bits = bus(15)  # the latest groups, in the order of the message
    aligned = bus(15)  # those, with the byte lowest
    newest_shift = 15 - k
    late = delayed(domain, run, _STAGES["gather"])
    late_room = delayed(domain, room, _STAGES["gather"])
    late_length = delayed(domain, length, _STAGES["gather"])

    @always_comb
    def align() -> None:
        aligned.next = bits >> position[3:]

    @always(domain.clk.posedge)
    def gather() -> None:
        if run.valid:
            bits.next = group << newest_shift if run.first else concat(group, bits[15:k])
        payload.enable.next = (
            late.valid and position[3:] >= starts_here and position[high:3] < late_length
        )
        payload.address.next = late_room << byte_width | position[high:3]
        payload.data.next = aligned

    return align, gather
