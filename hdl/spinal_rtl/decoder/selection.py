"""Selection: a pipelined tree of merges that keeps the lowest keys, exactly and in order.

Keys enter without an index. Each merge gives its keys one more index bit, which says from which
side they came, so the comparisons near the leaves are narrow and a key leaves with its own number.
"""

from collections.abc import Sequence

from myhdl import always, always_comb, block, concat

from spinal_rtl.blocks.registers import delay, load
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    connect,
    flag,
    ignore,
    named,
    twin,
)
from spinal_rtl.sizes import log2


def _layers(size: int) -> list[list[tuple[int, int]]]:
    """Give the comparisons of Batcher's odd-even merge of two lists of `size` keys."""
    layers, gap = [[(low, low + size) for low in range(size)]], size // 2
    while gap:
        layers.append([(low, low + gap) for low in range(2 * size - gap) if low // gap % 2])
        gap //= 2
    return layers


def _tree_depth(lanes: int, folds: int, ranks: int) -> int:
    """Count the merges in a row before one merge, fed back, can do the work of all the others.

    Its lists must be full, and far enough apart for each result to come round before the next.
    """
    enough, whole = max(log2(ranks), log2(lanes) + log2(log2(ranks) + 2)), log2(lanes * folds)
    return enough if enough + 1 < whole else whole


def selection_latency(lanes: int, folds: int, ranks: int) -> int:
    """Give the clocks from a level's last fold to its survivors."""
    merges = min(_tree_depth(lanes, folds, ranks) + 1, log2(lanes * folds))
    return sum(1 + log2(min(2**depth, ranks)) for depth in range(merges))


@block
def _tag(key: Wire, index_bits: int, side: bool, tagged: Wire) -> Instances:
    width = len(key)
    if index_bits:

        @always_comb
        def insert() -> None:
            tagged.next = concat(key[width:index_bits], side, key[index_bits:])

    else:

        @always_comb
        def insert() -> None:
            tagged.next = concat(key, side)

    return insert


@block
def compare_swap(clk: Wire, a: Wire, b: Wire, skip: int, low: Wire, high: Wire) -> Instances:
    """Sort two keys by all but their `skip` low bits; `a` wins a tie. `high` may be None."""
    width = len(a)
    if high is None:

        @always(clk.posedge)
        def sort() -> None:
            low.next = b if b[width:skip] < a[width:skip] else a

    else:

        @always(clk.posedge)
        def sort() -> None:
            if b[width:skip] < a[width:skip]:
                low.next = b
                high.next = a
            else:
                low.next = a
                high.next = b

    return sort


@block
def keep_best(
    clk: Wire, index_bits: int, left: Sequence[Wire], right: Sequence[Wire], best: Sequence[Wire]
) -> Instances:
    """Merge two ascending lists, and keep the first `len(best)` keys, each with a new index bit.

    Takes a new pair of lists every clock; the latency is 1 + log2(len(left)) clocks.
    """
    layers, parts = _layers(len(left)), {}
    needed = [set(range(len(best)))]
    for layer in reversed(layers[1:]):
        needed.insert(0, needed[0] | {high for low, high in layer if low in needed[0]})
    keys = {place: twin(best[0]) for place in range(2 * len(left))}
    for place, key in enumerate([*left, *right]):
        parts[f"tag{place}"] = _tag(key, index_bits, place >= len(left), keys[place])
    for depth, layer in enumerate(layers):
        last, idle = depth == len(layers) - 1, set(needed[depth])
        after = {place: best[place] if last else twin(best[0]) for place in sorted(idle)}
        # The first layer sets left against right, where the index always favours the left.
        skip = 0 if depth else index_bits + 1
        for low, high in layer:
            if low in after:
                ends = after[low], after.get(high)
                parts[f"l{depth}_{low}"] = compare_swap(clk, keys[low], keys[high], skip, *ends)
                idle -= {low, high}
        for place in sorted(idle):
            parts[f"l{depth}_{place}"] = delay(clk, keys[place], after[place])
        keys = after
    return named(parts)


@block
def _pair_folds(clk: Wire, rstn: Wire, valid: Wire, paired: Wire) -> Instances:
    """Raise `paired` with every second `valid`."""
    second = flag()

    @always(clk.posedge)
    def toggle() -> None:
        second.next = rstn and second != valid

    @always_comb
    def emit() -> None:
        paired.next = valid and second

    return toggle, emit


@block
def _gather(
    clk: Wire, index_bits: int, arrival: Record, result: Record, new: Wire, kept: Wire
) -> Instances:
    """Keep one place of `_accumulate`'s list: from the first list, and then from each merge."""
    width, key, merged, best = len(arrival.key), arrival.key, result.key, result.best
    side, high = index_bits + len(arrival.number), len(merged)

    @always_comb
    def renumber() -> None:
        new.next = concat(key[width:index_bits], arrival.number, key[index_bits:])
        best.next = concat(merged[high : side + 1], merged[side:])

    @always(clk.posedge)
    def keep() -> None:
        if result.valid:
            kept.next = best
        elif arrival.valid and arrival.number == 0:
            kept.next = new

    return renumber, keep, named({"side": ignore(merged)})


@block
def _accumulate(
    clk: Wire,
    rstn: Wire,
    index_bits: int,
    valid: Wire,
    keys: Sequence[Wire],
    done: Wire,
    best: Sequence[Wire],
) -> Instances:
    """Merge each list into the best of those before it. Its number joins its keys' index."""
    number, later, last = bus(len(best[0]) - len(keys[0])), flag(), flag()
    new, kept = [twin(key) for key in best], [twin(key) for key in best]
    merged, latency, returned = [bus(len(key) + 1) for key in best], 1 + log2(len(best)), flag()
    top = 2 ** len(number) - 1
    parts = {
        "merge": keep_best(clk, index_bits + len(number), kept, new, merged),
        "returned": delay(clk, later, returned, latency, rstn),
        "done": delay(clk, last, done, latency, rstn),
    }
    for place, key in enumerate(keys):
        arrival = Record(valid=valid, number=number, key=key)
        result = Record(valid=returned, key=merged[place], best=best[place])
        parts[f"place{place}"] = _gather(clk, index_bits, arrival, result, new[place], kept[place])

    @always_comb
    def classify() -> None:
        later.next = valid and number != 0
        last.next = valid and number == top

    @always(clk.posedge)
    def count() -> None:
        if not rstn:
            number.next = 0
        elif valid:
            number.next = number + 1

    return classify, count, named(parts)


@block
def selection(
    clk: Wire,
    rstn: Wire,
    folds: int,
    valid: Wire,
    keys: Sequence[Wire],
    done: Wire,
    best: Sequence[Wire],
) -> Instances:
    """Keep the lowest of the keys of `folds` clocks with `valid`; ties go to the lower index.

    A key's index is its fold, then its lane. Merges across lanes come first. Those across folds
    hold one list until the next arrives, so a fold can come every clock, and lists grow rarer.
    All counts are powers of two. `done` rises `selection_latency` after the last fold.
    """
    lists, parts, merges = [[key] for key in keys], {}, _tree_depth(len(keys), folds, len(best))
    for depth in range(merges):
        size, width = len(lists[0]), len(keys[0]) + depth + 1
        if len(lists) == 1:
            held, paired = [twin(key) for key in lists[0]], flag()
            for place, key in enumerate(lists[0]):
                parts[f"hold{depth}_{place}"] = load(clk, valid, key, held[place])
            parts[f"pair{depth}"] = _pair_folds(clk, rstn, valid, paired)
            lists, valid = [held, lists[0]], paired
        merged = [[bus(width) for _ in range(min(2 * size, len(best)))] for _ in lists[::2]]
        for number, out in enumerate(merged):
            sides = lists[2 * number : 2 * number + 2]
            parts[f"merge{depth}_{number}"] = keep_best(clk, depth, *sides, out)
        later = flag()
        parts[f"valid{depth}"] = delay(clk, valid, later, 1 + log2(size), rstn)
        lists, valid = merged, later
    if merges < log2(len(keys) * folds):
        parts["rest"] = _accumulate(clk, rstn, merges, valid, lists[0], done, best)
        return named(parts)
    parts["done"] = connect(valid, done)
    for place, key in enumerate(lists[0]):
        parts[f"best{place}"] = connect(key, best[place])
    return named(parts)
