"""The records that pass between the decoder's blocks."""

from spinal_golden.code.config import WEIGHT_BITS
from spinal_rtl.blocks.wiring import Record, bus, flag
from spinal_rtl.sizes import Sizes

OUTCOME_WIDTH = 3


def job(sizes: Sizes) -> Record:
    """An attempt at one level. After the last level comes a `final` one that only checks CRCs."""
    return Record(
        context=bus(sizes.id_width),
        length=bus(sizes.length_width),
        top=bus(sizes.level_width),  # the first level's distance
        distance=bus(sizes.level_width),  # this level's; all ones when final
        final=flag(),
        passes=bus(sizes.passes_width),  # whole passes stored
        place=bus(sizes.level_width),  # of the next pass, places above this one are stored
        last_batch=bus(sizes.batch_width),
        symbols=bus(sizes.symbols_width),
        outcome=bus(OUTCOME_WIDTH),  # if no CRC holds
        spent=bus(sizes.total_width),  # what has been subtracted from the path costs
    )


def step(sizes: Sizes) -> Record:
    """One clock of a job: one fold of its children against one batch of passes."""
    return Record(
        valid=flag(),
        first=flag(),
        last=flag(),
        root=flag(),  # the job is the first level, whose only parent is the root
        fold=bus(sizes.fold_width),
        batch=bus(sizes.batch_width),
        first_batch=flag(),
        last_batch=flag(),
    )


def report(sizes: Sizes) -> Record:
    """What is left to tell of an attempt."""
    return Record(
        context=bus(sizes.id_width),
        length=bus(sizes.length_width),
        symbols=bus(sizes.symbols_width),
        outcome=bus(OUTCOME_WIDTH),
        cost=bus(sizes.total_width),
    )


def verdict(sizes: Sizes) -> Record:
    """The best survivor whose CRC holds; all zeros if none does."""
    return Record(found=flag(), rank=bus(sizes.rank_width), cost=bus(sizes.config.path_width))


def symbol(sizes: Sizes) -> Record:
    return Record(sample=bus(sizes.config.sample_width), weight=bus(WEIGHT_BITS))
