"""The C model: one configuration's encoder and decoder in C99, as docs/code.md defines them."""

import textwrap
from collections.abc import Iterable

from spinal_golden.code.config import MAX_WEIGHT, STACK_CHILDREN, Config
from spinal_golden.code.constants import constants, held_bits, tells_table
from spinal_golden.code.frame import frame
from spinal_golden.codec.metric import sample_range
from spinal_verif.tools.render import render

# What the model refuses. A refusal's return code is minus its place here, counted from 1.
ERRORS = {
    "NULL_POINTER": "a pointer is null",
    "BAD_LENGTH": "the length is not from 1 to BLOCK_BYTES",
    "BAD_COUNT": "a count or position is negative, or goes past the last pass",
    "BAD_LABEL": "the label is not from 0 to LABELS - 1",
    "BAD_SAMPLE": "a sample is not from MIN_SAMPLE to MAX_SAMPLE",
    "BAD_WEIGHT": "a weight is not from 0 to MAX_WEIGHT",
}


def limits(config: Config) -> dict[str, int]:
    """The ranges of the model's arguments, by their names in C and in SystemVerilog."""
    longest, (lowest, highest) = frame(config, config.block_bytes), sample_range(config)
    return {
        "BLOCK_BYTES": config.block_bytes,
        "MAX_PASSES": config.max_passes,
        "MAX_LEVELS": longest.levels,
        "MAX_SYMBOLS": longest.max_symbols,
        "LABELS": 2**config.c,
        "MIN_SAMPLE": lowest,
        "MAX_SAMPLE": highest,
        "MAX_WEIGHT": MAX_WEIGHT,
    }


def listed(values: Iterable[int], form: str = "{}", indent: int = 4) -> str:
    """Write the entries of an array's initialiser, in indented lines."""
    text, margin = ", ".join(map(form.format, values)), " " * indent
    return textwrap.fill(text, 100, initial_indent=margin, subsequent_indent=margin)


def model_files(config: Config, prefix: str = "spinal") -> dict[str, str]:
    """The model's source and header, by file name."""
    return {
        f"{prefix}_model.{suffix}": render(
            __package__,
            f"model/model.{suffix}",
            name=f"{prefix}_model",
            NAME=f"{prefix}_model".upper(),
            config=config,
            code=constants(config),
            tells=tells_table(config),
            held=held_bits(config),
            stack_children=STACK_CHILDREN,
            limits=limits(config),
            errors=ERRORS,
            listed=listed,
        )
        for suffix in "hc"
    }
