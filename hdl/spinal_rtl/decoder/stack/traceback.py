"""The stack search's traceback: record each node's parent, and read an answer's path back."""

from dataclasses import replace

from myhdl import always, always_comb

from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort
from spinal_rtl.blocks.queue import handshake, queue
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delay, delayed, held
from spinal_rtl.blocks.sequencer import RAMP_LATENCY, new_run, ramp, sequencer
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import packed, splice, unpacked
from spinal_rtl.decoder.records import Report, Step
from spinal_rtl.decoder.reporter import report_lead
from spinal_rtl.decoder.speller import SPELLER_LATENCY, speller
from spinal_rtl.decoder.stack.records import Ending, Link, StackJob
from spinal_rtl.sizes import Sizes, width_of


@module
def traceback(
    domain: Domain,
    sizes: Sizes,
    *,
    step: Step,
    job: StackJob,
    path: Link,
    ended: Wire,
    ending: Ending,
    payload: WritePort,
    traced: Wire,
    report: Report,
) -> Processes:
    """Recover the answer's payload from the nodes of its attempt.

    step, job, path:  in; each node's parent and group are recorded as its job is issued
    ended, ending:    in; an attempt has ended
    payload:          out; one write for each byte, last byte first
    traced, report:   out; timed for the reporter

    A parent's node always has a lower number than its child's. So the walk reads every node from
    the answer's down, one in a clock, and keeps those on the path: no address waits for a read. An
    attempt without an answer takes one clock. The search never waits.
    """
    depth, ram_words, node_width = sizes.node_words, sizes.config.ram_words, sizes.node_width
    read = ram_latency(depth, ram_words)
    stages = Stages(number=RAMP_LATENCY, read=read, climb=1, spell=SPELLER_LATENCY)
    write = WritePort(enable=flag(), address=bus(width_of(depth - 1)), data=packed(path))
    splice(job.attempt.room, job.node, node_width, write.address)

    endings = handshake()  # the queue of attempts that have ended
    head = like(ending)  # the next of them
    run = new_run()  # a clock for each node, or one if there is no answer
    last_clock = bus(node_width)  # one less than the next run's clocks
    queue(domain, sizes.most_jobs, push=ended, entry=ending, out=endings, head=head).named(
        "endings"
    )
    sequencer(domain, job=endings, last_clock=last_clock, run=run)
    current = held(domain, endings.ready, head)  # the attempt under way
    walk = replace(run, valid=flag())  # the run, if there is an answer
    finished = flag()  # this clock is the run's last

    number = ramp(domain, run, node_width, start=current.last_node, stride=-1)
    room = delayed(domain, current.report.room, stages["number"])
    address = like(write.address)  # of the node to read
    word = like(write.data)  # `link`, packed
    splice(room, number, node_width, address)
    tiled_ram(domain, depth, ram_words, write=write, address=address, data=word).named("links")
    link = unpacked(word, path)  # that node's parent and last group
    link_number = delayed(domain, number, stages["read"])
    reading = delayed(domain, walk, stages.before("climb"))
    wanted = like(number)  # the next node of the answer's path
    on_path = flag()  # the node that has been read is on that path
    climbed = delayed(domain, replace(reading, valid=on_path), stages["climb"])
    late = delayed(domain, current.report, stages.before("spell"))
    speller(
        domain,
        sizes,
        run=climbed,
        room=late.room,
        length=late.length,
        group=delayed(domain, link.group, stages["climb"]),
        payload=payload,
    )
    wait = stages.latency - report_lead(sizes)
    delay(domain, finished, traced, wait, reset=True)
    delay(domain, current.report, report, wait)

    @always_comb
    def steer() -> None:
        write.enable.next = step.valid and not step.root and not job.final
        last_clock.next = head.last_node - 1 if head.found else 0
        walk.valid.next = run.valid and current.found
        finished.next = run.valid and run.last
        on_path.next = reading.valid and (reading.first or link_number == wanted)

    @always(domain.clk.posedge)
    def climb() -> None:
        if on_path:
            wanted.next = link.node

    return steer, climb
