"""SigMF recordings: a .sigmf-meta and .sigmf-data pair, or an archive of such pairs."""

import hashlib
import json
import os
import re
import tarfile
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from spinal_golden.code.config import LATER_KEYS, PRESETS
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.extras import require
from spinal_golden.support.files import whole_file
from spinal_golden.support.textfile import decode_text, read_text
from spinal_golden.symbols.layout import Description
from spinal_golden.symbols.samples import Samples, midpoint, open_binary, size_of
from spinal_golden.symbols.sigmf_archive import Archive, Extent
from spinal_golden.symbols.sigmf_metadata import (
    EXTENSION,
    FORMAT,
    MAX_CHARACTERS,
    Metadata,
    schema_faults,
)

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"


def is_packed(path: Path) -> bool:
    """Whether the name is that of an archive with a further ending, such as .sigmf.gz."""
    return bool(re.search(r"\.sigmf(\.tar)?\.(tar|t?gz|xz|bz2|zip)$", path.name.lower()))


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ARCHIVE or is_packed(path)


def members(path: Path) -> list[Path]:
    """The files of the recording that `path` names: an archive, or metadata and data."""
    if is_archive(path):
        return [path]
    stem = path.stem if path.suffix.lower() in (META, DATA) else path.name
    return [path.with_name(stem + META), path.with_name(stem + DATA)]


def _refuse_metadata_only(metadata: Metadata) -> None:
    if metadata.info.get("core:metadata_only") is True:
        raise SpinalError(f"{metadata.where} has no samples: it sets core:metadata_only")


def _open_pair(path: Path, stack: ExitStack) -> tuple[Metadata, Path, Extent]:
    meta, data = members(path)
    open_binary(meta).close()
    metadata = Metadata(str(meta), read_text(meta, MAX_CHARACTERS))
    if metadata.dataset:
        data = meta.with_name(metadata.dataset)
    if not os.path.exists(data):
        _refuse_metadata_only(metadata)
        if metadata.dataset:
            raise SpinalError(f"{meta}: its core:dataset, {metadata.dataset}, is not beside it")
    stream = stack.enter_context(open_binary(data))
    return metadata, data, Extent(stream, 0, size_of(stream))


def _open_archive(archive: Archive, recording: str | None) -> tuple[Metadata, Path, Extent]:
    meta = archive.pick(META, recording)
    where = f"{archive.path} ({meta})"
    stream, byte, size = archive.extent(meta)
    if size > MAX_CHARACTERS:
        raise SpinalError(f"{where} is too long: the limit is {MAX_CHARACTERS:,} bytes")
    metadata = Metadata(where, decode_text(where, os.pread(stream.fileno(), size, byte)))
    data = meta.with_name(metadata.dataset or meta.stem + DATA)
    if data not in archive:
        _refuse_metadata_only(metadata)
        raise SpinalError(f"{archive.path} holds {meta}, but not its samples, {data}")
    return metadata, archive.path, archive.extent(data)


def read(
    path: Path, stack: ExitStack, scratch: Path, recording: str | None, channel: int | None
) -> Samples:
    """Open a recording. Its `core:sha512` is not checked, so that one cut short still opens."""
    require("sigmf", "sigmf")
    if is_archive(path):
        metadata, data, extent = _open_archive(Archive(path, stack, scratch), recording)
    else:
        metadata, data, extent = _open_pair(path, stack)
    if channel is None and metadata.channels == 2 and not metadata.paired:
        metadata.channels, metadata.paired = 1, True  # I and Q, as in a WAV file
    if (channel is None and metadata.channels > 1) or (channel or 0) >= metadata.channels:
        raise SpinalError(
            f"{metadata.where} has {metadata.channels} channels (core:num_channels); "
            f"pick one from 0 to {metadata.channels - 1} with --recording-channel"
        )
    segments, likely_offsets = metadata.layout(extent.byte, extent.size)
    start = metadata.captures[0].start
    if segments and segments[-1].place < 0:
        raise SpinalError(f"{data} ends before its first core:sample_start, which is {start:,}")
    return Samples(
        data,
        extent.stream,
        metadata.dtype,
        metadata.paired,
        segments,
        zero=midpoint(metadata.dtype),
        channels=metadata.channels,
        channel=channel or 0,
        likely_offsets=likely_offsets,
        description=metadata.description(),
        sample_rate=metadata.sample_rate,
        warnings=tuple(metadata.warnings),
    )


def write(
    path: Path,
    chunks: Iterable[NDArray[Any]],
    datatype: str,
    description: Description | None,
    sample_rate: float | None,
) -> None:
    """Write a recording, whole or not at all. Of a pair, the metadata appears last."""
    sigmf = require("sigmf", "sigmf")
    with ExitStack() as stack:
        scratch = [stack.enter_context(whole_file(member)) for member in members(path)]
        meta, data = scratch if len(scratch) == 2 else members(scratch[0].with_suffix(META))
        digest = hashlib.sha512()
        with open(data, "wb") as stream:
            for chunk in chunks:
                digest.update(chunk.data)
                stream.write(chunk.data)
        info: dict[str, Any] = {
            "core:datatype": datatype if datatype.endswith("8") else f"{datatype}_le",
            "core:recorder": "spinal",
            "core:sha512": digest.hexdigest(),
        }
        if sample_rate:
            info["core:sample_rate"] = sample_rate
        if description:
            info["core:extensions"] = [dict(EXTENSION)]
            info["spinal:format"] = FORMAT
            info |= {f"spinal:{key}": value for key, value in asdict(description).items()}
            # The first readers of this format refuse keys that they lack, so defaults stay out.
            for key in LATER_KEYS:
                if info["spinal:config"][key] == getattr(PRESETS["fast"], key):
                    del info["spinal:config"][key]
        recording = sigmf.SigMFFile(global_info=info)
        recording.add_capture(0)
        text = recording.dumps()
        # The package's own check spends most of its time on checking the schema itself.
        if fault := next(schema_faults(json.loads(text)), None):
            raise SpinalError(f"cannot write {path}: {fault}")
        meta.write_text(text + "\n", encoding="utf-8")
        if len(scratch) == 1:
            with tarfile.open(scratch[0], "w", format=tarfile.PAX_FORMAT) as archive:
                for member in meta, data:
                    entry = tarfile.TarInfo(f"{member.stem}/{member.name}")
                    entry.size = member.stat().st_size
                    with open(member, "rb") as contents:
                        archive.addfile(entry, contents)
