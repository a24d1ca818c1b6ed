"""The spine: hash a new payload, and store each value at its place in a pass."""

from myhdl import always, always_comb

from spinal_golden.code.constants import constants
from spinal_rtl.blocks.address import ROW_LATENCY, ROW_LEAD, row_address
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.puncture import PLACE_LATENCY, place_of
from spinal_rtl.blocks.queue import handshake, queue
from spinal_rtl.blocks.registers import delay, delayed, held
from spinal_rtl.blocks.sequencer import RAMP_LATENCY, new_run, ramp, sequencer
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up, xor_matrix
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import packed
from spinal_rtl.encoder.framer import framer, framer_latency
from spinal_rtl.encoder.records import Command
from spinal_rtl.sizes import Sizes

_CHAIN_LATENCY = 1
_RESTART_LEAD = 1


@module
def hash_chain(
    domain: Domain, sizes: Sizes, *, restart: Wire, group: Wire, value: Wire
) -> Processes:
    """Chain a block's groups into its spine values.

    restart:  in; a clock before a block's first group, so that the chain starts from 0
    group:    in; one in every clock
    value:    out; a clock later, the hash of the value before and that group
    """
    code = constants(sizes.config)
    state = like(value)  # the spine value before this group
    hashed = like(value)  # the spine value after it
    hash_input = packed([state, group])
    xor_matrix(hash_input, [*code.a_columns, *code.c_columns], hashed, code.b)

    @always(domain.clk.posedge)
    def chain() -> None:
        state.next = 0 if restart else hashed
        value.next = hashed

    return chain


@module
def spine(
    domain: Domain,
    sizes: Sizes,
    *,
    payload: WritePort,
    issued: Wire,
    command: Command,
    spines: WritePort,
    hashed: Wire,
    passed_on: Command,
) -> Processes:
    """Work out the spine values of each new payload, and pass every command on in order.

    payload:            in; the bytes, before their command
    issued, command:    in; a new payload takes a clock for each level, and any other command one
    spines:             out; each value, at its context and its level's place in a pass
    hashed, passed_on:  out; the command, with its last write
    """
    config = sizes.config
    hashing = Stages(frame=framer_latency(sizes), chain=_CHAIN_LATENCY)
    placing = Stages(distance=RAMP_LATENCY, place=PLACE_LATENCY, row=ROW_LATENCY)
    commands = handshake()  # the queue of commands
    head = like(command)  # the next command
    run = new_run()  # a clock for each level
    queue(domain, sizes.ids, push=issued, entry=command, out=commands, head=head).named("commands")
    next_top = looked_up(head.length, sizes.top_table, sizes.level_width)
    last_clock = like(next_top)  # one less than the next command's clocks
    writing = flag()  # this clock makes a spine value
    finished = flag()  # this clock is the command's last
    sequencer(domain, job=commands, last_clock=last_clock, run=run)
    current = held(domain, commands.ready, head)  # the command under way
    top = held(domain, commands.ready, next_top)  # one less than its levels

    group = bus(config.k)  # a level's message bits
    framer(
        domain,
        sizes,
        payload=payload,
        run=run,
        context=current.context,
        length=current.length,
        group=group,
    )
    restart = delayed(domain, run.first, hashing.before("chain") - _RESTART_LEAD)
    hash_chain(domain, sizes, restart=restart, group=group, value=spines.data)

    distance = ramp(domain, run, sizes.level_width, start=top, stride=-1)
    late_top = delayed(domain, top, placing["distance"])
    place = like(top)  # the level's place in a pass
    place_of(domain, config.subpasses, top=late_top, distance=distance, place=place)
    context = delayed(domain, current.context, placing.before("row") - ROW_LEAD)
    row = like(spines.address)  # its address
    row_address(domain, config.contexts, sizes.max_levels, context=context, offset=place, row=row)
    delay(domain, row, spines.address, hashing.latency - placing.latency)
    delay(domain, writing, spines.enable, hashing.latency)
    delay(domain, finished, hashed, hashing.latency, reset=True)
    delay(domain, current, passed_on, hashing.latency)

    @always_comb
    def steer() -> None:
        last_clock.next = next_top if head.new else 0
        writing.next = run.valid and current.new
        finished.next = run.valid and run.last

    return steer
