"""The survivors: turn a level's keys into parents, each with its hash, CRC and path cost.

Only keys go through the selection. What a parent's children share, A s + b and the shifted CRC,
waits in a RAM, and a child that survives adds its own branch when it is a parent in turn.
"""

from collections.abc import Sequence

from myhdl import always, always_comb, block, concat

from spinal_golden.code.constants import constants
from spinal_rtl import matrices
from spinal_rtl.blocks.ram import ram, ram_latency
from spinal_rtl.blocks.registers import carry, delay
from spinal_rtl.blocks.tables import product, xor_matrix
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    crossbar,
    extract,
    flag,
    like,
    named,
    pack,
    splice,
    twin,
    unpack,
)
from spinal_rtl.sizes import Sizes, log2, width_of


def parent(sizes: Sizes) -> Record:
    """`shared` is the spine value of the fold's first child; `crc` is 0 if the CRC holds."""
    config = sizes.config
    record = Record(alive=flag(), cost=bus(config.path_width), shared=bus(config.nu))
    if config.crc:
        record.crc = bus(config.crc)
    return record


def _depth(sizes: Sizes) -> int:
    """Two sets for each context: one level's is read while the next one's is written."""
    return sizes.config.contexts * 2 * sizes.rank_folds


def survivors_latency(sizes: Sizes) -> int:
    """Give the clocks from a step to its parents."""
    return ram_latency(_depth(sizes), sizes.config.ram_words) + 2


@block
def _rank(clk: Wire, sizes: Sizes, slot: int, at: Record, key: Wire, out: Record) -> Instances:
    """Give a parent's life and its cost above the best, after `survivors_latency`."""
    low, high, slots, beam = sizes.index_width, sizes.key_width - 1, sizes.slots, sizes.config.beam
    rank, cost, best, alive = bus(sizes.rank_width + 1), twin(out.cost), twin(out.cost), flag()
    above, latency = twin(out.cost), survivors_latency(sizes)
    parts = {
        "alive": delay(clk, alive, out.alive, latency - 1),
        "cost": delay(clk, above, out.cost, latency - 2),
    }

    @always_comb
    def count() -> None:
        rank.next = at.rank_fold * slots + slot

    @always(clk.posedge)
    def subtract() -> None:
        alive.next = rank == 0 if at.root else rank < beam and not key[high]
        cost.next = 0 if at.root else key[high:low]
        best.next = 0 if at.root else at.best
        above.next = cost - best

    return count, subtract, named(parts)


@block
def _hash(
    clk: Wire, sizes: Sizes, late: Record, stored: Wire, branch: Wire, out: Record
) -> Instances:
    """Add a survivor's branch to its parent's state, and hash the sum once for all its children."""
    config, code = sizes.config, constants(sizes.config)
    nu, k, width, start = config.nu, config.k, len(stored), code.crc.start
    spine, group, fold = bus(nu), bus(k), twin(late.branch_fold)
    vector, shared = bus(nu + k + len(fold)), bus(nu)
    columns = [*code.a_columns, *(product(code.a_columns, column) for column in code.c_columns)]
    columns += code.c_columns[log2(sizes.branches) :] or [0]
    parts = {
        "vector": pack([spine, group, fold], vector),
        "spine": xor_matrix(vector, columns, shared, code.b),
    }

    @always(clk.posedge)
    def hash_spine() -> None:
        spine.next = 0 if late.root else stored[nu:]
        group.next = 0 if late.root else branch
        fold.next = late.branch_fold
        out.shared.next = shared

    if not config.crc:
        return hash_spine, named(parts)
    register, both, shifted = bus(config.crc), bus(config.crc + k), bus(config.crc)
    inputs = [1 << bit for bit in range(config.crc)]
    inputs += [matrices.crc_step(config, 0, 1 << bit) for bit in range(k)]
    parts["both"] = pack([register, group], both)
    parts["crc"] = xor_matrix(both, [matrices.crc_step(config, x, 0) for x in inputs], shifted)

    @always(clk.posedge)
    def shift_crc() -> None:
        register.next = start if late.root else stored[width:nu]
        out.crc.next = shifted

    return hash_spine, shift_crc, named(parts)


