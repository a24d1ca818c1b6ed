"""From a user's file to a symbol file."""

import hashlib
import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from spinal_golden.code.config import Config
from spinal_golden.code.constellation import unit_points
from spinal_golden.codec.encoder import encode
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.files import scratch_folder
from spinal_golden.symbols.formats import SymbolFile
from spinal_golden.symbols.layout import CHUNK, FILLER, Description
from spinal_golden.symbols.samples import Values, open_binary, unit


def encode_file(
    config: Config, source: Path, target: SymbolFile, passes: int, datatype: str | None = None
) -> Description:
    """Write `passes` passes of a file's symbols, and return what a receiver must know."""
    datatype = target.datatype(datatype)
    target.check_output(source)
    with open_binary(source) as stream, scratch_folder(target.path) as folder:
        plan = Description(config, source.stat().st_size, passes, None)
        count = passes * plan.pass_size
        # Two bytes for each label in scratch, and at least two for each symbol written.
        if 4 * count > shutil.disk_usage(folder).free:
            raise SpinalError(f"cannot write {target.path}: no room for {count:,} symbols")
        with open(folder / "labels", "w+b") as labels:
            digest = _encode_blocks(plan, stream, labels)
            if stream.tell() != plan.length or stream.read(1):
                raise SpinalError(f"{source} changed its length while it was read")
            description = replace(plan, sha256=digest)
            values = _values(plan, labels, datatype) if count else [np.zeros(FILLER)]
            target.write(values, count or FILLER, datatype, description)
    return description


def _encode_blocks(plan: Description, stream: IO[bytes], labels: IO[bytes]) -> str:
    """Put each block's labels at their places in every pass. Returns the SHA-256 of the file."""
    digest = hashlib.sha256()
    for run in plan.runs():
        data = stream.read(run.blocks * run.length)
        digest.update(data)
        data = data.ljust(run.blocks * run.length)
        payloads = (data[at : at + run.length] for at in range(0, len(data), run.length))
        rows = np.array([encode(plan.config, payload, plan.passes) for payload in payloads], "u2")
        for number, piece in enumerate(np.hsplit(rows, plan.passes)):
            labels.seek(2 * (number * plan.pass_size + run.start))
            labels.write(piece.tobytes())
    return digest.hexdigest()


def _values(plan: Description, labels: IO[bytes], datatype: str) -> Iterator[Values]:
    config = plan.config
    # A discrete channel has no constellation, so under `table` a file holds the labels themselves.
    points = np.arange(2.0**config.c) if config.metric == "table" else unit_points(config)
    points = points * unit(config, datatype)
    labels.seek(0)
    while data := labels.read(2 * CHUNK):
        yield points[np.frombuffer(data, "u2")]
