"""The interfaces between the decoder's blocks that both searches use."""

from dataclasses import dataclass

from spinal_golden.code.config import WEIGHT_BITS
from spinal_rtl.blocks.contexts import Event, event
from spinal_rtl.blocks.puncture import Cursor, new_cursor
from spinal_rtl.blocks.sequencer import Run
from spinal_rtl.blocks.wires import ABSENT, Record, Wire, bus, flag
from spinal_rtl.sizes import Sizes

OUTCOME_WIDTH = 3


@dataclass(frozen=True)
class Symbol(Record):
    """One received symbol."""

    sample: Wire
    weight: Wire  # 0 for an erasure


def new_symbols(sizes: Sizes, count: int) -> list[Symbol]:
    return [Symbol(bus(sizes.config.sample_width), bus(WEIGHT_BITS)) for _ in range(count)]


@dataclass(frozen=True)
class Paging(Record):
    """Where in the pool a beat's symbols go."""

    pages: list[Wire]  # for each symbol
    turns: Wire  # the last of those pages is new to the block
    leaf: Wire  # its place within the block, if so


@dataclass(frozen=True)
class Arrival(Record):
    """An input beat on its way to the store."""

    valid: Wire
    context: Wire
    count: Wire  # how many of the symbols to keep
    symbols: list[Symbol]
    top: Wire  # the distance of the block's first level
    cursor: Cursor  # where the first symbol goes
    paging: Paging = ABSENT  # only with `store_pages`


def new_arrival(sizes: Sizes) -> Arrival:
    pages = [bus(sizes.page_width) for _ in range(sizes.beat)]
    paging = Paging(pages, turns=flag(), leaf=bus(max(1, sizes.leaf_bits)))
    return Arrival(
        valid=flag(),
        context=bus(sizes.id_width),
        count=bus(2),
        symbols=new_symbols(sizes, sizes.beat),
        top=bus(sizes.level_width),
        cursor=new_cursor(sizes),
        paging=paging if sizes.config.store_pages else ABSENT,
    )


@dataclass(frozen=True)
class Owner(Record):
    """Whose attempt this is."""

    context: Wire
    seat: Wire  # `ABSENT` unless the contexts share seats

    @property
    def room(self) -> Wire:
        """The attempt's part of every RAM of the search."""
        return self.context if self.seat is ABSENT else self.seat


@dataclass(frozen=True)
class Attempt(Owner):
    """What an attempt knows of its block from start to end."""

    length: Wire  # of the payload, in bytes
    top: Wire  # the distance of the block's first level
    stored: Cursor  # the first symbol that has not come
    symbols: Wire  # how many have come
    last_batch: Wire  # one less than the batches that hold them
    outcome: Wire  # what to report if no CRC holds


@dataclass(frozen=True)
class Job(Record):
    """One turn of an attempt in the search. Each search adds fields of its own."""

    attempt: Attempt
    final: Wire  # this turn expands no path, and closes the attempt


def new_job(sizes: Sizes) -> Job:
    attempt = Attempt(
        context=bus(sizes.id_width),
        seat=bus(sizes.seat_width) if sizes.shares_seats else ABSENT,
        length=bus(sizes.length_width),
        top=bus(sizes.level_width),
        stored=new_cursor(sizes),
        symbols=bus(sizes.symbols_width),
        last_batch=bus(sizes.batch_width),
        outcome=bus(OUTCOME_WIDTH),
    )
    return Job(attempt=attempt, final=flag())


@dataclass(frozen=True)
class Level(Job):
    """A job whose level is known."""

    distance: Wire  # from the block's last level


@dataclass(frozen=True)
class Step(Run):
    """One clock of a job: one fold of its children against one batch of passes."""

    root: Wire  # the job is the attempt's first, whose only parent is spine value 0
    fold: Wire  # which of the level's children the lanes score
    batch: Wire  # which of the level's passes they score them against
    first_batch: Wire
    last_batch: Wire


def new_step(sizes: Sizes) -> Step:
    return Step(
        valid=flag(),
        first=flag(),
        last=flag(),
        root=flag(),
        fold=bus(sizes.fold_width),
        batch=bus(sizes.batch_width),
        first_batch=flag(),
        last_batch=flag(),
    )


@dataclass(frozen=True)
class PathState(Record):
    """What all children of a path share. Without a CRC, `crc` is `ABSENT`."""

    spine: Wire  # the spine value of the fold's first child
    crc: Wire  # the CRC's register, which is 0 if the CRC holds


def new_path_state(sizes: Sizes) -> PathState:
    config = sizes.config
    return PathState(spine=bus(config.nu), crc=bus(config.crc) if config.crc else ABSENT)


@dataclass(frozen=True)
class Parent(Record):
    """A path that the lanes expand."""

    alive: Wire  # if not, all its children are dead
    cost: Wire  # above that of the best path
    state: PathState


def new_parent(sizes: Sizes) -> Parent:
    return Parent(alive=flag(), cost=bus(sizes.config.path_width), state=new_path_state(sizes))


@dataclass(frozen=True)
class Report(Owner):
    """What is left to tell of an attempt."""

    length: Wire  # of the payload, in bytes
    symbols: Wire  # how many the attempt had
    outcome: Wire
    cost: Wire  # of the answer's path, or of the best


def report_of(attempt: Attempt, *, outcome: Wire, cost: Wire) -> Report:
    return Report(attempt.context, attempt.seat, attempt.length, attempt.symbols, outcome, cost)


def new_report(sizes: Sizes) -> Report:
    return report_of(
        new_job(sizes).attempt, outcome=bus(OUTCOME_WIDTH), cost=bus(sizes.total_width)
    )


@dataclass(frozen=True)
class Returns(Record):
    """What the reporter gives back to the intake."""

    release: Event  # a context's attempt has been reported, so its beats may pass again
    seat: Wire  # with `release`, the seat that it had; `ABSENT` unless seats are shared
    delivery: Event  # a context's block has been decoded, so its symbols are dropped from now on
    finish: Event  # a block has been decoded or exhausted; `ABSENT` without `store_pages`


def new_returns(sizes: Sizes) -> Returns:
    return Returns(
        release=event(sizes.id_width),
        seat=new_job(sizes).attempt.seat,
        delivery=event(sizes.id_width),
        finish=event(sizes.id_width) if sizes.config.store_pages else ABSENT,
    )
