"""How many clocks the cores may take, for deadlines and for sizing a run."""

from collections.abc import Sequence

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.code.outcome import Outcome
from spinal_rtl.ports import decoder_streams
from spinal_verif.model.cores import Beat


def children(config: Config) -> int:
    """Count the candidates of one level, with the beam rounded up to a power of two."""
    return 1 << (config.beam - 1).bit_length() + config.k


def lanes_in_use(config: Config) -> int:
    return min(config.lanes, children(config))


def level_steps(config: Config, passes: int) -> int:
    """Count the clocks for which one level of one attempt holds the lanes."""
    beats = max(1, -(-passes // config.symbols_per_beat))
    return children(config) // lanes_in_use(config) * beats


def loop_clocks(config: Config) -> int:
    """Bound the clocks from the last step of one level to the first of the next."""
    return 32 + 2 * children(config).bit_length() * config.beam.bit_length() // 3


def attempt_clocks(config: Config, length: int, passes: int, in_flight: int = 1) -> int:
    """Estimate the clocks of one attempt, among `in_flight` like it."""
    steps = level_steps(config, passes)
    level = max(loop_clocks(config) + steps, steps * in_flight)
    return (frame(config, length).levels + 1) * level


def _offered_levels(config: Config, length: int) -> int:
    """Count a payload's levels, taking an illegal length as the nearest legal one."""
    return frame(config, min(max(length, 1), config.block_bytes)).levels


def load_clocks(config: Config, length: int) -> int:
    """Estimate the clocks that the encoder spends on a payload before it can send any of it."""
    return 16 + 2 * _offered_levels(config, length)


def answer_clocks(
    config: Config, core: str, length: int, outputs: Sequence[Beat]
) -> tuple[int, int]:
    """Estimate an answer's latency on an idle core, and the clocks that it takes from others."""
    if core == "encoder":
        # A burst takes two clocks a subpass to plan, and then a clock a beat to send.
        levels = _offered_levels(config, length)
        subpasses = -(-len(outputs) * config.symbols_per_beat * config.subpasses // levels)
        return 16, 8 + 2 * subpasses + len(outputs) + load_clocks(config, length)
    status = decoder_streams(config)["m_axis_status"].data.unpack(outputs[-1].tdata)
    if status["outcome"] in (Outcome.ERROR, Outcome.DELIVERED):
        # An answer without a search still takes the last step of one, the check of the CRCs.
        clocks = loop_clocks(config) + level_steps(config, 1)
        return clocks, clocks
    levels = frame(config, length).levels
    passes = -(-status["symbols"] // levels)
    return attempt_clocks(config, length, passes), levels * (level_steps(config, passes) + 2)
