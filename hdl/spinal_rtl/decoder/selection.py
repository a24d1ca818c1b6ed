"""Selection: a pipelined tree of merges that keeps the lowest keys, exactly and in order.

Keys enter without an index. Each merge gives its keys one more index bit, which says from which
side they came, so the comparisons near the leaves are narrow and a key leaves with its own number.
"""

from collections.abc import Sequence

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, block, label, module
from spinal_rtl.blocks.registers import delay, delayed, held
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import connect
from spinal_rtl.decoder.merge import merge_latency, merge_network
from spinal_rtl.sizes import log2


def _tree_depth(lanes: int, folds: int, ranks: int) -> int:
    """Count the merges in a row before one merge, fed back, can do the work of all the others.

    Each merge makes a sorted list of keys. For the feedback those lists must be full, and far
    enough apart for each result to come round before the next. It is used only where it takes the
    place of two merges or more.
    """
    round_trip = merge_latency(ranks) + 1
    enough, whole = max(log2(ranks), log2(lanes) + log2(round_trip)), log2(lanes * folds)
    return enough if enough + 1 < whole else whole


def selection_latency(lanes: int, folds: int, ranks: int) -> int:
    """The clocks from a level's last fold to its best keys."""
    merges = min(_tree_depth(lanes, folds, ranks) + 1, log2(lanes * folds))
    return sum(merge_latency(min(2**depth, ranks)) for depth in range(merges))


@block
def _insert_bits(key: Wire, low: int, bits: Wire | int, target: Wire) -> Processes:
    """Widen a key by putting `bits` in at bit `low`."""
    high, below = low + len(target) - len(key), 2**low - 1

    @always_comb
    def insert() -> None:
        target.next = key >> low << high | bits << low | key & below

    return insert


@module
def keep_best(
    domain: Domain,
    index_bits: int,
    *,
    left: Sequence[Wire],
    right: Sequence[Wire],
    best: Sequence[Wire],
) -> Processes:
    """Merge two ascending lists of keys, and keep the lowest; a tie goes to the left.

    left, right:  in; a new pair of lists in every clock; a key's `index_bits` low bits number it
    best:         out; `merge_latency` later, each key with one more index bit, set for the right
    """
    left_tagged = [like(best[0]) for _ in left]  # with a 0 above the index
    right_tagged = [like(best[0]) for _ in right]  # with a 1 above the index
    for side, (keys, tagged) in enumerate([(left, left_tagged), (right, right_tagged)]):
        for key, target in zip(keys, tagged, strict=True):
            _insert_bits(key, index_bits, side, target)
    merge_network(domain, left_tagged, right_tagged, best, skip=index_bits + 1)


@block
def _every_second(domain: Domain, valid: Wire, target: Wire) -> Processes:
    """Raise `target` with every second `valid`."""
    second = flag()  # the next `valid` is a second one

    @always(domain.clk.posedge)
    def toggle() -> None:
        second.next = domain.rstn and second != valid

    @always_comb
    def emit() -> None:
        target.next = valid and second

    return toggle, emit


@block
def _remove_bit(key: Wire, bit: int, target: Wire) -> Processes:
    above, below = bit + 1, 2**bit - 1

    @always_comb
    def remove() -> None:
        target.next = key >> above << bit | key & below

    return remove


@block
def _keep(
    domain: Domain, merged: Wire, best: Wire, first: Wire, new: Wire, target: Wire
) -> Processes:
    @always(domain.clk.posedge)
    def registers() -> None:
        if merged:
            target.next = best
        elif first:
            target.next = new

    return registers


@module
def running_best(
    domain: Domain,
    index_bits: int,
    *,
    valid: Wire,
    keys: Sequence[Wire],
    done: Wire,
    best: Sequence[Wire],
) -> Processes:
    """Merge each list of keys into the best of those before it, with one merge that feeds back.

    valid, keys:  in; an ascending list, no sooner than the merge of the one before has come round
    done, best:   out; `merge_latency` after the last list; a list's number joins its keys' index
    """
    number = bus(len(best[0]) - len(keys[0]))  # of this list, within its job
    is_first = flag()  # a job's first list comes
    is_later = flag()  # any other list comes
    is_last = flag()  # a job's last list comes
    last_number = 2 ** len(number) - 1
    new = like(best)  # that list, with its number in each index
    kept = like(best)  # the best of the lists before it
    merged = [bus(len(key) + 1) for key in best]  # the best of both, with a bit for the side
    side_bit, latency = index_bits + len(number), merge_latency(len(best))
    keep_best(domain, side_bit, left=kept, right=new, best=merged)
    returned = delayed(domain, is_later, latency, reset=True)
    delay(domain, is_last, done, latency, reset=True)
    for rank, key in enumerate(keys):
        _insert_bits(key, index_bits, number, new[rank])
        _remove_bit(merged[rank], side_bit, best[rank])
        _keep(domain, returned, best[rank], is_first, new[rank], kept[rank])

    @always_comb
    def classify() -> None:
        is_first.next = valid and number == 0
        is_later.next = valid and number != 0
        is_last.next = valid and number == last_number

    @always(domain.clk.posedge)
    def count() -> None:
        if not domain.rstn:
            number.next = 0
        elif valid:
            number.next = number + 1

    return classify, count


@module
def selection(
    domain: Domain,
    folds: int,
    *,
    valid: Wire,
    keys: Sequence[Wire],
    done: Wire,
    best: Sequence[Wire],
) -> Processes:
    """Keep the lowest keys of a job's children, in order; a tie goes to the lower index.

    valid, keys:  in; one fold, in any clock; `folds` of them make a job
    done, best:   out; `selection_latency` after the last fold, each key with its index below it

    A key's index is its fold, then its lane. Merges across lanes come first. Those across folds
    hold one list until the next arrives, so lists grow rarer. All counts are powers of two.
    """
    lists, merges = [[key] for key in keys], _tree_depth(len(keys), folds, len(best))
    for depth in range(merges):
        size, width = len(lists[0]), len(keys[0]) + depth + 1
        if len(lists) == 1:
            earlier = label(f"earlier{depth}", held(domain, valid, lists[0]))  # the list before
            paired = label(f"paired{depth}", flag())  # a second list has come
            _every_second(domain, valid, paired)
            lists, valid = [earlier, lists[0]], paired
        merged = [[bus(width) for _ in range(min(2 * size, len(best)))] for _ in lists[::2]]
        label(f"merged{depth}", merged)  # the lists from this depth's merges, by number and rank
        for number, out in enumerate(merged):
            left, right = lists[2 * number : 2 * number + 2]
            keep_best(domain, depth, left=left, right=right, best=out).named(
                f"merge{depth}_{number}"
            )
        later = label(f"valid{depth}", delayed(domain, valid, merge_latency(size), reset=True))
        lists, valid = merged, later
    if merges < log2(len(keys) * folds):
        running_best(domain, merges, valid=valid, keys=lists[0], done=done, best=best)
    else:
        connect([valid, *lists[0]], [done, *best])
