"""The starter: what a tlast asks of the search."""

from dataclasses import dataclass

from myhdl import always, always_comb

from spinal_golden.code.outcome import Outcome
from spinal_rtl.blocks.hierarchy import Processes, module
from spinal_rtl.blocks.puncture import Cursor
from spinal_rtl.blocks.queue import Handshake
from spinal_rtl.blocks.registers import delayed, held
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import looked_up
from spinal_rtl.blocks.wires import Domain, Record, Wire, flag, like
from spinal_rtl.decoder.records import Job
from spinal_rtl.sizes import Sizes, log2


@dataclass(frozen=True)
class Progress(Record):
    """How much of a context's block has come."""

    length: Wire
    top: Wire
    cursor: Cursor
    symbols: Wire  # not to be read once the cursor has reached `max_passes`


@dataclass(frozen=True)
class Closed(Record):
    """A context as a tlast leaves it."""

    context: Wire
    is_open: Wire  # it has had a good first beat
    delivered: Wire  # its block has already been decoded
    block: Progress


@dataclass(frozen=True)
class Fate(Record):
    """Why a block has given its pages back, if it has."""

    finished: Wire  # it was decoded or exhausted
    starved: Wire  # it needed a page when none was free


@module
def starter(
    domain: Domain,
    sizes: Sizes,
    *,
    valid: Wire,
    closed: Closed,
    fate: Fate,
    start: Handshake,
    job: Job,
) -> Processes:
    """Turn the state of a context after a tlast into the first job of an attempt.

    valid, closed:  in; the next may come only once this job has been taken
    fate:           in; with them; all zeros without a pool of pages
    start, job:     out; offered until it is taken; final at once if there is nothing to search
    """
    stages = Stages(hold=1, compare=1, derive=1)
    max_passes, batch_shift = sizes.config.max_passes, log2(sizes.batch)
    open_outcome = Outcome.RETRY if sizes.config.crc else Outcome.UNCHECKED
    last_outcome = Outcome.EXHAUSTED if sizes.config.crc else Outcome.UNCHECKED
    kept = held(domain, valid, closed)  # the context that the job is for
    its = held(domain, valid, fate)  # the fate of that context's block
    block, cursor, attempt = kept.block, kept.block.cursor, job.attempt
    capacities = sizes.by_length(lambda length: sizes.levels(length) * max_passes)
    most_symbols = looked_up(block.length, capacities, sizes.symbols_width)
    whole = flag()  # the block has all of its passes
    partial = flag()  # a pass has begun and not ended
    needless = flag()  # there is nothing to search
    last_whole = like(cursor.passes)  # the number of the last whole pass, or 0
    newest = like(cursor.passes)  # the number of the last pass that has any symbols
    settling = delayed(domain, valid, stages.before("derive"), reset=True)

    @always_comb
    def pick() -> None:
        newest.next = cursor.passes if partial else last_whole

    @always(domain.clk.posedge)
    def compare() -> None:
        whole.next = cursor.passes == max_passes
        partial.next = cursor.passes != max_passes and cursor.place != block.top
        needless.next = kept.delivered or not kept.is_open or its.finished or its.starved
        last_whole.next = 0 if cursor.passes == 0 else cursor.passes - 1

    @always(domain.clk.posedge)
    def derive() -> None:
        start.valid.next = domain.rstn and (settling or (start.valid and not start.ready))
        attempt.context.next = kept.context
        attempt.length.next = block.length
        attempt.top.next = block.top
        attempt.stored.passes.next = cursor.passes
        attempt.stored.place.next = block.top if whole else cursor.place
        attempt.symbols.next = 0 if its.starved else (most_symbols if whole else block.symbols)
        attempt.last_batch.next = 0 if needless else newest >> batch_shift
        job.final.next = needless
        if not kept.is_open:
            attempt.outcome.next = Outcome.ERROR
        elif kept.delivered:
            attempt.outcome.next = Outcome.DELIVERED
        elif its.starved:
            attempt.outcome.next = Outcome.FULL
        else:
            attempt.outcome.next = last_outcome if whole else open_outcome

    return pick, compare, derive
