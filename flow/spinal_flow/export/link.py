"""What the export holds for the link cores, beside their Verilog."""

from typing import Any

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import Protocol
from spinal_rtl.export import insides
from spinal_rtl.link_ports import (
    COUNTER_BITS,
    LINK_CORES,
    SETTINGS,
    counters_of,
    flags_of,
    link_cores,
)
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
        "counters": {core: counters_of(config, core) for core in LINK_CORES},
        "flags": {core: flags_of(config, core) for core in LINK_CORES},
        "counter_bits": COUNTER_BITS,
    }


def link_testbench(config: Config, prefix: str, link: dict[str, Any]) -> str:
    """The testbench that joins both link cores. `link` is from `link_values`."""
    return render(
        __package__,
        "link_tb.v",
        config=config,
        prefix=prefix,
        streams={stream.name: stream for some in link["cores"].values() for stream in some},
        likeliest=[row.index(max(row)) for row in config.transitions],
        **link,
    )
