"""Reading the Verilog that `--rtl` names."""

import re
from pathlib import Path

from spinal_golden.code.config import Config
from spinal_golden.code.config_file import load_config
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile import read_text
from spinal_rtl.link_ports import LINK_CORES
from spinal_rtl.ports import CORES
from spinal_verif.replay.harness import Design

_MAX_VERILOG = 2**28  # characters; a netlist of `wide` has 20 million


def read_export(folder: Path) -> tuple[Config, Design]:
    """Read the configuration and each core that a folder has, whatever their prefix."""
    if not (folder / "config.toml").is_file():
        raise SpinalError(f"{folder} has no config.toml; make the folder with spinal export --out")
    for last in "decoder", "receiver":
        named = (re.fullmatch(rf"([A-Za-z_]\w*)_{last}\.v", one.name) for one in folder.iterdir())
        if prefixes := sorted(found[1] for found in named if found):
            break
    if len(prefixes) != 1:
        found = ", ".join(f"{prefix}_{last}.v" for prefix in prefixes) or "none"
        raise SpinalError(f"{folder} must hold one PREFIX_decoder.v, and has {found}")
    paths = {core: folder / f"{prefixes[0]}_{core}.v" for core in (*CORES, *LINK_CORES)}
    sources = {core: read_text(one, _MAX_VERILOG) for core, one in paths.items() if one.exists()}
    # The doubt rule came with the key `search`.
    doubt = "decoder" not in sources or _lists(folder, "search") or "doubt" in sources["decoder"]
    older_link = not _lists(folder, "group_blocks")
    design = Design(prefixes[0], sources, doubt, older_link=older_link)
    return load_config(folder / "config.toml"), design


def _lists(folder: Path, key: str) -> bool:
    """Tell a folder's age: an export lists every key in code.json, and a netlist in config.toml."""
    listing = folder / ("code.json" if (folder / "code.json").is_file() else "config.toml")
    return bool(re.search(rf"\b{key}\b", read_text(listing, _MAX_VERILOG)))
