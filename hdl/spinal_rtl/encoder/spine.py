"""The spine: hash a new payload, a level a clock, and store each value at its place in a pass."""

from myhdl import always, always_comb, block

from spinal_golden.code.constants import constants
from spinal_rtl.blocks.address import row_of
from spinal_rtl.blocks.puncture import PLACE_LATENCY, place_of
from spinal_rtl.blocks.queue import handshake, queue
from spinal_rtl.blocks.registers import carry, delay, hold
from spinal_rtl.blocks.sequencer import ramp, sequencer, steps
from spinal_rtl.blocks.tables import rom, xor_matrix
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    flag,
    like,
    named,
    pack,
    part,
    twin,
)
from spinal_rtl.encoder.framer import framer, framer_latency
from spinal_rtl.sizes import Sizes


@block
def hash_chain(clk: Wire, sizes: Sizes, restart: Wire, group: Wire, value: Wire) -> Instances:
    """Give h(s, group) a clock later; s is the value before, or 0 a clock after `restart`."""
    code = constants(sizes.config)
    state, vector, hashed = twin(value), bus(len(value) + len(group)), twin(value)
    parts = {
        "vector": pack([state, group], vector),
        "hash": xor_matrix(vector, [*code.a_columns, *code.c_columns], hashed, code.b),
    }

    @always(clk.posedge)
    def chain() -> None:
        state.next = 0 if restart else hashed
        value.next = hashed

    return chain, named(parts)


@block
def spine(
    clk: Wire,
    rstn: Wire,
    sizes: Sizes,
    payload: Record,
    issued: Wire,
    command: Record,
    write: Record,
    hashed: Wire,
    passed_on: Record,
) -> Instances:
    """Write the spine of each new payload, and pass every command on once that is done."""
    config, latency = sizes.config, framer_latency(sizes) + 1
    head, held, waiting, step = like(command), like(command), handshake(), steps()
    top, last_step = bus(sizes.level_width), bus(sizes.level_width)
    held_top, late_top, distance, place = twin(top), twin(top), twin(top), twin(top)
    level = part(held, "context", "length", valid=step.valid, first=step.first)
    group, restart, writing, finished, row = (
        bus(config.k),
        flag(),
        flag(),
        flag(),
        twin(write.address),
    )
    lead = 1 + PLACE_LATENCY
    parts = {
        "commands": queue(clk, rstn, sizes.ids, issued, command, waiting, head),
        "top": rom(head.length, sizes.top_table, top),
        "steps": sequencer(clk, rstn, waiting, last_step, step),
        "held": hold(
            clk, waiting.ready, Record(**vars(head), top=top), Record(**vars(held), top=held_top)
        ),
        "framer": framer(clk, sizes, payload, level, group),
        "restart": delay(clk, step.first, restart, latency - 2),
        "chain": hash_chain(clk, sizes, restart, group, write.data),
        "distance": ramp(clk, step, held_top, -1, distance),
        "place": place_of(clk, config.subpasses, late_top, distance, place),
        "row": row_of(clk, config.contexts, sizes.max_levels, held.context, lead, place, row),
        "address": delay(clk, row, write.address, latency - lead - 1),
        "enable": delay(clk, writing, write.enable, latency),
        "hashed": delay(clk, finished, hashed, latency, rstn),
        "on": carry(clk, rstn, held, passed_on, latency),
    }
    if config.subpasses > 1:
        parts["late_top"] = delay(clk, held_top, late_top)

    @always_comb
    def steer() -> None:
        last_step.next = top if head.new else 0
        writing.next = step.valid and held.new
        finished.next = step.valid and step.last

    return steer, named(parts)
