"""State that is kept for each context, and the gate that keeps a busy context's input out."""

from dataclasses import dataclass
from typing import TypeVar

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.memory import WritePort, array, register_file
from spinal_rtl.blocks.queue import Handshake, credit_queue, handshake
from spinal_rtl.blocks.registers import delayed, held, hold
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import ABSENT, Domain, Record, Wire, Wires, bus, flag, like
from spinal_rtl.blocks.wiring import connect, extracted, packed, unpack

MOST_IN_ONE_CLOCK = 64  # contexts; a choice among more is too slow for one clock
_MOST_MARKS_AT_ONCE = 16  # the gate must also work out `ready` in that clock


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
    marking = like(target)  # one-hot: the mark to set
    unmarking = like(target)  # one-hot: the mark to clear

    @always_comb
    def decode() -> None:
        marking.next = 1 << mark.context if mark.valid else 0
        unmarking.next = 1 << unmark.context if unmark.valid else 0

    @always(domain.clk.posedge)
    def update() -> None:
        target.next = target & ~unmarking | marking if domain.rstn else 0

    return decode, update


def marks(domain: Domain, *, mark: Event, unmark: Event) -> Wire:
    """A bit for each context, which a reset clears. In a clock with both events, `mark` wins."""
    marked = bus(2 ** len(mark.context))
    _update_marks(domain, mark, unmark, marked)
    return marked


@module
def mark_table(
    domain: Domain, *, mark: Event, unmark: Event, coming: Wire, is_marked: Wire
) -> Processes:
    """Keep `marks`, and look one up in two steps, as a choice among 64 is slow in one.

    mark, unmark:  in; as for `marks`
    coming:        in; the context to look up
    is_marked:     out; a clock later, its mark as it stands in that clock
    """
    marked = marks(domain, mark=mark, unmark=unmark)  # a bit for each context
    low_bits = (len(coming) + 1) // 2
    from_row = like(marked)  # the marks, from the start of the row of `coming` up
    coming_row = extracted(from_row, 0, 2**low_bits)
    coming_column = extracted(coming, 0, low_bits)
    row = delayed(domain, coming_row)  # the marks of that row
    column = delayed(domain, coming_column)  # the context's place in it
    just_marked = flag()  # the context was marked while its row was read
    just_unmarked = flag()  # the context's mark was cleared while its row was read

    @always_comb
    def choose_row() -> None:
        from_row.next = marked >> (coming >> low_bits << low_bits)

    @always(domain.clk.posedge)
    def watch() -> None:
        """`row` misses the events of the clock in which it is read."""
        just_marked.next = domain.rstn and mark.valid and mark.context == coming
        just_unmarked.next = not domain.rstn or (unmark.valid and unmark.context == coming)

    @always_comb
    def look_up() -> None:
        is_marked.next = just_marked or (row[column] and not just_unmarked)

    return choose_row, watch, look_up


@block
def _look_up_now(marked: Wire, context: Wire, target: Wire) -> Processes:
    """One context's mark, as the OR of a choice in each group of four: shallower than a tree."""
    low_bits = min(2, len(context))
    shifted = like(marked)  # so that the candidates are at bit 0 of each group
    group = like(marked)  # one-hot: bit 0 of the context's group

    @always_comb
    def choose() -> None:
        shifted.next = marked >> context[low_bits:]
        group.next = 1 << (context >> low_bits << low_bits)

    @always_comb
    def gather() -> None:
        target.next = shifted & group != 0

    return choose, gather


@block
def _look_up_in_a_stage(
    domain: Domain,
    busy: Wire,
    *,
    closing: Event,
    released: Event,
    queued: Handshake,
    oldest: AnyBeat,
    waiting: Handshake,
    head: AnyBeat,
    is_busy: Wire,
) -> Processes:
    """Pass beats through one more stage, so that the choice among many marks has two clocks."""
    low_bits = (len(head.context) + 1) // 2
    from_row = like(busy)  # the marks, from the start of the row of `oldest` up
    oldest_row = extracted(from_row, 0, 2**low_bits)
    row = held(domain, waiting.ready, oldest_row)  # the marks of the head's row, as they were
    column = extracted(head.context, 0, low_bits)  # the head's place in it
    was_closed = flag()  # the head's context became busy while its row was read
    was_released = flag()  # it has been released since
    is_released = flag()  # it is released now
    hold(domain, waiting.ready, oldest, head)
    connect(waiting.ready, queued.ready)

    @always_comb
    def choose_row() -> None:
        from_row.next = busy >> (oldest.context >> low_bits << low_bits)
        is_released.next = released.valid and released.context == head.context

    @always_comb
    def look_up() -> None:
        is_busy.next = (row[column] or was_closed) and not was_released and not is_released

    @always(domain.clk.posedge)
    def move() -> None:
        was_released.next = not waiting.ready and (was_released or is_released)
        if waiting.ready:
            waiting.valid.next = queued.valid
            was_closed.next = closing.valid and closing.context == oldest.context
        if not domain.rstn:
            waiting.valid.next = False

    return choose_row, look_up, move


