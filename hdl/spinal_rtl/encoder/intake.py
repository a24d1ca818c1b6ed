"""The inputs: put payload bytes and requests into one order, and turn them into commands."""

from myhdl import always, always_comb, block

from spinal_golden.code.outcome import Refusal
from spinal_rtl.blocks.contexts import context_state, gate, marks
from spinal_rtl.blocks.registers import carry
from spinal_rtl.blocks.wiring import Instances, Record, Wire, bus, flag, like, named, part
from spinal_rtl.encoder.records import SUBPASSES_WIDTH
from spinal_rtl.sizes import Sizes

TOO_LONG, EMPTY, NO_CONTEXT = int(Refusal.TOO_LONG), int(Refusal.EMPTY), int(Refusal.NO_CONTEXT)


@block
def _arbiter(
    clk: Wire, rstn: Wire, message: Record, request: Record, room: Wire, push: Wire, beat: Record
) -> Instances:
    """Take a beat from one input at a time, in turns while both have one.

    The two treadys are never high together, so the order of the handshakes is never in doubt.
    """
    requests_next = flag()

    @always_comb
    def merge() -> None:
        requests_next.next = not message.tvalid if beat.request else request.tvalid
        push.next = (message.tvalid and message.tready) or (request.tvalid and request.tready)
        beat.context.next = request.tid if beat.request else message.tid
        beat.subpasses.next = request.tdata if beat.request else message.tuser
        beat.last.next = beat.request or message.tlast
        beat.octet.next = message.tdata

    @always(clk.posedge)
    def turn() -> None:
        beat.request.next = rstn and requests_next
        message.tready.next = rstn and room and not requests_next
        request.tready.next = rstn and room and requests_next

    return merge, turn


@block
def intake(
    clk: Wire,
    rstn: Wire,
    sizes: Sizes,
    message: Record,
    request: Record,
    release: Record,
    payload: Record,
    issued: Wire,
    command: Record,
) -> Instances:
    """Store payload bytes, a byte a clock, and issue a command for each tlast and each request.

    A command shuts its context out until `release`. Packets of different contexts may interleave.
    """
    contexts, block_bytes, byte_width = (
        sizes.config.contexts,
        sizes.config.block_bytes,
        sizes.byte_width,
    )
    offered = Record(context=bus(sizes.id_width), request=flag(), last=flag(), octet=bus(8))
    offered.subpasses = bus(SUBPASSES_WIDTH)
    push, room, passed, admitted = flag(), flag(), flag(), like(offered)
    gated = Record(valid=passed, **vars(admitted))
    # A context's mark takes a clock to look up, and its count another to fetch.
    early, known, beat = like(gated), like(gated), like(gated)
    # `stored` counts a packet's bytes before this one, and stops at `block_bytes`.
    fresh = Record(stored=bus(sizes.length_width))
    before, after = like(fresh), like(fresh)
    begun, holding, restart, exists, holds = bus(sizes.ids), bus(sizes.ids), flag(), flag(), flag()
    beginning = Record(valid=flag(), context=early.context)
    ending = Record(valid=flag(), context=early.context)
    loading = Record(valid=command.new, context=command.context)
    dropping = Record(valid=flag(), context=command.context)
    parts = {
        "turns": _arbiter(clk, rstn, message, request, room, push, offered),
        "gate": gate(clk, rstn, push, offered, room, 1, release, passed, admitted),
        "early": carry(clk, rstn, gated, early),
        "known": carry(clk, rstn, early, known),
        "beat": carry(clk, rstn, known, beat),
        "begun": marks(clk, rstn, beginning, ending, begun),
        "holding": marks(clk, rstn, loading, dropping, holding),
        "count": context_state(clk, known.context, restart, fresh, beat, before, after),
        "command": carry(clk, rstn, beat, part(command, "context", "subpasses")),
    }

    @always_comb
    def follow() -> None:
        beginning.valid.next = early.valid and not early.last
        ending.valid.next = early.valid and early.last and not early.request
        fresh.stored.next = early.octet & 0
        after.stored.next = (
            before.stored if beat.request or before.stored == block_bytes else before.stored + 1
        )

    @always(clk.posedge)
    def conclude() -> None:
        restart.next = not begun[early.context]
        exists.next = known.context < contexts
        holds.next = holding[known.context]
        payload.enable.next = (
            beat.valid and exists and not beat.request and before.stored != block_bytes
        )
        payload.address.next = beat.context << byte_width | before.stored
        payload.data.next = beat.octet
        issued.next = rstn and beat.valid and beat.last
        command.length.next = after.stored
        command.new.next = False
        dropping.valid.next = False
        command.refusal.next = 0
        if not exists:
            command.refusal.next = NO_CONTEXT
        elif beat.request:
            command.refusal.next = 0 if holds else EMPTY
        elif before.stored == block_bytes:
            command.refusal.next = TOO_LONG
            dropping.valid.next = beat.valid and beat.last
        else:
            command.new.next = rstn and beat.valid and beat.last

    return follow, conclude, named(parts)
