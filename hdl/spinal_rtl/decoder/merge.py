"""Batcher's odd-even merge of two sorted lists, with a register after each layer of comparisons."""

from collections.abc import Sequence

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, block, label, module
from spinal_rtl.blocks.registers import delayed
from spinal_rtl.blocks.wires import Domain, Wire, flag, like
from spinal_rtl.blocks.wiring import connect
from spinal_rtl.sizes import log2


def merge_latency(longer: int) -> int:
    """The clocks that a merge takes, by the length of its longer list."""
    return 1 + log2(longer)


def _layers(size: int) -> list[list[tuple[int, int]]]:
    """The pairs of places that each layer compares, for two lists of `size` keys in a row."""
    layers, gap = [[(low, low + size) for low in range(size)]], size // 2
    while gap:
        layers.append([(low, low + gap) for low in range(2 * size - gap) if low // gap % 2])
        gap //= 2
    return layers


@block
def _compare_swap(
    domain: Domain, a: Wire, b: Wire, skip: int, target: Wire, high: Wire
) -> Processes:
    """Sort two keys into `target` and `high` by all but their `skip` low bits; `a` wins a tie."""
    swap = flag()  # the second key is the lower

    @always_comb
    def compare() -> None:
        swap.next = b >> skip < a >> skip

    @always(domain.clk.posedge)
    def registers() -> None:
        target.next = b if swap else a
        high.next = a if swap else b

    return compare, registers


def merge_network(
    domain: Domain, left: Sequence[Wire], right: Sequence[Wire], best: Sequence[Wire], skip: int = 0
) -> None:
    """Build a merge into the calling module.

    The first layer sets left against right, and ignores the `skip` low bits, which must always
    favour the left. A list that is short of a power of two is taken to go on with keys above all
    others, whose comparisons need no logic. The export drops the logic that `best` does not need.
    """
    size = 2 ** log2(max(len(left), len(right)))
    keys = dict(enumerate(left)) | dict(enumerate(right, size))
    for depth, layer in enumerate(_layers(size)):
        after = {}
        for low, high in layer:
            if low in keys and high in keys:
                a, b = keys.pop(low), keys.pop(high)
                after[low], after[high] = like(a), like(b)
                _compare_swap(domain, a, b, 0 if depth else skip, after[low], after[high])
            elif high in keys:
                keys[low] = keys.pop(high)
        after |= {place: delayed(domain, key) for place, key in keys.items()}
        keys = dict(sorted(after.items()))
        for place, key in keys.items():
            label(f"layer{depth}_{place}", key)  # the key in this place after this layer
    connect([keys[place] for place in range(len(best))], list(best))


@module
def merge(
    domain: Domain, *, left: Sequence[Wire], right: Sequence[Wire], best: Sequence[Wire]
) -> Processes:
    """Merge two ascending lists of keys, and keep the lowest.

    left, right:  in; a new pair of lists in every clock, of any lengths
    best:         out; in ascending order, `merge_latency` later
    """
    merge_network(domain, left, right, best)
