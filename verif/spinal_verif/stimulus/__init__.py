"""Directed and random stimulus as plain Python, for any player: nothing here imports cocotb."""

from collections.abc import Iterator
from typing import Any

from spinal_golden.code.config import Config
from spinal_verif.model.cores import Beat
from spinal_verif.model.link.modem import Conditions
from spinal_verif.stimulus import (  # noqa: F401
    decoder_corners,
    decoder_doubt,
    decoder_pools,
    decoder_protocol,
    decoder_stack,
    decoder_sweep,
    link_groups,
    link_recovery,
    link_sequences,
)
from spinal_verif.stimulus.blocks import Received, burst, clean, noise
from spinal_verif.stimulus.constraints import Constraints, knob, load_constraints
from spinal_verif.stimulus.encoder_sequences import message, request
from spinal_verif.stimulus.kit import Kit
from spinal_verif.stimulus.rationing import within_pool
from spinal_verif.stimulus.registry import SEQUENCES, cover, sequence
from spinal_verif.stimulus.steps import (
    Drain,
    Hold,
    LinkStep,
    Packet,
    Reset,
    Settings,
    Stalls,
    Step,
    Until,
    Wait,
)

__all__ = [
    "Beat",
    "Conditions",
    "Drain",
    "Hold",
    "Kit",
    "LinkStep",
    "Packet",
    "Received",
    "Reset",
    "Settings",
    "Stalls",
    "Step",
    "Until",
    "Wait",
    "burst",
    "clean",
    "cover",
    "knob",
    "load_constraints",
    "message",
    "noise",
    "request",
    "script",
    "sequence",
    "sequences",
]


def sequences(core: str | None = None) -> list[str]:
    """The names of the sequences of "encoder", "decoder" or "link", or of all three."""
    return [name for name, found in SEQUENCES.items() if core in (None, found.core)]


def script(
    name: str, config: Config, seed: int, blocks: int, constraints: Constraints | None = None
) -> Iterator[Any]:
    """The steps of one sequence, for a core or a link that has just been reset."""
    found = SEQUENCES[name]
    kit = Kit(found.core, name, config, seed, blocks, constraints or Constraints())
    if found.core == "link":  # its bench ends the stalls before it waits
        yield from found.generate(kit)
        return
    yield kit.stalls()
    if found.core == "decoder" and config.store_pages:
        steps = list(found.generate(kit))
        yield from within_pool(config, steps) if kit.keeps_within_pool else steps
    else:
        yield from found.generate(kit)
    yield Drain()
