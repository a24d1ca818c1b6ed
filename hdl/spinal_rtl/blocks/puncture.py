"""Puncturing: where a level's symbol falls in a pass.

A level's *distance* counts back from the block's last level, and `top` is that of its first level.
A symbol's *place* counts the symbols of its pass that are sent after it, so places run from `top`
down to 0. Both cores store by place: symbols then stream in and out with a counter, and only the
search and the spine need this file's arithmetic.
"""

from dataclasses import dataclass

from myhdl import always, always_comb, concat

from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.registers import delay
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import extracted
from spinal_rtl.sizes import Sizes, log2

PLACE_LATENCY = Stages(look_up=1, multiply=1, add=1).latency


@dataclass(frozen=True)
class Cursor(Record):
    """The next symbol of a block in transmit order."""

    place: Wire  # the places above this one have gone, in the pass under way
    passes: Wire  # whole passes that have gone


def new_cursor(sizes: Sizes) -> Cursor:
    return Cursor(place=bus(sizes.level_width), passes=bus(sizes.passes_width))


def residues(subpasses: int) -> list[int]:
    """The residue of the distances in each subpass: its number with the bits reversed."""
    half = residues(subpasses // 2) if subpasses > 1 else None
    return [0] if half is None else [2 * r for r in half] + [2 * r + 1 for r in half]


@module
def place_of(
    domain: Domain, subpasses: int, *, top: Wire, distance: Wire, place: Wire
) -> Processes:
    """Find a level's place in a pass.

    top, distance:  in; the block's first level, and the level that is asked for
    place:          out; `PLACE_LATENCY` later

    Every later subpass holds `top // subpasses` levels, and one more if its residue is at most
    `top`'s. Of the level's own subpass, the levels at smaller distances follow it.
    """
    if subpasses == 1:
        return delay(domain, distance, place, PLACE_LATENCY)
    bits, high, order = log2(subpasses), len(top), residues(subpasses)
    later = [order[order.index(residue) + 1 :] for residue in range(subpasses)]
    longer = [sum(r <= rest for r in those) for those in later for rest in range(subpasses)]
    residue = extracted(distance, 0, bits)  # names the level's subpass
    both_residues = bus(2 * bits)  # that residue, and `top`'s
    later_entry = looked_up(residue, [len(those) for those in later], bits)
    longer_entry = looked_up(both_residues, longer, bits)
    later_subpasses = bus(bits)  # those that are sent after the level's own
    longer_subpasses = bus(bits)  # those of them that hold one more level
    levels_in_each = bus(high - bits)  # the levels that every subpass holds
    following = bus(high - bits)  # the levels that follow it in its own subpass
    in_later = like(place)  # the levels of the later subpasses, but for those extra ones
    others = like(place)  # the extra ones, and `following`

    @always_comb
    def pair() -> None:
        both_residues.next = concat(residue, top[bits:])

    @always(domain.clk.posedge)
    def add() -> None:
        later_subpasses.next = later_entry
        longer_subpasses.next = longer_entry
        levels_in_each.next = top[high:bits]
        following.next = distance[high:bits]
        in_later.next = later_subpasses * levels_in_each
        others.next = following + longer_subpasses
        place.next = in_later + others

    return pair, add


@module
def advance(
    max_passes: int, *, top: Wire, count: Wire | int, now: Cursor, then: Cursor
) -> Processes:
    """Move a cursor on by `count` symbols: 0, 1 or 2. It takes no clock.

    top:   in; the place at which each pass starts
    now:   in; the cursor before
    then:  out; the cursor after; its passes stop at `max_passes`

    A block has at least two levels, so one move never crosses two ends of a pass.
    """
    high = len(top)
    wraps = flag()  # the move passes place 0, and so ends a pass
    overshoots = flag()  # if it does, it also takes the next pass's first symbol

    @always_comb
    def compare() -> None:
        wraps.next = now.place[high:1] == 0 and (count == 2 or (count == 1 and not now.place[0]))
        overshoots.next = count == 2 and not now.place[0]

    @always_comb
    def move() -> None:
        then.place.next = (top - 1 if overshoots else top) if wraps else now.place - count
        then.passes.next = now.passes + 1 if wraps and now.passes != max_passes else now.passes

    return compare, move
