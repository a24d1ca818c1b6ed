"""State that is kept for each context, and the gate that keeps a busy context's input out."""

from dataclasses import dataclass
from typing import TypeVar

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.memory import WritePort, register_file
from spinal_rtl.blocks.queue import credit_queue, handshake
from spinal_rtl.blocks.registers import delayed, hold
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Record, Wire, Wires, bus, flag, like
from spinal_rtl.blocks.wiring import packed, unpack


@dataclass(frozen=True)
class Event(Record):
    """Something happens to a context in each clock with `valid`."""

    valid: Wire
    context: Wire


def event(id_width: int) -> Event:
    return Event(valid=flag(), context=bus(id_width))


@dataclass(frozen=True)
class Beat(Record):
    """What every input beat has. A core's own beat adds its fields to these."""

    context: Wire
    last: Wire  # the beat gives its context a job


AnyBeat = TypeVar("AnyBeat", bound=Beat)


@block
def _update_marks(domain: Domain, mark: Event, unmark: Event, target: Wire) -> Processes:
    @always(domain.clk.posedge)
    def update() -> None:
        if unmark.valid:
            target.next[unmark.context] = False
        if mark.valid:
            target.next[mark.context] = True
        if not domain.rstn:
            target.next = 0

    return update


def marks(domain: Domain, *, mark: Event, unmark: Event) -> Wire:
    """A bit for each context, which a reset clears. In a clock with both events, `mark` wins."""
    marked = bus(2 ** len(mark.context))
    _update_marks(domain, mark, unmark, marked)
    return marked


@module
def context_state(
    domain: Domain,
    *,
    coming: Wire,
    restart: Wire,
    fresh: Wires,
    update: Event,
    before: Wires,
    after: Wires,
) -> Processes:
    """Keep a record for each context, for a loop that may update one of them in every clock.

    coming:          in; the context of the next clock's update
    restart, fresh:  in; with `coming`, start that context again from this record
    update:          in; the context whose record changes in this clock
    before:          out; its record: `fresh`, or its last `after`, even from the clock just gone
    after:           in; its new record
    """
    start, written = packed(fresh), packed(after)
    stored, word = like(start), like(start)
    write = WritePort(enable=update.valid, address=update.context, data=written)
    register_file(domain, write=write, address=coming, data=stored)
    unpack(word, before)

    @always(domain.clk.posedge)
    def fetch() -> None:
        if restart:
            word.next = start
        elif update.valid and update.context == coming:
            word.next = written
        else:
            word.next = stored

    return fetch


@module
def gate(
    domain: Domain,
    lag: int,
    *,
    room: Wire,
    push: Wire,
    offered: AnyBeat,
    release: Event,
    valid: Wire,
    beat: AnyBeat,
    wait: Wire | bool = False,
) -> Processes:
    """Pass input beats on in order, holding each back while its context is busy.

    room:           out; each clock in which it is high allows one push, `lag` later
    push, offered:  in; a beat arrives
    release:        in; a context has finished its job
    valid, beat:    out; a beat passes; one with `last` makes its context busy until its release
    wait:           in, optional; holds back a beat with `last`
    """
    stages = Stages(writer=lag, port=1)
    arrived = delayed(domain, push, stages["port"], reset=True)
    entry = delayed(domain, offered, stages["port"])
    waiting, head = handshake(), like(offered)
    credit_queue(
        domain, stages.latency, room=room, push=arrived, entry=entry, out=waiting, head=head
    ).named("beats")
    hold(domain, waiting.ready, head, beat)
    closing = Event(valid=flag(), context=beat.context)
    busy = marks(domain, mark=closing, unmark=release)
    full, blocked = flag(), flag()

    @always_comb
    def admit() -> None:
        valid.next = full and not blocked and not (beat.last and wait)
        closing.valid.next = full and not blocked and beat.last and not wait
        waiting.ready.next = not full or (not blocked and not (beat.last and wait))

    @always(domain.clk.posedge)
    def look_ahead() -> None:
        """Looking `blocked` up a clock ahead keeps the wide multiplexer out of `ready`."""
        if waiting.ready:
            full.next = waiting.valid
            blocked.next = busy[head.context] or (
                full and beat.last and beat.context == head.context
            )
        else:
            blocked.next = busy[beat.context]
        if not domain.rstn:
            full.next = False

    return admit, look_ahead
