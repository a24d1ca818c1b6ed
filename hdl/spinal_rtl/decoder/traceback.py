"""The traceback: record every level's survivors, and read an answer's path back as bytes."""

from myhdl import always, always_comb, block, concat

from spinal_golden.code.outcome import Outcome
from spinal_rtl.blocks.address import row_of
from spinal_rtl.blocks.queue import handshake, queue, queue_latency
from spinal_rtl.blocks.ram import ram, ram_latency, write_port
from spinal_rtl.blocks.registers import carry, delay, hold
from spinal_rtl.blocks.sequencer import ramp, sequencer, steps
from spinal_rtl.blocks.tables import rom
from spinal_rtl.blocks.wiring import (
    Instances,
    Record,
    Wire,
    bus,
    crossbar,
    extract,
    flag,
    like,
    named,
    pack,
    part,
    twin,
    unpack,
)
from spinal_rtl.sizes import Sizes

DECODED, UNCHECKED = int(Outcome.DECODED), int(Outcome.UNCHECKED)


@block
def _record(
    clk: Wire, sizes: Sizes, step: Record, job: Record, keys: Wire, write: Record
) -> Instances:
    """Store the indices of a job's parents, which are the survivors of the level before it."""
    indices, word = [bus(sizes.index_width) for _ in range(sizes.ranks)], twin(write.data)
    wanted, distance, contexts = flag(), twin(job.distance), sizes.config.contexts
    parts = {
        "word": pack(indices, word),
        "data": delay(clk, word, write.data, 2),
        "row": row_of(clk, contexts, sizes.max_levels, job.context, 1, distance, write.address),
    }
    for rank, index in enumerate(indices):
        parts[f"index{rank}"] = extract(keys, rank * sizes.key_width, len(index), index)

    @always(clk.posedge)
    def note() -> None:
        wanted.next = step.valid and step.first and not step.root
        write.enable.next = wanted
        distance.next = job.distance + 1

    return note, named(parts)


@block
def _bytes(clk: Wire, sizes: Sizes, level: Record, branch: Wire, write: Record) -> Instances:
    """Gather branches, last level first, and write each payload byte once its first bit is in.

    `branch` comes with `level`, and the write two clocks later.
    """
    k, high, byte_width = sizes.config.k, sizes.bit_width, sizes.byte_width
    # `position` is 7 past the level's first bit: its high part names the next byte to start.
    start, position, bits = bus(high), bus(high), bus(15)
    late = like(level, "valid", "context", "length")
    parts = {
        "start": rom(level.length, [top * k + 7 for top in sizes.top_table], start),
        "position": ramp(clk, level, start, -k, position),
        "wait": carry(clk, None, part(level, "context", "length"), part(late, "context", "length")),
    }
    lowest = 8 - k

    @always(clk.posedge)
    def gather() -> None:
        late.valid.next = level.valid
        bits.next = concat(branch, bits[15:k])
        write.enable.next = late.valid and position[3:] >= lowest and position[high:3] < late.length
        write.address.next = late.context << byte_width | position[high:3]
        write.data.next = bits >> position[3:] & 255

    return gather, named(parts)


@block
def _walk(
    clk: Wire, rstn: Wire, sizes: Sizes, history: Record, level: Record, write: Record
) -> Instances:
    """Follow parents from the rank in `level`, a level a clock.

    A row holds all of a level's survivors, so its address does not wait for the rank.
    """
    config, depth, width = sizes.config, sizes.level_words, sizes.index_width
    k, latency = config.k, ram_latency(depth, config.ram_words)
    distance, address, row = bus(sizes.level_width), twin(history.address), twin(history.data)
    indices, index = [bus(width) for _ in range(sizes.ranks)], bus(width)
    rank, branch = twin(level.rank), bus(k)
    coming, reading = like(level, "first", "rank"), like(level, "valid")
    late = like(level, "valid", "first", "context", "length")
    parts = {
        "distance": ramp(clk, level, 0, 1, distance),
        "row": row_of(clk, config.contexts, sizes.max_levels, level.context, 1, distance, address),
        "history": ram(clk, depth, config.ram_words, history, address, row),
        "indices": unpack(row, indices),
        "index": crossbar(indices, [rank], [index]),
        "coming": carry(clk, rstn, level, coming, latency + 1),
        "reading": carry(clk, rstn, level, reading, latency + 2),
        "late": carry(clk, rstn, level, late, latency + 3),
        "bytes": _bytes(clk, sizes, late, branch, write),
    }

    @always(clk.posedge)
    def climb() -> None:
        rank.next = coming.rank if coming.first else index[width:k]
        branch.next = index[k:] if reading.valid else 0

    return climb, named(parts)


@block
def traceback(
    clk: Wire,
    rstn: Wire,
    sizes: Sizes,
    step: Record,
    job: Record,
    keys: Wire,
    ended: Wire,
    ending: Record,
    judged: Wire,
    answer: Record,
    payload: Record,
    traced: Wire,
    report: Record,
) -> Instances:
    """Join each `ending` with its `answer`, write the payload if there is one, and give a `report`.

    A payload takes a clock for each level, and any other attempt one clock. `traced` rises only
    when the payload is on its way into the RAM.
    """
    history = write_port(sizes.level_words, sizes.ranks * sizes.index_width)
    ending_head, answer_head, endings = like(ending), like(answer), handshake()
    answers, issue = Record(valid=flag(), ready=endings.ready), handshake()
    held, chosen, summary = like(ending), like(answer), like(ending)
    top, last_step, walk = bus(sizes.level_width), bus(sizes.level_width), steps()
    level = part(held, "context", "length", valid=flag(), first=walk.first, rank=chosen.rank)
    # A report must not get through the reporter's queue before the last byte is in the RAM.
    walking = ram_latency(sizes.level_words, sizes.config.ram_words) + 4
    finished, latency = flag(), walking - queue_latency(sizes.ids)
    parts = {
        "record": _record(clk, sizes, step, job, keys, history),
        "endings": queue(clk, rstn, sizes.ids, ended, ending, endings, ending_head),
        "answers": queue(clk, rstn, sizes.ids, judged, answer, answers, answer_head),
        "top": rom(ending_head.length, sizes.top_table, top),
        "steps": sequencer(clk, rstn, issue, last_step, walk),
        "held": hold(clk, issue.ready, ending_head, held),
        "chosen": hold(clk, issue.ready, answer_head, chosen),
        "walk": _walk(clk, rstn, sizes, history, level, payload),
        "same": carry(clk, rstn, held, part(summary, "context", "length", "symbols")),
        "traced": delay(clk, finished, traced, latency, rstn),
        "report": carry(clk, rstn, summary, report, latency - 1),
    }

    @always_comb
    def steer() -> None:
        issue.valid.next = answers.valid and endings.valid
        endings.ready.next = issue.ready and answers.valid
        last_step.next = top if answer_head.found or ending_head.outcome == UNCHECKED else 0
        level.valid.next = walk.valid and (chosen.found or held.outcome == UNCHECKED)
        finished.next = walk.valid and walk.last

    @always(clk.posedge)
    def conclude() -> None:
        summary.outcome.next = DECODED if chosen.found else held.outcome
        summary.cost.next = held.cost + chosen.cost

    return steer, conclude, named(parts)
