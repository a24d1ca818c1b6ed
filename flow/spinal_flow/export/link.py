"""What the export holds for the link cores, beside their Verilog."""

from typing import Any

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import DOWN_LAPS, SILENT_VISITS, STUCK_LAPS, Protocol
from spinal_golden.protocol.worth_tables import METER_BITS
from spinal_rtl.export import insides
from spinal_rtl.link.loader import encoder_config
from spinal_rtl.link_ports import (
    COUNTER_BITS,
    LINK_CORES,
    SETTINGS,
    counters_of,
    flags_of,
    link_cores,
)
from spinal_verif.tools.render import render


def _blocks_in_flight(protocol: Protocol) -> int:
    """The most blocks that can await an answer. With a pool, each of them holds a page."""
    blocks = protocol.processes * protocol.config.group_blocks
    return min(blocks, protocol.first_pages) if protocol.config.store_pages else blocks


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
        "laps": {"poll": SILENT_VISITS + 1, "up": DOWN_LAPS, "progress": STUCK_LAPS},
        "meter_beats": 2**METER_BITS,
        "blocks_in_flight": _blocks_in_flight(Protocol(config)),
        "encoder_contexts": encoder_config(config).contexts,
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
