"""The inputs: put payload bytes and requests into one order, and turn them into commands."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.code.outcome import Refusal
from spinal_rtl.blocks.axis import Axis
from spinal_rtl.blocks.contexts import Beat, Event, context_state, gate, marks
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.registers import delay, delayed
from spinal_rtl.blocks.wires import ABSENT, Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import zeros
from spinal_rtl.encoder.records import Command
from spinal_rtl.ports import SUBPASSES_WIDTH
from spinal_rtl.sizes import Sizes

_ARBITER_LAG = 1


@dataclass(frozen=True)
class _Input(Beat):
    """A beat of either input. A request counts as a last beat."""

    is_request: Wire  # it is from `s_axis_req`
    octet: Wire  # a payload's byte
    subpasses: Wire  # how many to send
    skip: Wire  # how many to pass over first; `ABSENT` but in the sender


@module
def arbiter(
    domain: Domain, *, message: Axis, request: Axis, room: Wire, push: Wire, beat: _Input
) -> Processes:
    """Take a beat from one input at a time, in turns while both have one.

    message, request:  in; the two ports, whose treadys are never high together
    room:              in; a beat may be taken in the next clock
    push, beat:        out; in the clock of its handshake
    """
    requests_next = flag()  # the next clock is the requests' turn

    @always_comb
    def merge() -> None:
        requests_next.next = not message.tvalid if beat.is_request else request.tvalid
        push.next = (message.tvalid and message.tready) or (request.tvalid and request.tready)
        beat.context.next = request.tid if beat.is_request else message.tid
        beat.subpasses.next = request.tdata if beat.is_request else message.tuser
        beat.last.next = beat.is_request or message.tlast
        beat.octet.next = message.tdata

    @always(domain.clk.posedge)
    def turn() -> None:
        beat.is_request.next = domain.rstn and requests_next
        message.tready.next = domain.rstn and room and not requests_next
        request.tready.next = domain.rstn and room and requests_next

    return merge, turn


@module
def intake(
    domain: Domain,
    sizes: Sizes,
    *,
    message: Axis,
    request: Axis,
    release: Event,
    payload: WritePort,
    issued: Wire,
    command: Command,
    skip: Wire = ABSENT,
) -> Processes:
    """Store payload bytes, and issue a command for each tlast and each request.

    message, request:  in; the ports, with a beat in every clock; contexts may interleave
    release:           in; a context's command has been carried out, so its beats may pass again
    payload:           out; each byte that is kept
    issued, command:   out; with the last write of its payload, if it has one
    skip:              in, optional; with `message`, for the command

    A beat passes three stages: it is `admitted`, its context's marks are looked up (`known`), and
    that context's count of bytes is fetched and moved on (`beat`).
    """
    contexts, block_bytes = sizes.config.contexts, sizes.config.block_bytes
    byte_width = sizes.byte_width
    offered = _Input(
        context=bus(sizes.id_width),
        last=flag(),
        is_request=flag(),
        octet=bus(8),
        subpasses=bus(SUBPASSES_WIDTH),
        skip=skip,
    )
    push = flag()  # `offered` is valid
    room = flag()  # the gate can take a beat
    passes = flag()  # `passing` is valid
    passing = like(offered)  # a beat whose context is idle
    arbiter(domain, message=message, request=request, room=room, push=push, beat=offered)
    gate(
        domain,
        _ARBITER_LAG,
        room=room,
        push=push,
        offered=offered,
        release=release,
        valid=passes,
        beat=passing,
    )
    is_admitted = delayed(domain, passes, reset=True)
    admitted = delayed(domain, passing)
    is_known = delayed(domain, is_admitted, reset=True)
    known = delayed(domain, admitted)
    valid = delayed(domain, is_known, reset=True)
    beat = delayed(domain, known)
    delay(domain, beat.skip, command.skip)

    beginning = Event(valid=flag(), context=admitted.context)  # a payload goes on after this byte
    ending = Event(valid=flag(), context=admitted.context)  # a payload ends
    begun = marks(domain, mark=beginning, unmark=ending)  # a bit for each context in mid-payload
    dropping = Event(valid=flag(), context=command.context)  # a payload was too long
    holding = marks(domain, mark=Event(command.new, command.context), unmark=dropping)
    bytes_before = bus(sizes.length_width)  # the bytes before the beat, up to `block_bytes`
    bytes_after = bus(sizes.length_width)  # the same, with the beat
    restart = flag()  # the beat is a payload's first
    exists = flag()  # the core has the beat's context
    holds_block = flag()  # that context has a block, of which more can be requested
    context_state(
        domain,
        coming=admitted.context,
        fetch=Event(valid=is_known, context=known.context),
        restart=restart,
        fresh=zeros(bytes_before),
        before=bytes_before,
        after=bytes_after,
    )

    @always_comb
    def follow() -> None:
        beginning.valid.next = is_admitted and not admitted.last
        ending.valid.next = is_admitted and admitted.last and not admitted.is_request
        bytes_after.next = (
            bytes_before if beat.is_request or bytes_before == block_bytes else bytes_before + 1
        )

    @always(domain.clk.posedge)
    def conclude() -> None:
        restart.next = not begun[admitted.context]
        exists.next = known.context < contexts
        holds_block.next = holding[known.context]
        payload.enable.next = (
            valid and exists and not beat.is_request and bytes_before != block_bytes
        )
        payload.address.next = beat.context << byte_width | bytes_before
        payload.data.next = beat.octet
        issued.next = domain.rstn and valid and beat.last
        command.context.next = beat.context
        command.subpasses.next = beat.subpasses
        command.length.next = bytes_after
        command.new.next = False
        dropping.valid.next = False
        command.refusal.next = 0
        if not exists:
            command.refusal.next = Refusal.NO_CONTEXT
        elif beat.is_request:
            command.refusal.next = 0 if holds_block else Refusal.EMPTY
        elif bytes_before == block_bytes:
            command.refusal.next = Refusal.TOO_LONG
            dropping.valid.next = valid and beat.last
        else:
            command.new.next = domain.rstn and valid and beat.last

    return follow, conclude
