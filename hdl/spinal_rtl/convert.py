"""Convert a core to Verilog. `export.py` runs this as a program, so its caller needs no MyHDL."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from spinal_golden.code.config import Config
from spinal_rtl.blocks.axis import port
from spinal_rtl.blocks.hierarchy import Block
from spinal_rtl.blocks.wires import bus, flag
from spinal_rtl.decoder.core import decoder
from spinal_rtl.encoder.core import encoder
from spinal_rtl.link.receiver import receiver
from spinal_rtl.link.records import ReceiverCounts, SenderCounts, counters
from spinal_rtl.link.sender import sender
from spinal_rtl.link_ports import LINK_CORES, SETTINGS, flags_of, streams_of
from spinal_rtl.sizes import Sizes
from spinal_rtl.verilog.design import Design, convert

_TOPS: dict[str, Callable[..., Block]] = {
    "encoder": encoder,
    "decoder": decoder,
    "sender": sender,
    "receiver": receiver,
}


def convert_core(config: Config, core: str, module: str) -> Design:
    """Convert one of the four cores, with `module` as the name of its top level."""
    streams = streams_of(config, core)
    ports: dict[str, object] = {name: port(stream) for name, stream in streams.items()}
    if core in LINK_CORES:
        ports |= {setting.name: bus(setting.width) for setting in SETTINGS[core]}
        counts = SenderCounts if core == "sender" else ReceiverCounts
        ports |= {name: flag() for name in flags_of(config, core)}
        ports["count"] = counts(**counters(config, core))
    return convert(module, lambda: _TOPS[core](Sizes(config), aclk=flag(), aresetn=flag(), **ports))


def main(core: str, module: str) -> None:
    """Read a configuration as JSON, and write the Verilog and what is known of its insides."""
    design = convert_core(Config(**json.load(sys.stdin)), core, module)
    Path(f"{module}.v").write_text(design.text, encoding="utf-8")
    insides = {"tree": asdict(design.tree), "memories": list(map(asdict, design.memories))}
    Path("insides.json").write_text(json.dumps(insides), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
