"""Files that hold samples and nothing else, as radios and GNU Radio's File Sink write them."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinal_golden.support.errors import SpinalError
from spinal_golden.symbols import gnuradio_file, wav_file
from spinal_golden.symbols.samples import DATATYPES, Samples, midpoint, open_binary, unbroken


def read(path: Path, stack: ExitStack, datatype: str) -> Samples:
    """Open a raw file. Any bytes would pass for samples, so look for known headers first."""
    if gnuradio_file.has_headers(path):
        return gnuradio_file.read(path, stack)
    stream = stack.enter_context(open_binary(path))
    start = stream.read(512)
    for found, ending in (
        (wav_file.is_wav(start), ".wav"),
        (start.startswith(b"\x93NUMPY"), ".npy"),
        (start[257:262] == b"ustar", ".sigmf"),
    ):
        if found:
            raise SpinalError(f"{path} has the header of a {ending} file; end its name in {ending}")
    dtype = np.dtype(DATATYPES[datatype])
    return replace(unbroken(path, stream, dtype, datatype[0] == "c"), zero=midpoint(dtype))


def write(path: Path, chunks: Iterable[NDArray[Any]]) -> None:
    with open(path, "wb") as stream:
        stream.writelines(chunk.tobytes() for chunk in chunks)
