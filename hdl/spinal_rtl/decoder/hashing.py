"""The hash and the CRC of a path, one level on."""

from myhdl import always

from spinal_golden.code.constants import constants
from spinal_rtl import matrices
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import product, xor_matrix
from spinal_rtl.blocks.wires import Domain, Wire, bus, like
from spinal_rtl.blocks.wiring import packed
from spinal_rtl.decoder.records import PathState
from spinal_rtl.sizes import Sizes, log2

_STAGES = Stages(choose=1, multiply=1)
HASH_LATENCY = _STAGES.latency


@module
def path_hash(
    domain: Domain,
    sizes: Sizes,
    *,
    root: Wire,
    inherited: PathState,
    branch: Wire,
    fold: Wire,
    state: PathState,
) -> Processes:
    """Work out what a path's children share, from what it shared with its own siblings.

    root:       in; the path is the empty one, so `inherited` and `branch` are ignored
    inherited:  in; the `state` of the path's parent, for its fold 0
    branch:     in; the path's last group
    fold:       in; the high bits of the groups of the children that are wanted
    state:      out; `HASH_LATENCY` later

    The hash is linear, so adding the branch and hashing the sum are one matrix, and one hash serves
    all children.
    """
    config, code = sizes.config, constants(sizes.config)
    spine = bus(config.nu)  # what the path inherits; 0 at the root
    group = bus(config.k)  # its last group; 0 at the root
    result = like(state)  # `state`, a clock early
    late_fold = delayed(domain, fold, _STAGES["choose"])
    hash_input = packed([spine, group, late_fold])
    columns = [*code.a_columns, *(product(code.a_columns, column) for column in code.c_columns)]
    columns += code.c_columns[log2(sizes.branches) :] or [0]  # unfolded, `fold` is one idle bit
    xor_matrix(hash_input, columns, result.spine, code.b)
    delay(domain, result, state, _STAGES["multiply"])

    @always(domain.clk.posedge)
    def choose() -> None:
        spine.next = 0 if root else inherited.spine
        group.next = 0 if root else branch

    if not config.crc:
        return choose
    crc = bus(config.crc)  # the register that the path inherits
    crc_start = code.crc.start
    crc_input = packed([crc, group])
    # Adding the branch gives the path's own register. That is shifted by one more group, of zeros,
    # as each child will add its own branch in turn.
    units = [1 << bit for bit in range(config.crc)]
    units += [matrices.crc_step(config, 0, 1 << bit) for bit in range(config.k)]
    xor_matrix(crc_input, [matrices.crc_step(config, unit, 0) for unit in units], result.crc)

    @always(domain.clk.posedge)
    def choose_crc() -> None:
        crc.next = crc_start if root else inherited.crc

    return choose, choose_crc
