"""The records that pass between the encoder's blocks."""

from spinal_rtl.blocks.wiring import Record, bus, flag
from spinal_rtl.sizes import Sizes

REFUSAL_WIDTH = 3
SUBPASSES_WIDTH = 16


def command(sizes: Sizes) -> Record:
    """A whole payload or a request. Each one runs through every block, in order."""
    return Record(
        context=bus(sizes.id_width),
        new=flag(),  # a payload of `length` bytes waits in the RAM
        length=bus(sizes.length_width),
        subpasses=bus(SUBPASSES_WIDTH),
        refusal=bus(REFUSAL_WIDTH),  # 0 if there is none
    )


def burst(sizes: Sizes) -> Record:
    """`symbols` symbols, perhaps none, from the cursor `place` and `passes`."""
    return Record(
        context=bus(sizes.id_width),
        length=bus(sizes.length_width),
        top=bus(sizes.level_width),
        place=bus(sizes.level_width),
        passes=bus(sizes.passes_width),
        symbols=bus(sizes.symbols_width),
        refusal=bus(REFUSAL_WIDTH),
    )
