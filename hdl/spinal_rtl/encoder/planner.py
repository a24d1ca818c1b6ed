"""The planner: turn "so many more subpasses" into a run of symbols."""

from dataclasses import dataclass
from enum import IntEnum

from myhdl import always, always_comb

from spinal_golden.code.outcome import Refusal
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort, array
from spinal_rtl.blocks.puncture import residues
from spinal_rtl.blocks.queue import handshake, queue
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import ABSENT, Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import packed, unpacked
from spinal_rtl.encoder.records import Burst, Command
from spinal_rtl.sizes import Sizes, log2, width_of


class State(IntEnum):
    """The steps of one command."""

    IDLE = 0  # wait for a command
    FETCH = 1  # read how far its context has been sent
    START = 2  # note where the burst starts
    MEASURE = 3  # size the next subpass, or finish
    ADD = 4  # add that subpass to the burst


@dataclass(frozen=True)
class _Progress(Record):
    """How far a context's block has been sent."""

    length: Wire  # of its payload, in bytes
    place: Wire  # that of its next symbol; places count down to 0 in each pass
    passes: Wire  # the whole passes that have gone
    subpass: Wire  # the next one, within its pass


@module
def planner(
    domain: Domain, sizes: Sizes, *, hashed: Wire, command: Command, planned: Wire, burst: Burst
) -> Processes:
    """Count the symbols that each command asks for, and keep how far each context has been sent.

    hashed, command:  in; at most one for each context is under way
    planned, burst:   out; one for each command, in order

    A pass sends a symbol of each level, from `top` levels before the block's end down to 0. Each of
    its subpasses takes the levels whose distance from the end has one residue.

    A command takes four clocks, and two more for each subpass: less than its symbols take to leave,
    unless the block is very short.
    """
    config = sizes.config
    max_passes, shift, mask = config.max_passes, log2(config.subpasses), config.subpasses - 1
    commands = handshake()  # the queue of commands
    head = like(command)  # the next command
    state = bus(3)  # see the constants above
    queue(domain, sizes.ids, push=hashed, entry=command, out=commands, head=head).named("commands")
    sent = _Progress(  # the context's progress, as the burst grows
        length=burst.length,
        place=bus(sizes.level_width),
        passes=bus(sizes.passes_width),
        subpass=bus(width_of(mask)),
    )
    write = WritePort(enable=flag(), address=burst.context, data=packed(sent))  # stores `sent`
    word = like(write.data)  # `stored`, packed
    array(
        domain, sizes.ids, write=write, address=head.context, data=word, enable=commands.ready
    ).named("progress")
    stored = unpacked(word, sent)  # the context's progress before this command
    top = looked_up(burst.length, sizes.top_table, sizes.level_width)  # the levels, less one
    order = residues(config.subpasses)
    residue = looked_up(sent.subpass, order, len(sent.subpass))  # that of the next subpass
    is_new = flag()  # the command brings a new payload, so its progress starts afresh
    wanted = like(command.subpasses)  # the subpasses that are still to be counted
    can_skip = command.skip is not ABSENT
    asked_skip = head.skip if can_skip else bus(1)  # the next command's
    to_skip = like(asked_skip)  # the subpasses that are still to be passed over
    is_skipping = flag()  # there are some
    subpass_size = like(top)  # the symbols in the next subpass
    has_extra = flag()  # that subpass takes one of the levels that do not divide evenly

    @always_comb
    def steer() -> None:
        commands.ready.next = state == State.IDLE
        write.enable.next = planned and burst.refusal == 0
        has_extra.next = residue <= burst.top & mask

    @always(domain.clk.posedge)
    def plan() -> None:
        planned.next = False
        if can_skip:
            is_skipping.next = to_skip != 0
        if state == State.IDLE:
            burst.context.next = head.context
            burst.length.next = head.length
            burst.refusal.next = head.refusal
            burst.symbols.next = 0
            is_new.next = head.new
            wanted.next = head.subpasses if head.refusal == 0 else 0
            if can_skip:
                to_skip.next = asked_skip
            if commands.valid:
                state.next = State.FETCH
        elif state == State.FETCH:
            if is_new or burst.refusal != 0:
                sent.passes.next = 0
                sent.subpass.next = 0
            else:
                burst.length.next = stored.length
                sent.place.next = stored.place
                sent.passes.next = stored.passes
                sent.subpass.next = stored.subpass
            state.next = State.START
        elif state == State.START:
            burst.top.next = top
            burst.start.passes.next = sent.passes
            burst.start.place.next = top if is_new else sent.place
            sent.place.next = top if is_new else sent.place
            if wanted != 0 and sent.passes == max_passes:
                burst.refusal.next = Refusal.NO_PASSES
            state.next = State.MEASURE
        elif state == State.MEASURE:
            subpass_size.next = (burst.top >> shift) + has_extra
            if wanted == 0 or sent.passes == max_passes:
                planned.next = domain.rstn
                state.next = State.IDLE
            else:
                state.next = State.ADD
        else:
            # STATE_ADD. A subpass with no symbols does not count as one.
            if can_skip and is_skipping:
                to_skip.next = to_skip - (subpass_size != 0)
                is_new.next = False
                state.next = State.START
            else:
                burst.symbols.next = burst.symbols + subpass_size
                wanted.next = wanted - (subpass_size != 0)
                state.next = State.MEASURE
            # A subpass that takes place 0 ends the pass.
            if subpass_size > sent.place:
                sent.place.next = burst.top
                sent.passes.next = sent.passes + 1
                sent.subpass.next = 0
            else:
                sent.place.next = sent.place - subpass_size
                sent.subpass.next = sent.subpass + 1
        if not domain.rstn:
            state.next = State.IDLE

    return steer, plan
