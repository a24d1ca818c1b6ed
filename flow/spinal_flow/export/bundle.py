"""The export: both cores and all that an integrator needs beside them, in one folder."""

import hashlib
import json
import os
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from spinal_flow.export.c_model import model_files
from spinal_flow.export.datasheet import datasheet
from spinal_flow.export.link import link_testbench, link_values
from spinal_flow.export.rams import ecp5_ram
from spinal_flow.export.systemverilog import systemverilog_files
from spinal_golden.code.config import Config
from spinal_golden.code.config_file import load_config
from spinal_golden.support.errors import SpinalError, check_format
from spinal_golden.support.files import check_output, scratch_folder
from spinal_rtl.export import core_files, verilog
from spinal_rtl.link_ports import LINK_CORES, link_cores
from spinal_rtl.notice import with_notice
from spinal_rtl.ports import CORES
from spinal_verif.replay.testbench import testbench
from spinal_verif.replay.vectors import every_sequence, vector_text
from spinal_verif.tools.render import render

MANIFEST = "manifest.json"
MANIFEST_FORMAT = 1
_VECTOR_SEED, _VECTOR_BLOCKS = 1, 2


def _digest(data: bytes) -> str:
    """A file's SHA-256 as it was exported: a checkout may since have made its line ends CRLF."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def bundle(config: Config, prefix: str = "spinal") -> dict[str, bytes]:
    """Every file of the export but its manifest, by name."""
    cores, release = core_files(config, prefix), version("spinal-codes")
    link = link_values(config, prefix)
    cores |= {f"{prefix}_{core}.v": verilog(config, core, prefix) for core in link_cores(config)}
    files = {}
    for core in CORES:
        files[f"{prefix}_{core}_tb.v"] = testbench(config, core, prefix)
        steps = every_sequence(config, core, _VECTOR_SEED, _VECTOR_BLOCKS)
        files[f"{core}.hex"] = "".join(vector_text(config, core, steps))
    for suffix in "core", "sdc", "vlt":
        files[f"{prefix}.{suffix}"] = render(
            __package__, f"export.{suffix}", prefix=prefix, release=release, link=link
        )
    files[f"{prefix}_ecp5_ram.v"] = ecp5_ram()
    files |= model_files(config, prefix) | systemverilog_files(config, prefix)
    if link:
        files[f"{prefix}_link_tb.v"] = link_testbench(config, prefix, link)
    files["datasheet.md"] = datasheet(config, prefix, release)
    files = {name: with_notice(name, text, config) for name, text in files.items()}
    return {name: text.encode() for name, text in (cores | files).items()}


def _earlier(folder: Path, prefix: str) -> dict[str, Any]:
    """The digests of the files that an earlier export left in a folder."""
    path = folder / MANIFEST
    if not os.path.lexists(path):
        return {}
    try:
        manifest = json.loads(path.read_bytes())
        found, before, digests = manifest["format"], manifest["prefix"], dict(manifest["files"])
    except (ValueError, TypeError, KeyError):
        raise SpinalError(
            f"{path} is not from spinal export; move it, or export elsewhere"
        ) from None
    check_format(path, found, MANIFEST_FORMAT)
    if before != prefix and any((folder / f"{before}_{core}.v").exists() for core in CORES):
        raise SpinalError(
            f"{folder} holds an export with the prefix {before}; each needs a folder of its own"
        )
    return digests


def _to_write(folder: Path, files: Mapping[str, bytes], earlier: Mapping[str, Any]) -> list[str]:
    """Name the files that differ. Only one that an export wrote, and nobody changed, may go."""
    names = []
    for name, data in files.items():
        path = folder / name
        check_output(path)
        present = path.read_bytes() if path.exists() else None
        if present is not None and _digest(present) not in (_digest(data), earlier.get(name)):
            raise SpinalError(
                f"{path} is not as an export left it, and would be lost; "
                "remove it, or export elsewhere"
            )
        if present != data:
            names.append(name)
    return names


def _install(folder: Path, files: Mapping[str, bytes]) -> None:
    """Put all files in place, or on any failure leave the folder as it was."""
    exists = folder.exists()
    with scratch_folder(folder / MANIFEST if exists else folder) as scratch:
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        for name, data in files.items():
            (new / name).write_bytes(data)
        if not exists:
            new.rename(folder)
            return
        old.mkdir()
        try:
            for name in files:
                if os.path.lexists(folder / name):
                    os.replace(folder / name, old / name)
                os.replace(new / name, folder / name)
        except BaseException:
            for name in files:
                if os.path.lexists(old / name):
                    os.replace(old / name, folder / name)
                elif not (new / name).exists():
                    (folder / name).unlink()
            raise


def _remove_link_files(folder: Path, prefix: str, earlier: Mapping[str, Any]) -> None:
    """Remove the link files of an earlier export, whose code was another, unless edited."""
    for name in (f"{prefix}_{part}.v" for part in (*LINK_CORES, "link_tb")):
        path = folder / name
        if path.is_file() and _digest(path.read_bytes()) == earlier.get(name):
            path.unlink()


def export(config: Config, folder: Path, prefix: str = "spinal", source: str = "") -> list[str]:
    """Write the export, and return its files' names. `source` is what `config` was read from."""
    check_output(folder / MANIFEST)
    earlier, stored = _earlier(folder, prefix), folder / "config.toml"
    is_input = os.path.isfile(source) and stored.exists() and stored.samefile(source)
    if is_input and load_config(stored) != config:
        check_output(stored, source)
    files = bundle(config, prefix)
    digests = {name: _digest(data) for name, data in files.items()}
    manifest = {"format": MANIFEST_FORMAT, "prefix": prefix, "files": digests}
    if is_input:
        files["config.toml"] = stored.read_bytes()
    changed = {name: files[name] for name in _to_write(folder, files, earlier)}
    _install(folder, {**changed, MANIFEST: f"{json.dumps(manifest, indent=2)}\n".encode()})
    if not config.crc:
        _remove_link_files(folder, prefix, earlier)
    return [*files, MANIFEST]
