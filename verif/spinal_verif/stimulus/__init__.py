"""Directed and random stimulus as plain Python, for any player: nothing here imports cocotb."""

from collections.abc import Iterator

from spinal_golden.code.config import Config
from spinal_verif.model.cores import Beat
from spinal_verif.stimulus import decoder_corners, decoder_doubt, decoder_protocol, decoder_stack  # noqa: F401
from spinal_verif.stimulus.blocks import Received, burst, clean, noise
from spinal_verif.stimulus.constraints import Constraints
from spinal_verif.stimulus.encoder_sequences import message, request
from spinal_verif.stimulus.kit import Kit
from spinal_verif.stimulus.registry import SEQUENCES, sequence
from spinal_verif.stimulus.steps import Drain, Hold, Reset, Stalls, Step

__all__ = [
    "Beat",
    "Drain",
    "Hold",
    "Kit",
    "Received",
    "Reset",
    "Stalls",
    "Step",
    "burst",
    "clean",
    "message",
    "noise",
    "request",
    "script",
    "sequence",
]


def script(
    name: str, config: Config, seed: int, blocks: int, constraints: Constraints | None = None
) -> Iterator[Step]:
    """The steps of one sequence, for a core that has just been reset."""
    found = SEQUENCES[name]
    kit = Kit(found.core, name, config, seed, blocks, constraints or Constraints())
    yield kit.stalls()
    yield from found.generate(kit)
    yield Drain()
