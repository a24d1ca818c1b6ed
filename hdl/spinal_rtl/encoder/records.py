"""The interfaces between the encoder's blocks."""

from dataclasses import dataclass

from spinal_rtl.blocks.puncture import Cursor, new_cursor
from spinal_rtl.blocks.wires import ABSENT, Record, Wire, bus, flag, like
from spinal_rtl.ports import REFUSAL_WIDTH, SUBPASSES_WIDTH
from spinal_rtl.sizes import Sizes


@dataclass(frozen=True)
class Command(Record):
    """A whole payload or a request. Each one runs through every block, in order."""

    context: Wire
    new: Wire  # a payload of `length` bytes waits in the RAM
    length: Wire
    subpasses: Wire  # how many to send
    refusal: Wire  # why the input is turned down, or 0
    skip: Wire  # the subpasses to pass over first; `ABSENT` but in the sender


def new_command(sizes: Sizes, skip: Wire = ABSENT) -> Command:
    return Command(
        context=bus(sizes.id_width),
        new=flag(),
        length=bus(sizes.length_width),
        subpasses=bus(SUBPASSES_WIDTH),
        refusal=bus(REFUSAL_WIDTH),
        skip=like(skip),
    )


@dataclass(frozen=True)
class Burst(Record):
    """A run of symbols to send for one command."""

    context: Wire
    length: Wire  # of the payload, in bytes
    top: Wire  # the distance of the block's first level
    start: Cursor  # the first symbol
    symbols: Wire  # how many, perhaps none
    refusal: Wire  # why the command is turned down, or 0


def new_burst(sizes: Sizes) -> Burst:
    return Burst(
        context=bus(sizes.id_width),
        length=bus(sizes.length_width),
        top=bus(sizes.level_width),
        start=new_cursor(sizes),
        symbols=bus(sizes.symbols_width),
        refusal=bus(REFUSAL_WIDTH),
    )


@dataclass(frozen=True)
class SentSymbol(Record):
    point: Wire
    label: Wire
