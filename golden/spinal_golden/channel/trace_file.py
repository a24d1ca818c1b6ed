"""A table of measured SNRs."""

import re

import numpy as np
from numpy.typing import NDArray

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile import read_table

MAX_DB = 100


def read_trace(path: str) -> NDArray[np.float64]:
    """Read the SNRs in dB, row by row."""
    table = read_table(
        path, lambda name: name.startswith("snr"), "a column whose name starts with snr"
    )
    for name in table.header or ():
        if re.search(r"(?<![a-z])(lin|linear)(?![a-z])|\(ratio\)", name.lower()):
            raise SpinalError(f"{path}: the column {name!r} is a ratio, but a trace is in dB")
    rows, columns = np.nonzero(abs(table.values) > MAX_DB)
    if len(rows):
        raise SpinalError(
            f"{path}, line {table.lines[rows[0]]}: an SNR in dB must be from -{MAX_DB} to "
            f"{MAX_DB}, not {table.values[rows[0], columns[0]]:g}"
        )
    return table.values.ravel()
