"""The beam search's traceback: record every level's survivors, and read an answer's path back."""

from collections.abc import Sequence
from dataclasses import replace

from myhdl import always, always_comb

from spinal_golden.code.outcome import Outcome
from spinal_rtl.blocks.address import ROW_LATENCY, ROW_LEAD, row_address
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.memory import WritePort, write_port
from spinal_rtl.blocks.queue import Handshake, handshake, queue
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.registers import delay, delayed, held
from spinal_rtl.blocks.sequencer import RAMP_LATENCY, Run, new_run, ramp, sequencer
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Wire, bus, flag, like
from spinal_rtl.blocks.wiring import extracted, packed, picked, unpacked
from spinal_rtl.decoder.beam.verdict import Verdict
from spinal_rtl.decoder.records import Level, Report, Step
from spinal_rtl.decoder.reporter import report_lead
from spinal_rtl.decoder.speller import SPELLER_LATENCY, speller
from spinal_rtl.sizes import Sizes

_RANK_LEAD = 1


def _walk_stages(sizes: Sizes) -> Stages:
    read = ram_latency(sizes.history_words, sizes.config.ram_words)
    return Stages(
        distance=RAMP_LATENCY, address=ROW_LATENCY, read=read, climb=1, spell=SPELLER_LATENCY
    )


@module
def recorder(
    domain: Domain,
    sizes: Sizes,
    *,
    step: Step,
    level: Level,
    beam: Sequence[Wire],
    write: WritePort,
) -> Processes:
    """Record which children survived each level.

    step, level, beam:  in; a job's parents are the survivors of the level before it
    write:              out; two clocks later, a row of their indices at that level's distance
    """
    stages = Stages(distance=ROW_LEAD, address=ROW_LATENCY)
    indices = [extracted(key, 0, sizes.index_width) for key in beam]
    row = packed(indices)
    wanted = flag()  # the step is the first of a job that has survivors
    distance = like(level.distance)  # of the level that they survived
    is_still_there = sizes.folds > stages.latency  # a job's beam is held through all its folds
    delay(domain, row, write.data, 0 if is_still_there else stages.latency)
    delay(domain, wanted, write.enable, stages.rest("distance"))
    row_address(
        domain,
        sizes.config.seats,
        sizes.max_levels,
        context=level.attempt.room,
        offset=distance,
        row=write.address,
    )

    @always(domain.clk.posedge)
    def note() -> None:
        wanted.next = step.valid and step.first and not step.root
        distance.next = level.distance + 1

    return note


@module
def walker(
    domain: Domain,
    sizes: Sizes,
    *,
    history: WritePort,
    run: Run,
    block: Report,
    last_rank: Wire,
    payload: WritePort,
) -> Processes:
    """Follow a survivor's parents back to the first level, a level in each clock.

    history:           in; from the recorder
    run:               in; an unbroken clock for each level of the block
    block, last_rank:  in; with the run, its room and length, and the survivor's rank
    payload:           out; one write for each byte, last byte first, `_walk_stages` later

    A row holds all of a level's survivors, so its address does not wait for the rank.
    """
    config, stages, depth = sizes.config, _walk_stages(sizes), sizes.history_words
    k, width = config.k, sizes.index_width
    distance = ramp(domain, run, sizes.level_width)
    address = like(history.address)  # of the level's row
    row = like(history.data)  # `indices`, packed
    row_address(
        domain,
        config.seats,
        sizes.max_levels,
        context=block.room,
        offset=distance,
        row=address,
    )
    tiled_ram(domain, depth, config.ram_words, write=history, address=address, data=row).named(
        "history"
    )
    indices = unpacked(row, [bus(width)] * sizes.ranks)  # each survivor's parent and group
    rank = like(last_rank)  # the path's, at this level
    group = bus(k)  # the path's message bits at this level
    index = picked(indices, rank)  # the path's parent's rank, above its group
    # `rank` is a register, so it is loaded while the row before is still being climbed.
    load_time = stages.before("climb") - _RANK_LEAD
    loading = delayed(domain, run.first, load_time)
    loaded_rank = delayed(domain, last_rank, load_time)
    late = delayed(domain, block, stages.before("spell"))
    speller(
        domain,
        sizes,
        run=delayed(domain, run, stages.before("spell")),
        room=late.room,
        length=late.length,
        group=group,
        payload=payload,
    )

    @always(domain.clk.posedge)
    def climb() -> None:
        rank.next = loaded_rank if loading else index[width:k]
        group.next = index[k:]

    return climb


@module
def traceback(
    domain: Domain,
    sizes: Sizes,
    *,
    step: Step,
    level: Level,
    beam: Sequence[Wire],
    ended: Wire,
    ending: Report,
    judged: Wire,
    answer: Verdict,
    payload: WritePort,
    traced: Wire,
    report: Report,
) -> Processes:
    """Recover the answer's payload from the survivors of every level, and finish the report.

    step, level, beam:  in; each level's survivors are recorded as the next level is issued
    ended, ending:      in; an attempt has ended
    judged, answer:     in; its verdict, in the same order
    payload:            out; one write for each byte, last byte first
    traced, report:     out; timed for the reporter

    A payload takes a clock for each level, and any other attempt one clock. The search never waits.
    """
    history = write_port(sizes.history_words, sizes.ranks * sizes.index_width)
    recorder(domain, sizes, step=step, level=level, beam=beam, write=history)

    endings = handshake()  # the queue of attempts that have ended
    next_ending = like(ending)  # its head
    next_answer = like(answer)  # the verdict on it
    answers = Handshake(valid=flag(), ready=endings.ready)  # the queue of verdicts
    issue = handshake()  # a walk starts
    queue(domain, sizes.most_jobs, push=ended, entry=ending, out=endings, head=next_ending).named(
        "endings"
    )
    queue(domain, sizes.most_jobs, push=judged, entry=answer, out=answers, head=next_answer).named(
        "answers"
    )
    top = looked_up(next_ending.length, sizes.top_table, sizes.level_width)
    last_clock = like(top)  # one less than its clocks
    run = new_run()  # a clock for each level, or one if there is no payload
    sequencer(domain, job=issue, last_clock=last_clock, run=run)
    block = held(domain, issue.ready, next_ending)  # the attempt under way
    winner = held(domain, issue.ready, next_answer)  # its verdict
    walk = replace(run, valid=flag())  # the run, if there is a payload
    walker(
        domain,
        sizes,
        history=history,
        run=walk,
        block=block,
        last_rank=winner.rank,
        payload=payload,
    )

    own, wait = Stages(conclude=1), _walk_stages(sizes).latency - report_lead(sizes)
    late_block = delayed(domain, block)
    concluded = replace(late_block, outcome=like(block.outcome), cost=like(block.cost))
    finished = flag()  # this clock is the run's last
    delay(domain, finished, traced, wait, reset=True)
    delay(domain, concluded, report, wait - own.latency)

    @always_comb
    def steer() -> None:
        issue.valid.next = answers.valid and endings.valid
        endings.ready.next = issue.ready and answers.valid
        last_clock.next = (
            top if next_answer.found or next_ending.outcome == Outcome.UNCHECKED else 0
        )
        walk.valid.next = run.valid and (winner.found or block.outcome == Outcome.UNCHECKED)
        finished.next = run.valid and run.last

    @always(domain.clk.posedge)
    def conclude() -> None:
        concluded.outcome.next = Outcome.DECODED if winner.found else block.outcome
        concluded.cost.next = block.cost + winner.cost

    return steer, conclude
