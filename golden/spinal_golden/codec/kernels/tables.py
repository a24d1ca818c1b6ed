"""A code's constants, laid out for the kernels."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinal_golden.code import gf2
from spinal_golden.code.affine import affine_hash
from spinal_golden.code.config import Config
from spinal_golden.code.constants import CRCS
from spinal_golden.code.crc import byte_table, crc_bytes
from spinal_golden.code.doubt import held_bits
from spinal_golden.code.fano import bin_shift, credit_table, tolls
from spinal_golden.code.frame import frame
from spinal_golden.codec import kernels
from spinal_golden.codec.metric import metric_table, sample_range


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
    """The tables for `max_passes` passes."""
    branches, passes, c = np.arange(2**config.k), config.max_passes, config.c
    if config.hash != "affine":
        labels = np.zeros((len(branches), passes), np.int32)
        return Linear(np.zeros((1, 4, 256), np.int64), np.zeros_like(branches), labels)
    code, per_word = affine_hash(config), 64 // c
    words = -(-passes // per_word)
    units = np.uint64(1) << np.arange(config.nu, dtype=np.uint64)
    streams = code.labels(units, words * per_word).reshape(config.nu, words, per_word)
    columns = np.zeros((32 if config.nu <= 32 else 64, 1 + words), np.int64)
    columns[: config.nu, 0] = np.array(code.a_columns, np.uint64).view(np.int64)
    columns[: config.nu, 1:] = np.bitwise_or.reduce(streams << c * np.arange(per_word), axis=2)
    products = np.stack([gf2.span(byte) for byte in columns.reshape(-1, 8, 1 + words)])
    spines = code.next_spines(0, branches)
    return Linear(
        np.ascontiguousarray(products.transpose(2, 0, 1)),
        spines.view(np.int64),
        code.labels(spines, passes).astype(np.int32),
    )


def has_rows(config: Config) -> bool:
    """Whether a vector kernel can take a configuration in fixed point.

    Its rows must fit in 32 MB. In the stack search a step's children must also fit one vector,
    a child's cost and group 16 bits, and an entry 31 bits with room to shift it by its own range.
    """
    if config.search == "stack":
        costs = 3 * 2**config.path_width + tolls(config)[-1]
        if config.k > 4 or config.path_width > 12 or costs << _origin_bits(config) >= 2**31:
            return False
    return config.hash == "affine" and config.max_passes << config.c + max(4, config.k) <= 2**24


def _origin_bits(config: Config) -> int:
    return (config.max_steps - 1).bit_length() + config.k


@lru_cache(maxsize=16)
def rows(config: Config) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
    """The vector kernels' rows, as [pass, branch // 16, label, branch % 16], and
    the metric's table."""
    branches = np.arange(max(16, 2**config.k)) % 2**config.k
    differences = linear(config).branch_labels[branches].T.astype(np.int16)
    labels = np.arange(2**config.c, dtype=np.int16)[:, None]
    labels = labels ^ differences.reshape(config.max_passes, -1, 1, 16)
    table = metric_table(config, True).astype(np.int16)
    space = np.empty(labels.size + 16, np.int16)  # so that no row need straddle two cache lines
    values = space[-space.ctypes.data % 32 // 2 :][: labels.size].reshape(labels.shape)
    values[...] = table[0, labels] if config.metric == "euclid" else labels
    return values, table


def block_tables(config: Config, length: int, fixed: bool = True) -> tuple[NDArray[np.int64], ...]:
    """The kernels' first arguments: the settings, the layout and the CRC's table.

    A level's row of the layout has the mask of its known bits, its place in a pass, and the number
    of its free bits.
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
        kernels.PATHS: config.paths,
        kernels.CRC: config.crc,
        kernels.CRC_START: CRCS[config.crc].start,
        kernels.LOOKUP3: config.hash == "lookup3",
        kernels.METRIC: metrics[config.metric],
        kernels.ERROR_BITS: config.error_bits,
        kernels.MOST: fixed * (2**config.cost_width - 1),  # 0 stands for no limit
        kernels.CEILING: fixed * (2**config.path_width - 1),
        kernels.LOW: sample_range(config)[0],
        kernels.HIGH: sample_range(config)[1],
        kernels.HELD: held_bits(config),
        kernels.STEPS: config.max_steps if config.search == "stack" else 0,
        kernels.ORIGIN_BITS: _origin_bits(config),
        kernels.BIN_SHIFT: bin_shift(config),
    }
    return (
        np.array([values[index] for index in kernels.SETTINGS], np.int64),
        np.column_stack([shape.known, np.argsort(shape.order), shape.free]),
        np.array(byte_table(config.crc) if config.crc else [0] * 256, np.int64),
    )


def stack_tables(config: Config, fixed: bool) -> tuple[NDArray, ...]:
    """What the stack kernels take besides: the tolls and the credits."""
    charged = tolls(config) if fixed else math.log(2) * np.arange(config.k + 1)
    credits = credit_table(config) if fixed else [[0]]
    return np.array(charged, np.float64), np.array(credits, np.int64)


def syndromes(config: Config, length: int) -> NDArray[np.int64]:
    """The CRC as a linear check: [level, group] is what that group adds to a path's syndrome.

    The syndrome starts as [levels, 0], and ends as 0 if the path's CRC holds.
    """
    levels, spec = frame(config, length).levels, CRCS[config.crc]
    if not spec.width:
        return np.zeros((levels + 1, 2**config.k), np.int64)
    bits, power = np.zeros((levels + 1) * config.k, np.int64), 1
    for place in reversed(range(8 * length + spec.width)):
        bits[place ^ 7 if config.hash == "lookup3" else place] = power
        power <<= 1
        if power >> spec.width:
            power ^= 1 << spec.width | spec.polynomial
    columns = bits.reshape(levels + 1, config.k).T
    table = gf2.span(columns if config.hash == "lookup3" else columns[::-1]).T.copy()
    table[levels, 0] = int.from_bytes(crc_bytes(bytes(length), spec.width))
    return table
