"""NumPy's .npy. Only the header goes through NumPy, so nothing is ever unpickled."""

import math
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from spinal_golden.support.errors import SpinalError
from spinal_golden.symbols.layout import CHUNK
from spinal_golden.symbols.samples import Samples, open_binary, scratch_file, unbroken


def read(path: Path, stack: ExitStack, scratch: Path) -> Samples:
    """Open a real or complex vector, or a real array whose two columns are I and Q."""
    stream = stack.enter_context(open_binary(path))
    try:
        first = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        shape, by_column, dtype = header(stream)
    except (ValueError, TypeError, SyntaxError, TokenError):
        fault = "is not a NumPy .npy file" if path.stat().st_size else "is empty"
        raise SpinalError(f"{path} {fault}") from None
    if dtype.kind not in "iufc":
        raise SpinalError(f"{path} holds {dtype}, not numbers")
    size, is_complex = math.prod(shape), dtype.kind == "c"
    two_columns = len(shape) == 2 and shape[1] == 2 and not is_complex
    if size not in (*shape, 1) and not two_columns:
        raise SpinalError(f"{path} has shape {shape}; save a vector, or I and Q as two columns")
    if is_complex:
        dtype, size = np.dtype(f"{dtype.byteorder}f{dtype.itemsize // 2}"), 2 * size
    samples = unbroken(path, stream, dtype, is_complex or two_columns, stream.tell(), size)
    if not (two_columns and by_column):
        return samples
    spool, rows = stack.enter_context(scratch_file(scratch)), shape[0]
    for start in range(0, max(0, samples.count - rows), CHUNK):
        second = samples.read(rows + start, rows + start + CHUNK)
        first_column = samples.read(start, start + len(second))
        spool.write(np.column_stack([first_column, second]).tobytes())
    return unbroken(path, spool, np.dtype(np.float64), True)


def write(path: Path, chunks: Iterable[NDArray[Any]], datatype: str, count: int) -> None:
    """Write `count` real values. NumPy has no complex integer, so ci16 takes two columns."""
    descr, shape = {
        "rf32": ("<f4", (count,)),
        "cf32": ("<c8", (count // 2,)),
        "ri16": ("<i2", (count,)),
        "ci16": ("<i2", (count // 2, 2)),
    }[datatype]
    with open(path, "wb") as stream:
        npy.write_array_header_1_0(stream, {"descr": descr, "fortran_order": False, "shape": shape})
        stream.writelines(chunk.tobytes() for chunk in chunks)
