"""The survivors: turn a level's keys into parents, each with its hash, CRC and path cost.

Only keys go through the selection. What a parent's children share waits in a RAM, and a child that
survives adds its own branch to that when it is a parent in turn.
"""

from collections.abc import Sequence

from myhdl import always, always_comb, concat

from spinal_rtl.blocks.hierarchy import Processes, block, label, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import extracted, packed, picked, splice, unpacked
from spinal_rtl.decoder.hashing import HASH_LATENCY, path_hash
from spinal_rtl.decoder.records import Level, Parent, Step
from spinal_rtl.sizes import Sizes, log2, width_of


def _depth(sizes: Sizes) -> int:
    """Two sets for each seat: one level's is read while the next one's is written."""
    return sizes.config.seats * 2 * sizes.rank_folds


def _stages(sizes: Sizes) -> Stages:
    """With several slots a row goes to all of their hashes, and takes a clock to get there."""
    read = ram_latency(_depth(sizes), sizes.config.ram_words)
    return Stages(read=read, spread=int(sizes.slots > 1), hash=HASH_LATENCY)


def survivors_latency(sizes: Sizes) -> int:
    """The clocks from a step to its parents."""
    return _stages(sizes).latency


@block
def _standing(
    domain: Domain,
    sizes: Sizes,
    slot: int,
    *,
    root: Wire,
    rank_fold: Wire,
    key: Wire,
    lowest: Wire,
    parent: Parent,
) -> Processes:
    """Whether a parent lives, and its cost above the lowest. Ranks past `beam` are dead."""
    low, dead_bit, slots, beam = (
        sizes.index_width,
        sizes.key_width - 1,
        sizes.slots,
        sizes.config.beam,
    )
    rank = bus(sizes.rank_width + 1)  # the parent's place in the beam
    alive = flag()  # it is a real path
    cost = like(lowest)  # its path cost
    least = like(lowest)  # the best parent's
    above = like(lowest)  # the difference
    own = Stages(choose=1, subtract=1)
    delay(domain, alive, parent.alive, survivors_latency(sizes) - own.after("choose"))
    delay(domain, above, parent.cost, survivors_latency(sizes) - own.after("subtract"))

    @always_comb
    def count() -> None:
        rank.next = rank_fold * slots + slot

    @always(domain.clk.posedge)
    def subtract() -> None:
        alive.next = rank == 0 if root else rank < beam and not key[dead_bit]
        cost.next = 0 if root else key[dead_bit:low]
        least.next = 0 if root else lowest
        above.next = cost - least

    return count, subtract


@module
def survivors(
    domain: Domain,
    sizes: Sizes,
    *,
    step: Step,
    level: Level,
    beam: Sequence[Wire],
    parents: Sequence[Parent],
) -> Processes:
    """Turn the keys that survived a level into the parents of the next.

    step, level:  in; names the fold, and so the ranks that are wanted
    beam:         in; with the step, the keys in order
    parents:      out; one for each slot, `survivors_latency` later

    A level writes every rank, dead or alive, so the next one never reads an unwritten word.
    """
    config, slots, depth, stages = sizes.config, sizes.slots, _depth(sizes), _stages(sizes)
    slot_bits, fold_bits, branch_bits = (
        log2(slots),
        log2(sizes.rank_folds),
        log2(sizes.branch_folds),
    )
    rank_fold = extracted(step.fold, branch_bits, fold_bits)  # which of the ranks
    branch_fold = extracted(step.fold, 0, branch_bits)  # which of their branches
    lowest = extracted(beam[0], sizes.index_width, config.path_width)
    keys = [picked(beam[slot::slots], rank_fold) for slot in range(slots)]
    old_set = bus(sizes.seat_width + 1)  # the RAM's part that this level reads
    new_set = bus(sizes.seat_width + 1)  # the part that it writes

    writes = flag()  # the step makes new parents, whose states are kept
    write_address = bus(width_of(depth - 1))
    splice(new_set, rank_fold, fold_bits, write_address)
    late_writes = delayed(domain, writes, stages.latency)
    late_address = delayed(domain, write_address, stages.latency)
    new_states = [packed(parent.state) for parent in parents]

    # A row holds the states of a whole fold. With one fold all slots read the same row, and one
    # copy of the RAM serves; with more, each slot has a copy.
    old_states = [like(new_states) for _ in range(slots if fold_bits else 1)]
    for copy, row in enumerate(old_states):
        address = label(f"read_address{copy}", like(write_address))
        parent_fold = extracted(keys[copy], config.k + slot_bits, fold_bits)
        splice(old_set, label(f"parent_fold{copy}", parent_fold), fold_bits, address)
        for slot, word in enumerate(row):
            write = WritePort(enable=late_writes, address=late_address, data=new_states[slot])
            ram = tiled_ram(
                domain, depth, config.ram_words, write=write, address=address, data=word
            )
            ram.named(f"states{copy}_{slot}")

    late_states = delayed(domain, old_states, stages["spread"])
    late_root = delayed(domain, step.root, stages.before("hash"))
    late_fold = delayed(domain, branch_fold, stages.before("hash"))
    for slot, (key, parent) in enumerate(zip(keys, parents, strict=True)):
        branch = label(f"branch{slot}", extracted(key, 0, config.k))  # its last group
        origin = label(f"origin{slot}", extracted(key, config.k, slot_bits))  # its parent's slot
        late_origin = label(f"late_origin{slot}", delayed(domain, origin, stages.before("hash")))
        word = label(f"inherited{slot}", picked(late_states[slot % len(old_states)], late_origin))
        path_hash(
            domain,
            sizes,
            root=late_root,
            inherited=unpacked(word, parent.state),
            branch=delayed(domain, branch, stages.before("hash")),
            fold=late_fold,
            state=parent.state,
        ).named(f"hash{slot}")
        _standing(
            domain,
            sizes,
            slot,
            root=step.root,
            rank_fold=rank_fold,
            key=key,
            lowest=lowest,
            parent=parent,
        ).named(f"slot{slot}")

    @always_comb
    def alternate() -> None:
        old_set.next = concat(level.attempt.room, not level.distance[0])
        new_set.next = concat(level.attempt.room, level.distance[0])
        writes.next = step.valid and not level.final and branch_fold == 0

    return alternate
