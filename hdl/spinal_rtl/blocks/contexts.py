"""State that is kept for each context, and the gate that keeps a busy context's input out."""

from myhdl import always, always_comb, block

from spinal_rtl.blocks.queue import handshake, queue
from spinal_rtl.blocks.ram import register_file
from spinal_rtl.blocks.registers import carry, hold
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    flag,
    like,
    named,
    pack,
    unpack,
    wires,
)


@block
def marks(clk: Wire, rstn: Wire, mark: Record, unmark: Record, marked: Wire) -> Instances:
    """Keep a bit for each context. `mark` and `unmark` have `valid` and `context`; `mark` wins."""

    @always(clk.posedge)
    def update() -> None:
        if unmark.valid:
            marked.next[unmark.context] = False
        if mark.valid:
            marked.next[mark.context] = True
        if not rstn:
            marked.next = 0

    return update


@block
def context_state(
    clk: Wire,
    coming: Wire,
    restart: Wire,
    fresh: Record,
    beat: Record,
    before: Record,
    after: Record,
) -> Instances:
    """Keep a record for each context, for a loop that updates one of them every clock.

    `coming` names the context of the next clock's `beat`. That beat sees `before`: `fresh` if
    `restart` was high, else the context's last `after`, even one from the clock just gone.
    """
    width = sum(map(len, wires(before)))
    start, stored, word = bus(width), bus(width), bus(width)
    write = Record(enable=beat.valid, address=beat.context, data=bus(width))
    parts = {
        "fresh": pack(wires(fresh), start),
        "after": pack(wires(after), write.data),
        "s": register_file(clk, write, coming, stored),
        "before": unpack(word, wires(before)),
    }

    @always(clk.posedge)
    def fetch() -> None:
        if restart:
            word.next = start
        elif beat.valid and beat.context == coming:
            word.next = write.data
        else:
            word.next = stored

    return fetch, named(parts)


@block
def gate(
    clk: Wire,
    rstn: Wire,
    push: Wire,
    offered: Record,
    room: Wire,
    lag: int,
    release: Record,
    valid: Wire,
    beat: Record,
    wait: Wire = False,
) -> Instances:
    """Pass input beats in order, holding each back while its context is busy.

    A beat has `context` and `last`. One with `last` makes its context busy until `release` names
    it, and is also held back while `wait` is high. `push` may come `lag` clocks after `room`.
    """
    pushed = Record(valid=push, **vars(offered))
    arrived, head, waiting = like(pushed), like(offered), handshake()
    entry = Record(**{name: getattr(arrived, name) for name in vars(offered)})
    busy, closing = bus(2 ** len(beat.context)), Record(valid=flag(), context=beat.context)
    full, blocked = flag(), flag()
    parts = {
        "port": carry(clk, rstn, pushed, arrived),
        "queue": queue(clk, rstn, 0, arrived.valid, entry, waiting, head, room, lag + 1),
        "hold": hold(clk, waiting.ready, head, beat),
        "busy": marks(clk, rstn, closing, release, busy),
    }

    @always_comb
    def admit() -> None:
        valid.next = full and not blocked and not (beat.last and wait)
        closing.valid.next = full and not blocked and beat.last and not wait
        waiting.ready.next = not full or (not blocked and not (beat.last and wait))

    # `blocked` is looked up a clock ahead, which keeps the wide multiplexer out of `ready`.
    @always(clk.posedge)
    def look_ahead() -> None:
        if waiting.ready:
            full.next = waiting.valid
            blocked.next = busy[head.context] or (
                full and beat.last and beat.context == head.context
            )
        else:
            blocked.next = busy[beat.context]
        if not rstn:
            full.next = False

    return admit, look_ahead, named(parts)
