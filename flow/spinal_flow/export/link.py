"""What the export holds for the link cores, beside their Verilog."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import Protocol
from spinal_rtl.export import insides, verilog
from spinal_rtl.link_ports import COUNTER_BITS, COUNTERS, LINK_CORES, SETTINGS, link_cores
from spinal_verif.tools.render import render


def link_values(config: Config, prefix: str) -> dict[str, Any] | None:
    """What the templates say of the link cores, if the configuration has them."""
    if not link_cores(config):
        return None
    return {
        "cores": {core: list(streams(config).values()) for core, streams in LINK_CORES.items()},
        "insides": {core: insides(config, core, prefix) for core in LINK_CORES},
        "protocol": Protocol(config),
        "settings": SETTINGS,
        "counters": COUNTERS,
        "counter_bits": COUNTER_BITS,
    }


def link_files(config: Config, prefix: str) -> dict[str, str]:
    """Both link cores and their testbench, by file name. Without a CRC there are none."""
    if not (link := link_values(config, prefix)):
        return {}
    files = {f"{prefix}_{core}.v": verilog(config, core, prefix) for core in LINK_CORES}
    files[f"{prefix}_link_tb.v"] = render(
        __package__,
        "link_tb.v",
        config=config,
        prefix=prefix,
        streams={stream.name: stream for some in link["cores"].values() for stream in some},
        likeliest=[row.index(max(row)) for row in config.transitions],
        **link,
    )
    return files


def remove_link_files(folder: Path, prefix: str, digests: Mapping[str, Any]) -> None:
    """Remove the link files of an earlier export, whose code was another, unless edited."""
    for name in (f"{prefix}_{part}.v" for part in (*LINK_CORES, "link_tb")):
        path = folder / name
        if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == digests.get(name):
            path.unlink()
