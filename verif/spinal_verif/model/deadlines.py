"""How many clocks the cores may take, for deadlines and for sizing a run."""

from collections.abc import Sequence

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_verif.model.cores import Beat, Search, Sending


def children(config: Config) -> int:
    """Count the children scored in a turn: of one path, or of a beam rounded up to a power of 2."""
    parents = 1 if config.search == "stack" else 1 << (config.beam - 1).bit_length()
    return parents << config.k


def lanes_in_use(config: Config) -> int:
    return min(config.lanes, children(config))


def level_steps(config: Config, passes: int) -> int:
    """Count the clocks for which one turn of one attempt holds the lanes.

    A turn is a level of the beam search, or a step of the stack search.
    """
    batches = max(1, -(-passes // config.batch))
    return children(config) // lanes_in_use(config) * batches


def loop_clocks(config: Config) -> int:
    """Bound the clocks from the last clock of one turn to the first of the next."""
    if config.search == "stack":
        return 36 + 3 * config.k + config.stack.bit_length()
    return 32 + 2 * children(config).bit_length() * config.beam.bit_length() // 3


def most_turns(config: Config, length: int) -> int:
    """Count the turns of the longest attempt on a block."""
    return config.max_steps if config.search == "stack" else config.levels(length) + 1


def attempt_clocks(
    config: Config, length: int, passes: int, in_flight: int = 1, turns: int | None = None
) -> int:
    """Estimate the clocks of one attempt, among `in_flight` like it.

    Unless `turns` says otherwise, it goes straight down the tree.
    """
    steps = level_steps(config, passes)
    alone = loop_clocks(config) + steps
    turn = max(alone * -(-in_flight // config.seats), steps * in_flight)
    return (turns or config.levels(length) + 1) * turn


def _offered_levels(config: Config, length: int) -> int:
    """Count a payload's levels, taking an illegal length as the nearest legal one."""
    return frame(config, min(max(length, 1), config.block_bytes)).levels


def load_clocks(config: Config, length: int) -> int:
    """Estimate the clocks that the encoder spends on a payload before it can send any of it."""
    return 16 + 2 * _offered_levels(config, length)


def answer_clocks(
    config: Config, core: str, length: int, outputs: Sequence[Beat], reason: Search | Sending | None
) -> tuple[int, int]:
    """Estimate an answer's latency on an idle core, and the clocks that it takes from others."""
    if core == "encoder":
        # A burst takes two clocks a subpass to plan, and then a clock a beat to send.
        levels = _offered_levels(config, length)
        subpasses = -(-len(outputs) * config.symbols_per_beat * config.subpasses // levels)
        return 16, 8 + 2 * subpasses + len(outputs) + load_clocks(config, length)
    if not isinstance(reason, Search):
        # An answer without a search still takes the last turn of one, the check of the CRCs.
        clocks = loop_clocks(config) + level_steps(config, 1)
        return clocks, clocks
    levels = config.levels(length)
    passes, turns = -(-len(reason.heard) // levels), reason.attempt.steps
    work = (turns or levels) * (level_steps(config, passes) + 2)
    return attempt_clocks(config, length, passes, turns=turns), work
