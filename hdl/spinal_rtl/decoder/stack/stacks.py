"""The stacks: each attempt's best unexpanded paths, kept in order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like, total_width
from spinal_rtl.blocks.wiring import connect, extracted, pack, packed, unpacked
from spinal_rtl.decoder.merge import merge, merge_latency
from spinal_rtl.decoder.records import Step
from spinal_rtl.decoder.stack.fano import fano_latency
from spinal_rtl.decoder.stack.records import Expansion, Popped
from spinal_rtl.decoder.stack.verdict import VERDICT_LATENCY
from spinal_rtl.sizes import Sizes

_NORMALISE_LATENCY = 1


@dataclass(frozen=True)
class _Entry(Record):
    """A path on a stack. Packed from the first field up, entries compare in the search's order."""

    group: Wire
    age: Wire  # its parent's node, inverted, so that of two equal costs the newer is lower
    cost: Wire
    dead: Wire  # no path: this sorts after every entry that is one


def _new_entry(sizes: Sizes, cost_width: int) -> _Entry:
    return _Entry(bus(sizes.config.k), bus(sizes.node_width), bus(cost_width), dead=flag())


def entry_width(sizes: Sizes) -> int:
    """The bits of the keys that the merge compares."""
    return total_width(_new_entry(sizes, sizes.entry_cost_width))


def stacks_stages(sizes: Sizes) -> Stages:
    """The timing from a job's best children to its result."""
    return Stages(enter=1, merge=merge_latency(max(sizes.config.stack - 1, sizes.ranks)))


@module
def normalise(domain: Domain, sizes: Sizes, *, key: Wire, lowest: Wire, word: Wire) -> Processes:
    """Prepare an entry to wait: make its cost relative to that of the entry that is taken off.

    key, lowest:  in; the entry as it leaves the merge, and the lowest cost
    word:         out; a clock later; dead if its cost no longer fits a path cost
    """
    path_width = sizes.config.path_width
    entry = unpacked(key, _new_entry(sizes, sizes.entry_cost_width))
    late = delayed(domain, entry, _NORMALISE_LATENCY)
    above = like(entry.cost)  # the entry's cost above the lowest
    kept = replace(late, cost=extracted(above, 0, path_width), dead=flag())
    pack(kept, word)

    @always(domain.clk.posedge)
    def subtract() -> None:
        above.next = entry.cost - lowest

    @always_comb
    def drop() -> None:
        kept.dead.next = late.dead or above >> path_width != 0

    return subtract, drop


@module
def recall(domain: Domain, sizes: Sizes, *, word: Wire, root: Wire, key: Wire) -> Processes:
    """Bring a waiting entry back to the scale of the children's costs.

    word, root:  in; the entry from the RAM; at the root the stack is empty, whatever the RAM holds
    key:         out; a clock later
    """
    cost_offset = sizes.cost_offset
    dead_word = 1 << len(word) - 1
    fetched = like(word)  # the entry, or a dead one at the root
    waiting = unpacked(fetched, _new_entry(sizes, sizes.config.path_width))
    entry = replace(waiting, cost=bus(sizes.entry_cost_width))
    pack(entry, key)

    @always(domain.clk.posedge)
    def clear() -> None:
        fetched.next = dead_word if root else word

    @always_comb
    def widen() -> None:
        entry.cost.next = waiting.cost | cost_offset

    return clear, widen


@block
def _enter(
    domain: Domain, sizes: Sizes, child: Wire, node: Wire, bias: Wire, target: Wire
) -> Processes:
    """Make a child's key from the selection into an entry, a clock later."""
    k, dead_bit = sizes.config.k, len(child) - 1
    entry = _new_entry(sizes, sizes.entry_cost_width)
    pack(entry, target)

    @always(domain.clk.posedge)
    def registers() -> None:
        entry.group.next = child[k:]
        entry.age.next = ~node
        entry.cost.next = child[dead_bit:k] + bias
        entry.dead.next = child[dead_bit]

    return registers


@module
def stacks(
    domain: Domain,
    sizes: Sizes,
    children_latency: int,
    *,
    step: Step,
    expansion: Expansion,
    found: Wire,
    bias: Wire,
    selected: Wire,
    children: Sequence[Wire],
    returned: Wire,
    popped: Popped,
) -> Processes:
    """Merge a job's best children into its attempt's stack, and take the lowest entry off.

    step, expansion:     in; every step of the search
    found:               in; `VERDICT_LATENCY` after the step
    bias:                in; `fano_latency` after a job's last step
    selected, children:  in; `children_latency` after that step, in ascending order
    returned, popped:    out; at the end of `stacks_stages`

    The entries that stay wait in a RAM, a word for each seat, until that attempt's next job.
    """
    config, stages = sizes.config, stacks_stages(sizes)
    read = ram_latency(config.seats, config.ram_words)
    reading = delayed(domain, expansion, children_latency - read)
    entering = delayed(domain, reading, read)
    leaving = delayed(domain, entering, stages.latency)
    late_root = delayed(domain, step.root, children_latency)
    late_bias = delayed(domain, bias, children_latency - fano_latency(sizes))
    late_found = delayed(domain, found, children_latency + stages.latency - VERDICT_LATENCY)
    delay(domain, selected, returned, stages.latency, reset=True)

    new = [bus(entry_width(sizes)) for _ in children]  # the children, as entries
    for child, key in zip(children, new, strict=True):
        _enter(domain, sizes, child, entering.node, late_bias, key)
    old = [like(new[0]) for _ in range(config.stack - 1)]  # the entries that waited
    merged = [like(new[0]) for _ in range(config.stack)]  # the lowest of both, in order
    merge(domain, left=old, right=new, best=merged)
    lowest = unpacked(merged[0], _new_entry(sizes, sizes.entry_cost_width))
    connect([lowest.group, lowest.cost, late_found], [popped.path.group, popped.cost, popped.found])

    if old:
        word_width = total_width(_new_entry(sizes, config.path_width))
        staying = [bus(word_width) for _ in old]
        room = delayed(domain, leaving.attempt.room, _NORMALISE_LATENCY)
        write = WritePort(delayed(domain, returned, _NORMALISE_LATENCY), room, packed(staying))
        row = like(write.data)
        tiled_ram(
            domain,
            config.seats,
            config.ram_words,
            write=write,
            address=reading.attempt.room,
            data=row,
        ).named("waiting")
        fetched = unpacked(row, staying)
        for rank, key in enumerate(old):
            recall(domain, sizes, word=fetched[rank], root=late_root, key=key).named(
                f"recall{rank}"
            )
            normalise(
                domain, sizes, key=merged[rank + 1], lowest=lowest.cost, word=staying[rank]
            ).named(f"normalise{rank}")

    last_node = config.max_steps - 1
    is_last = flag()  # the job is the last that the effort allows
    effort_spent = delayed(domain, is_last, stages.latency)

    @always_comb
    def conclude() -> None:
        is_last.next = entering.node == last_node
        popped.path.node.next = ~lowest.age
        popped.ends.next = late_found or lowest.dead or effort_spent

    return conclude