@block
def _read_ahead(
    domain: Domain, write: WritePort, *, earlier: Wire, fetch: Event, stored: Wire
) -> Processes:
    """Read a RAM two clocks before the fetch, and make up for the two writes that this misses."""
    old = like(stored)  # the record as the RAM had it
    last_written = delayed(domain, write.data)
    recent = like(stored)  # the newer of those writes that is to the same context
    in_first = flag()  # the earlier write is to that context
    in_second = flag()  # the later one is
    is_recent = flag()  # either is
    array(domain, 2 ** len(earlier), write=write, address=earlier, data=old).named("records")

    @always(domain.clk.posedge)
    def watch() -> None:
        in_first.next = write.enable and write.address == earlier
        in_second.next = fetch.valid and fetch.context == earlier
        is_recent.next = in_first or in_second
        recent.next = write.data if in_second else last_written

    @always_comb
    def choose() -> None:
        stored.next = recent if is_recent else old

    return watch, choose


@module
def context_state(
    domain: Domain,
    *,
    coming: Wire,
    fetch: Event,
    restart: Wire,
    fresh: Wires,
    before: Wires,
    after: Wires,
    earlier: Wire = ABSENT,
) -> Processes:
    """Keep a record for each context, for a loop that may update one of them in every clock.

    coming:          in; the context of the next clock's `fetch`
    fetch:           in; a context whose record is to change
    restart, fresh:  in; with `fetch`, start that context again from this record
    before:          out; a clock after `fetch`: `fresh`, or the context's last `after`
    after:           in; with `before`, its new record, which a fetch in the same clock finds
    earlier:         in, optional; `coming`, a clock earlier, which lets the records lie in a RAM
    """
    start = packed(fresh)  # `fresh`, packed
    written = packed(after)  # `after`, packed
    stored = like(start)  # the fetched context's record
    word = like(start)  # `before`, packed
    repeats = flag()  # this fetch is of the context that is being written
    update = delayed(domain, fetch)  # the context that is being written
    write = WritePort(enable=update.valid, address=update.context, data=written)
    if earlier is ABSENT:
        register_file(domain, write=write, address=fetch.context, data=stored)
    else:
        _read_ahead(domain, write, earlier=earlier, fetch=fetch, stored=stored)
    unpack(word, before)

    @always(domain.clk.posedge)
    def load() -> None:
        repeats.next = fetch.valid and fetch.context == coming
        if restart:
            word.next = start
        elif repeats:
            word.next = written
        else:
            word.next = stored

    return load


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
    pause: Wire | bool = False,
) -> Processes:
    """Pass input beats on in order, holding each back while its context is busy.

    room:           out; each clock in which it is high allows one push, `lag` later
    push, offered:  in; a beat arrives
    release:        in; a context has finished its job
    valid, beat:    out; a beat passes; one with `last` makes its context busy until its release
    wait:           in, optional; from the clock after a beat with `last`, it holds back the next
    pause:          in, optional; no beat passes in the next clock
    """
    stages = Stages(writer=lag, port=1)
    arrived = delayed(domain, push, stages["port"], reset=True)
    entry = delayed(domain, offered, stages["port"])
    waiting = handshake()  # the queue of beats
    head = like(offered)  # its head, which is the next `beat`
    is_large = 2 ** len(beat.context) > _MOST_MARKS_AT_ONCE
    queued = handshake() if is_large else waiting  # the queue, before any further stage
    oldest = like(head) if is_large else head  # its head
    credit_queue(
        domain, stages.latency, room=room, push=arrived, entry=entry, out=queued, head=oldest
    ).named("beats")
    hold(domain, waiting.ready, head, beat)
    closing = Event(valid=flag(), context=beat.context)  # a beat with `last` passes
    busy = marks(domain, mark=closing, unmark=release)  # a bit for each context that has a job
    full = flag()  # `beat` holds a beat
    blocked = flag()  # its context is busy
    will_block = flag()  # `blocked`, for the next clock
    will_fill = flag()  # `full`, likewise
    can_wait = not isinstance(wait, bool)
    will_wait = flag()  # the next clock's `beat` has `last`, and the job before it is not yet taken
    stopped = flag()  # `beat` is blocked or waits, or the gate is paused
    head_is_busy = flag()  # the head's context is busy
    released = delayed(domain, release)
    if is_large:
        _look_up_in_a_stage(
            domain,
            busy,
            closing=closing,
            released=released,
            queued=queued,
            oldest=oldest,
            waiting=waiting,
            head=head,
            is_busy=head_is_busy,
        ).named("stage")
    else:
        _look_up_now(busy, head.context, head_is_busy)

    @always_comb
    def admit() -> None:
        valid.next = full and not stopped
        closing.valid.next = full and not stopped and beat.last

    @always_comb
    def look_ahead() -> None:
        """Looking a clock ahead lets `ready`, which reaches every bit of a beat, be a register."""
        if waiting.ready:
            will_fill.next = waiting.valid
            will_block.next = head_is_busy or (full and beat.last and beat.context == head.context)
            will_wait.next = can_wait and head.last and (wait or (full and beat.last))
        else:
            will_fill.next = True
            will_block.next = blocked and not (released.valid and released.context == beat.context)
            will_wait.next = beat.last and wait

    @always(domain.clk.posedge)
    def move() -> None:
        full.next = domain.rstn and will_fill
        blocked.next = will_block
        stopped.next = will_block or will_wait or pause
        waiting.ready.next = not (domain.rstn and will_fill and (will_block or will_wait or pause))

    return admit, look_ahead, move
