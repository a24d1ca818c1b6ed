"""Small blocks that both link cores use."""

from myhdl import always, always_comb, concat

from spinal_rtl.blocks.hierarchy import Processes, block, module
from spinal_rtl.blocks.queue import Handshake, queue
from spinal_rtl.blocks.wires import Domain, Wire, Wires, bus, flag, like, wires
from spinal_rtl.link_ports import IDLE_CLOCKS
from spinal_rtl.sizes import log2


@block
def _both(shake: Handshake, target: Wire) -> Processes:
    @always_comb
    def both() -> None:
        target.next = shake.valid and shake.ready

    return both


def moves(shake: Handshake) -> Wire:
    """A wire that is high in each clock in which a word moves."""
    moved = flag()
    _both(shake, moved)
    return moved


@module
def buffer(
    domain: Domain,
    depth: int,
    lag: int,
    *,
    room: Wire,
    push: Wire,
    entry: Wires,
    out: Handshake,
    head: Wires,
) -> Processes:
    """A queue of a chosen depth that holds its writer back.

    room:         out; a register; each clock in which it is high allows one push, `lag` later
    push, entry:  in; a word joins
    out, head:    out; the oldest word, from registers
    """
    used = bus(log2(depth) + 1)  # the words in the queue
    popped = flag()  # a word left in the clock before
    most_used = depth - lag - 2
    queue(domain, depth, push=push, entry=entry, out=out, head=head).named("words")

    @always(domain.clk.posedge)
    def count() -> None:
        popped.next = domain.rstn and out.valid and out.ready
        room.next = domain.rstn and used <= most_used
        if not domain.rstn:
            used.next = 0
        elif push != popped:
            used.next = used + 1 if push else used - 1

    return count


@block
def schedule(
    domain: Domain,
    *,
    start: Wire,
    at: Wire,
    resting: Wire,
    stay: Wire | bool = False,
    jump: Wire | bool = False,
    landing: int = 0,
) -> Processes:
    """Time one event after another: `at[n]` is high n + 1 clocks after `start`.

    `resting` is high from the clock after the last of those until the next `start`. A clock with
    `stay` is repeated, and one with `jump` is followed by `at[landing]`.
    """
    last = len(at) - 1

    @always(domain.clk.posedge)
    def advance() -> None:
        if not domain.rstn:
            at.next = 0
        elif jump:
            at.next = 1 << landing
        elif not stay:
            at.next = concat(at[last:], start)
        resting.next = not domain.rstn or at[last] or (resting and not start)

    return advance


@module
def round_robin(
    domain: Domain, *, waiting: Wire, can_start: Wire, starts: Wire, choice: Wire, taken: Wire
) -> Processes:
    """Serve several kinds of event in turn, so that a flood of one cannot starve another.

    waiting:    in; a bit for each kind that has an event; it may fall only well before `can_start`
    can_start:  in; low for at least four clocks after each start
    starts:     out; an event starts in the next clock
    choice:     out; one-hot, with `starts`: its kind
    taken:      out; the same, for one clock, a clock later
    """
    wants = like(waiting)  # `waiting`, a clock later
    behind = like(waiting)  # the kinds that come after the one that was served last
    eligible = like(waiting)  # those of them that wait, or else all that wait
    has_choice = flag()  # some kind is chosen, and still waits

    @always_comb
    def narrow() -> None:
        eligible.next = wants if wants & behind == 0 else wants & behind
        has_choice.next = choice & wants != 0

    @always_comb
    def start() -> None:
        starts.next = can_start and has_choice

    @always(domain.clk.posedge)
    def choose() -> None:
        wants.next = waiting if domain.rstn else 0
        choice.next = eligible ^ (eligible & eligible - 1)
        taken.next = choice if domain.rstn and starts else 0
        if not domain.rstn:
            behind.next = 0
        elif taken != 0:
            behind.next = ~taken ^ (taken - 1)

    return narrow, start, choose


@block
def _counter(domain: Domain, amount: Wire, target: Wire) -> Processes:
    @always(domain.clk.posedge)
    def registers() -> None:
        target.next = target + amount if domain.rstn else 0

    return registers


@module
def statistics(domain: Domain, *, add: Wires, count: Wires) -> Processes:
    """The counters. Each starts at 0, adds its amount in every clock, and wraps."""
    for amount, total in zip(wires(add), wires(count), strict=True):
        _counter(domain, amount, total)


@module
def idleness(domain: Domain, *, busy: Wire, idle: Wire) -> Processes:
    """Say when the clock may stop: no bit of `busy` has been high for 32 clocks."""
    calm = bus(log2(IDLE_CLOCKS))  # the clocks since anything was busy
    any_busy = flag()  # in this clock
    calm_enough = IDLE_CLOCKS - 1

    @always_comb
    def gather() -> None:
        any_busy.next = busy != 0 or not domain.rstn

    @always(domain.clk.posedge)
    def count() -> None:
        idle.next = not any_busy and calm == calm_enough
        if any_busy:
            calm.next = 0
        elif calm != calm_enough:
            calm.next = calm + 1

    return gather, count
