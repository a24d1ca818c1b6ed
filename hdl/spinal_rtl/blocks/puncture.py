"""Where a level's symbol falls in a pass.

A symbol's place counts the symbols of its pass that are sent after it, so places run from the
first level's distance, `top`, down to 0. Both cores store by place: symbols then stream in and out
with a counter, and only the search and the spine need this file's arithmetic.
"""

from myhdl import always, always_comb, block, concat

from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.tables import rom
from spinal_rtl.blocks.wiring import Instances, Record, Wire, bus, extract, flag, named, twin
from spinal_rtl.sizes import log2

PLACE_LATENCY = 3


def residues(subpasses: int) -> list[int]:
    """Give the residue of the distances in each subpass: its number with the bits reversed."""
    half = residues(subpasses // 2) if subpasses > 1 else None
    return [0] if half is None else [2 * r for r in half] + [2 * r + 1 for r in half]


@block
def place_of(clk: Wire, subpasses: int, top: Wire, distance: Wire, place: Wire) -> Instances:
    """Give the place of the level at `distance`, after `PLACE_LATENCY` clocks.

    Every later subpass holds `top // subpasses` levels, and one more if its residue is at most
    `top`'s. Levels go out first to last, so those of its own subpass that follow are the nearer.
    """
    if subpasses == 1:
        return named({"same": delay(clk, distance, place, PLACE_LATENCY)})
    bits, order = log2(subpasses), residues(subpasses)
    after = [order[order.index(residue) + 1 :] for residue in range(subpasses)]
    extras = [sum(r <= rest for r in later) for later in after for rest in range(subpasses)]
    high = len(top)
    residue, both, later, extra = bus(bits), bus(2 * bits), bus(bits), bus(bits)
    later_1, extra_1, each_1, nearer_1 = bus(bits), bus(bits), bus(high - bits), bus(high - bits)
    whole_2, rest_2 = twin(place), twin(place)
    parts = {
        "residue": extract(distance, 0, bits, residue),
        "later": rom(residue, [len(later) for later in after], later),
        "extra": rom(both, extras, extra),
    }

    @always_comb
    def pair() -> None:
        both.next = concat(residue, top[bits:])

    @always(clk.posedge)
    def add() -> None:
        later_1.next = later
        extra_1.next = extra
        each_1.next = top[high:bits]
        nearer_1.next = distance[high:bits]
        whole_2.next = later_1 * each_1
        rest_2.next = nearer_1 + extra_1
        place.next = whole_2 + rest_2

    return pair, add, named(parts)


@block
def advance(max_passes: int, top: Wire, count: Wire | int, now: Record, then: Record) -> Instances:
    """Move a cursor (`place`, `passes`) on by 0, 1 or 2 symbols. `passes` stops at `max_passes`.

    A block has at least two levels, so a move never crosses two ends of a pass.
    """
    high, wraps, overshoots = len(top), flag(), flag()
    within, before_top, one_more = twin(top), twin(top), twin(now.passes)

    @always_comb
    def offer() -> None:
        wraps.next = now.place[high:1] == 0 and (count == 2 or (count == 1 and not now.place[0]))
        overshoots.next = count == 2 and not now.place[0]
        within.next = now.place - count
        before_top.next = top - 1
        one_more.next = now.passes + 1

    @always_comb
    def move() -> None:
        then.place.next = (before_top if overshoots else top) if wraps else within
        then.passes.next = one_more if wraps and now.passes != max_passes else now.passes

    return offer, move