@block
def survivors(
    clk: Wire, sizes: Sizes, step: Record, job: Record, keys: Wire, parents: Sequence[Record]
) -> Instances:
    """Give the parents of each step's fold, after `survivors_latency`.

    A level writes every rank, dead or alive, so the next one never reads an unwritten word.
    """
    config, slots, depth = sizes.config, sizes.slots, _depth(sizes)
    slot_bits, fold_bits, branch_bits = (
        log2(slots),
        log2(sizes.rank_folds),
        log2(sizes.branch_folds),
    )
    read_latency, width = ram_latency(depth, config.ram_words), config.nu + config.crc
    at = Record(root=step.root, best=bus(config.path_width))
    at.rank_fold, at.branch_fold = bus(width_of(sizes.rank_folds - 1)), bus(max(1, branch_bits))
    late = like(at, "root", "branch_fold")
    old_set, new_set = bus(sizes.id_width + 1), bus(sizes.id_width + 1)
    write = Record(enable=flag(), address=bus(width_of(depth - 1)))
    late_write, ranked = like(write), [bus(sizes.key_width) for _ in range(sizes.ranks)]
    parts = {
        "keys": unpack(keys, ranked),
        "best": extract(ranked[0], sizes.index_width, config.path_width, at.best),
        "rank_fold": extract(step.fold, branch_bits, fold_bits, at.rank_fold),
        "branch_fold": extract(step.fold, 0, branch_bits, at.branch_fold),
        "wait": carry(clk, None, at, late, read_latency),
        "write_at": splice(new_set, at.rank_fold, fold_bits, write.address),
        "write": carry(clk, None, write, late_write, survivors_latency(sizes)),
    }

    @always_comb
    def sets() -> None:
        old_set.next = concat(job.context, not job.distance[0])
        new_set.next = concat(job.context, job.distance[0])
        write.enable.next = step.valid and not job.final and at.branch_fold == 0

    states, stored = [bus(width) for _ in parents], [bus(width) for _ in parents]
    addresses, origins = [], []
    for slot, out in enumerate(parents):
        key, rank_fold, address = bus(sizes.key_width), twin(at.rank_fold), twin(write.address)
        source = Record(slot=bus(max(1, slot_bits)), branch=bus(config.k))
        origin = like(source)
        parts[f"key{slot}"] = crossbar(ranked[slot::slots], [at.rank_fold], [key])
        parts[f"rank{slot}"] = _rank(clk, sizes, slot, at, key, out)
        parts[f"branch{slot}"] = extract(key, 0, config.k, source.branch)
        parts[f"slot{slot}"] = extract(key, config.k, slot_bits, source.slot)
        parts[f"origin{slot}"] = carry(clk, None, source, origin, read_latency)
        parts[f"hash{slot}"] = _hash(clk, sizes, late, stored[slot], origin.branch, out)
        parts[f"state{slot}"] = pack([out.shared, *([out.crc] if config.crc else [])], states[slot])
        origins.append(origin.slot)
        # With one group of parents all slots read the same row, and one copy of the RAM serves.
        if fold_bits or not slot:
            parts[f"fold{slot}"] = extract(key, config.k + slot_bits, fold_bits, rank_fold)
            parts[f"read_at{slot}"] = splice(old_set, rank_fold, fold_bits, address)
            addresses.append(address)
    for copy, address in enumerate(addresses):
        row = [bus(width) for _ in parents]
        for slot, word in enumerate(row):
            port = Record(**vars(late_write), data=states[slot])
            parts[f"copy{copy}_{slot}"] = ram(clk, depth, config.ram_words, port, address, word)
        readers = slice(copy, None, len(addresses))
        parts[f"pick{copy}"] = crossbar(row, origins[readers], stored[readers])
    return sets, named(parts)
