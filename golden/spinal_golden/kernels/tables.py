"""A code's constants, laid out for the kernels."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinal_golden import gf2, kernels
from spinal_golden.affine import affine_hash
from spinal_golden.config import Config
from spinal_golden.constants import CRCS
from spinal_golden.crc import byte_table
from spinal_golden.frame import frame
from spinal_golden.metric import sample_range


class Linear(NamedTuple):
    """The affine hash as tables. A child's spine value is A s XOR its branch's, and so are its
    labels. For `lookup3` the tables are zeros.
    """

    # [matrix, byte, value]: matrix 0 is A. Each later one gives the next 64 // c labels of the
    # stream, packed from the low end.
    products: NDArray[np.int64]
    branch_spines: NDArray[np.int64]  # [branch]: C m + b
    branch_labels: NDArray[np.int32]  # [branch, pass]


@lru_cache(maxsize=16)
def linear(config: Config) -> Linear:
    """Give the tables for `max_passes` passes."""
    branches, passes, c = np.arange(2**config.k), config.max_passes, config.c
    if config.hash != "affine":
        labels = np.zeros((len(branches), passes), np.int32)
        return Linear(np.zeros((1, 1, 256), np.int64), np.zeros_like(branches), labels)
    code, per_word = affine_hash(config), 64 // c
    words = -(-passes // per_word)
    units = np.uint64(1) << np.arange(config.nu, dtype=np.uint64)
    streams = code.labels(units, words * per_word).reshape(config.nu, words, per_word)
    columns = np.zeros((-(-config.nu // 8) * 8, 1 + words), np.int64)
    columns[: config.nu, 0] = np.array(code.a_columns, np.uint64).view(np.int64)
    columns[: config.nu, 1:] = np.bitwise_or.reduce(streams << c * np.arange(per_word), axis=2)
    products = np.stack([gf2.span(byte) for byte in columns.reshape(-1, 8, 1 + words)])
    spines = code.next_spines(0, branches)
    return Linear(
        np.ascontiguousarray(products.transpose(2, 0, 1)),
        spines.view(np.int64),
        code.labels(spines, passes).astype(np.int32),
    )


def block_tables(config: Config, length: int, fixed: bool = True) -> tuple[NDArray[np.int64], ...]:
    """Give every kernel's first arguments: the settings, the layout and the CRC's table.

    A level's row of the layout has the mask of its known bits, and its place in a pass.
    """
    shape = frame(config, length)
    metrics = {
        "euclid": kernels.FIXED_EUCLID if fixed else kernels.FLOAT_EUCLID,
        "hamming": kernels.HAMMING,
        "table": kernels.TABLE,
    }
    values = {
        kernels.K: config.k,
        kernels.C: config.c,
        kernels.BEAM: config.beam,
        kernels.LENGTH: length,
        kernels.CRC: config.crc,
        kernels.CRC_START: CRCS[config.crc].start,
        kernels.LOOKUP3: config.hash == "lookup3",
        kernels.METRIC: metrics[config.metric],
        kernels.ERROR_BITS: config.error_bits,
        kernels.MOST: fixed * (2**config.cost_width - 1),  # 0 stands for no limit
        kernels.CEILING: fixed * (2**config.path_width - 1),
        kernels.LOW: sample_range(config)[0],
        kernels.HIGH: sample_range(config)[1],
    }
    return (
        np.array([values[index] for index in kernels.SETTINGS], np.int64),
        np.column_stack([shape.known, np.argsort(shape.order)]),
        np.array(byte_table(config.crc) if config.crc else [0] * 256, np.int64),
    )
