"""The planner: turn "so many more subpasses" into a run of symbols."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.code.outcome import Refusal
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort, array
from spinal_rtl.blocks.puncture import residues
from spinal_rtl.blocks.queue import handshake, queue
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import packed, unpacked
from spinal_rtl.encoder.records import Burst, Command
from spinal_rtl.sizes import Sizes, log2, width_of

IDLE, FETCH, START, MEASURE, ADD = range(5)
NO_PASSES = int(Refusal.NO_PASSES)


@dataclass(frozen=True)
class _Progress(Record):
    """How far a context's block has been sent."""

    length: Wire
    place: Wire
    passes: Wire
    subpass: Wire


@module
def planner(
    domain: Domain, sizes: Sizes, *, hashed: Wire, command: Command, planned: Wire, burst: Burst
) -> Processes:
    """Count the symbols that each command asks for, and keep how far each context has been sent.

    hashed, command:  in; at most one for each context is under way
    planned, burst:   out; one for each command, in order

    A command takes four clocks, and two more for each subpass: less than its symbols take to leave,
    unless the block is very short.
    """
    config = sizes.config
    max_passes, shift, mask = config.max_passes, log2(config.subpasses), config.subpasses - 1
    commands, head, state = handshake(), like(command), bus(3)
    queue(domain, sizes.ids, push=hashed, entry=command, out=commands, head=head).named("commands")
    sent = _Progress(
        length=burst.length,
        place=bus(sizes.level_width),
        passes=bus(sizes.passes_width),
        subpass=bus(width_of(mask)),
    )
    write = WritePort(enable=flag(), address=burst.context, data=packed(sent))
    word = like(write.data)
    array(domain, sizes.ids, write=write, address=head.context, data=word, enable=commands.ready)
    stored = unpacked(word, sent)
    top = looked_up(burst.length, sizes.top_table, sizes.level_width)
    residue = looked_up(sent.subpass, residues(config.subpasses), len(sent.subpass))
    is_new, wanted, subpass_size, has_extra = flag(), like(command.subpasses), like(top), flag()

    @always_comb
    def steer() -> None:
        commands.ready.next = state == IDLE
        write.enable.next = planned and burst.refusal == 0
        has_extra.next = residue <= burst.top & mask

    @always(domain.clk.posedge)
    def plan() -> None:
        """State 0 waits, 1 fetches the context, 2 starts, 3 sizes a subpass and 4 adds it."""
        planned.next = False
        if state == IDLE:
            burst.context.next = head.context
            burst.length.next = head.length
            burst.refusal.next = head.refusal
            burst.symbols.next = 0
            is_new.next = head.new
            wanted.next = head.subpasses if head.refusal == 0 else 0
            if commands.valid:
                state.next = FETCH
        elif state == FETCH:
            if is_new or burst.refusal != 0:
                sent.passes.next = 0
                sent.subpass.next = 0
            else:
                burst.length.next = stored.length
                sent.place.next = stored.place
                sent.passes.next = stored.passes
                sent.subpass.next = stored.subpass
            state.next = START
        elif state == START:
            burst.top.next = top
            burst.start.passes.next = sent.passes
            burst.start.place.next = top if is_new else sent.place
            sent.place.next = top if is_new else sent.place
            if wanted != 0 and sent.passes == max_passes:
                burst.refusal.next = NO_PASSES
            state.next = MEASURE
        elif state == MEASURE:
            subpass_size.next = (burst.top >> shift) + has_extra
            if wanted == 0 or sent.passes == max_passes:
                planned.next = domain.rstn
                state.next = IDLE
            else:
                state.next = ADD
        else:
            burst.symbols.next = burst.symbols + subpass_size
            if subpass_size != 0:
                wanted.next = wanted - 1
            if subpass_size > sent.place:
                sent.place.next = burst.top
                sent.passes.next = sent.passes + 1
                sent.subpass.next = 0
            else:
                sent.place.next = sent.place - subpass_size
                sent.subpass.next = sent.subpass + 1
            state.next = MEASURE
        if not domain.rstn:
            state.next = IDLE

    return steer, plan
