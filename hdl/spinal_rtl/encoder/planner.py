"""The planner: turn "n more subpasses" into a run of symbols."""

from myhdl import always, always_comb, block

from spinal_golden.code.outcome import Refusal
from spinal_rtl.blocks.puncture import residues
from spinal_rtl.blocks.queue import handshake, queue
from spinal_rtl.blocks.ram import register_file
from spinal_rtl.blocks.tables import rom
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    flag,
    like,
    named,
    pack,
    twin,
    unpack,
    wires,
)
from spinal_rtl.sizes import Sizes, log2, width_of

IDLE, FETCH, START, MEASURE, ADD = range(5)
NO_PASSES = int(Refusal.NO_PASSES)


@block
def planner(
    clk: Wire, rstn: Wire, sizes: Sizes, hashed: Wire, command: Record, planned: Wire, burst: Record
) -> Instances:
    """Give a burst for each command, and keep each context's cursor.

    A command takes four clocks, and two more for each subpass: less than its symbols take to leave,
    unless the block is very short.
    """
    config = sizes.config
    max_passes, shift, mask = config.max_passes, log2(config.subpasses), config.subpasses - 1
    head, waiting, state = like(command), handshake(), bus(3)
    cursor = like(burst, "length", "place", "passes")
    cursor.length, cursor.subpass = burst.length, bus(width_of(mask))
    stored, word = like(cursor), bus(sum(map(len, wires(cursor))))
    write = Record(enable=flag(), address=burst.context, data=twin(word))
    new, wanted, residue = flag(), twin(command.subpasses), twin(cursor.subpass)
    top, size, each, extra = twin(burst.top), twin(burst.top), twin(burst.top), flag()
    parts = {
        "commands": queue(clk, rstn, sizes.ids, hashed, command, waiting, head),
        "cursor": pack(wires(cursor), write.data),
        "cursors": register_file(clk, write, burst.context, word),
        "stored": unpack(word, wires(stored)),
        "top": rom(burst.length, sizes.top_table, top),
        "residue": rom(cursor.subpass, residues(config.subpasses), residue),
    }

    @always_comb
    def steer() -> None:
        waiting.ready.next = state == IDLE
        write.enable.next = planned and burst.refusal == 0
        each.next = burst.top >> shift
        extra.next = residue <= burst.top & mask

    @always(clk.posedge)
    def plan() -> None:
        planned.next = False
        if state == IDLE:
            burst.context.next = head.context
            burst.length.next = head.length
            burst.refusal.next = head.refusal
            burst.symbols.next = 0
            new.next = head.new
            wanted.next = head.subpasses if head.refusal == 0 else 0
            if waiting.valid:
                state.next = FETCH
        elif state == FETCH:
            if new or burst.refusal != 0:
                cursor.passes.next = 0
                cursor.subpass.next = 0
            else:
                burst.length.next = stored.length
                cursor.place.next = stored.place
                cursor.passes.next = stored.passes
                cursor.subpass.next = stored.subpass
            state.next = START
        elif state == START:
            burst.top.next = top
            burst.passes.next = cursor.passes
            burst.place.next = top if new else cursor.place
            cursor.place.next = top if new else cursor.place
            if wanted != 0 and cursor.passes == max_passes:
                burst.refusal.next = NO_PASSES
            state.next = MEASURE
        elif state == MEASURE:
            size.next = each + extra
            if wanted == 0 or cursor.passes == max_passes:
                planned.next = rstn
                state.next = IDLE
            else:
                state.next = ADD
        else:
            burst.symbols.next = burst.symbols + size
            if size != 0:
                wanted.next = wanted - 1
            if size > cursor.place:
                cursor.place.next = burst.top
                cursor.passes.next = cursor.passes + 1
                cursor.subpass.next = 0
            else:
                cursor.place.next = cursor.place - size
                cursor.subpass.next = cursor.subpass + 1
            state.next = MEASURE
        if not rstn:
            state.next = IDLE

    return steer, plan, named(parts)
