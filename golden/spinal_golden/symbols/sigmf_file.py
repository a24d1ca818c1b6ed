"""SigMF recordings: a .sigmf-meta and .sigmf-data pair, or a .sigmf archive."""

import hashlib
import json
import tarfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from spinal_golden.code.config_file import stored_config
from spinal_golden.support.errors import SpinalError, check_format
from spinal_golden.support.extras import require
from spinal_golden.support.files import whole_file
from spinal_golden.support.textfile import read_text
from spinal_golden.symbols.layout import Description
from spinal_golden.symbols.samples import Samples, open_binary

FORMAT = 1
META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"


def members(path: Path) -> list[Path]:
    """Give the files of the recording that `path` names: an archive, or metadata and data."""
    if path.suffix.lower() == ARCHIVE:
        return [path]
    stem = path.stem if path.suffix.lower() in (META, DATA) else path.name
    return [path.with_name(stem + META), path.with_name(stem + DATA)]


@contextmanager
def _library(path: Path) -> Iterator[Any]:
    """Yield the sigmf package, with its complaints about a file made into ours."""
    sigmf, jsonschema = require("sigmf", "sigmf"), require("jsonschema", "sigmf")
    try:
        with warnings.catch_warnings(action="ignore"):
            yield sigmf
    except json.JSONDecodeError as error:
        raise SpinalError(f"{path}, line {error.lineno}: not JSON: {error.msg}") from error
    except jsonschema.ValidationError as error:
        raise SpinalError(f"{path} is not valid SigMF: {error.message[:200]}") from error
    except (sigmf.error.SigMFError, tarfile.TarError, ValueError, RecursionError) as error:
        cause = str(error).partition("\n")[0].rstrip(":")
        raise SpinalError(f"{path} is not valid SigMF: {cause}") from error


def read(path: Path, stack: ExitStack) -> Samples:
    """Open a recording. Its `core:sha512` is not checked, so that one cut short still opens."""
    path, *others = members(path)
    open_binary(path).close()
    with _library(path) as sigmf:
        if others:
            metadata = json.loads(read_text(path))
            sigmf.validate.validate(metadata)
            recording = sigmf.SigMFFile(metadata)
            data = sigmf.sigmffile.get_dataset_filename_from_metadata(path, metadata) or others[0]
        else:
            recording, data = sigmf.fromarchive(path, skip_checksum=True), path
        info, captures = recording.get_global_info(), recording.get_captures()
        kind = sigmf.sigmffile.dtype_info(info["core:datatype"])
    if info["core:num_channels"] != 1:
        raise SpinalError(f"{path} has {info['core:num_channels']} channels; give one")
    headers = [capture.get("core:header_bytes", 0) for capture in captures]
    if any(headers[1:]):
        raise SpinalError(f"{path} has header bytes between its samples; save it without them")
    stream, dtype = stack.enter_context(open_binary(data)), kind["component_dtype"]
    if others:
        offset = sum(headers)
        size = data.stat().st_size - offset - info.get("core:trailing_bytes", 0)
    else:
        offset, size = recording.data_offset, recording.data_size_bytes
    return Samples(
        data,
        stream,
        dtype,
        kind["is_complex"],
        offset=int(offset),
        most=max(0, int(size)) // dtype.itemsize,
        zero=(256**dtype.itemsize - 1) / 2 if kind["is_unsigned"] else 0,
        description=_description(path, info),
        sample_rate=info.get("core:sample_rate"),
    )


def _description(path: Path, info: dict[str, Any]) -> Description | None:
    if not any(key.startswith("spinal:") for key in info):
        return None
    check_format(path, info.get("spinal:format"), FORMAT)
    for key, kind in ("config", dict), ("length", int), ("passes", int), ("sha256", str):
        if not isinstance(info.get(f"spinal:{key}"), kind):
            raise SpinalError(f"{path}: spinal:{key} is missing or of the wrong type")
    config = stored_config(info["spinal:config"], f"{path}, spinal:config")
    try:
        return Description(config, *(info[f"spinal:{k}"] for k in ("length", "passes", "sha256")))
    except SpinalError as error:
        raise SpinalError(f"{path}: {error}") from None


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
            "core:datatype": f"{datatype}_le",
            "core:recorder": "spinal",
            "core:sha512": digest.hexdigest(),
        }
        if sample_rate:
            info["core:sample_rate"] = sample_rate
        if description:
            info["core:extensions"] = [{"name": "spinal", "version": "1.0.0", "optional": True}]
            info["spinal:format"] = FORMAT
            info |= {f"spinal:{key}": value for key, value in asdict(description).items()}
        recording = sigmf.SigMFFile(global_info=info)
        recording.add_capture(0)
        recording.validate()
        meta.write_text(recording.dumps() + "\n", encoding="utf-8")
        if len(scratch) == 1:
            with tarfile.open(scratch[0], "w", format=tarfile.PAX_FORMAT) as archive:
                for member in meta, data:
                    entry = tarfile.TarInfo(f"{member.stem}/{member.name}")
                    entry.size = member.stat().st_size
                    with open(member, "rb") as contents:
                        archive.addfile(entry, contents)
