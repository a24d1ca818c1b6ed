"""How many blocks a default run plays."""

from spinal_golden.code.config import Config
from spinal_verif.model import deadlines

_MOST_DEFAULT_BLOCKS = 48
# How much simulation the default effort buys: clocks, times the symbols scored in each clock.
_BUDGET = {"verilator": 40_000_000, "icarus": 400_000}


def default_blocks(config: Config, sim: str, drawn: bool = False) -> int:
    """Scale the effort so that a run takes about as long whatever the design and simulator.

    A drawn configuration gets less: many designs find more than many blocks on each.
    """
    passes = min(config.max_passes, 3 * config.k // min(config.c, 3) + 1)
    # Half of the attempts fail, and the stack search then spends all its effort.
    turns = (
        deadlines.most_turns(config, config.block_bytes) + config.levels(config.block_bytes)
    ) // 2
    clocks = deadlines.attempt_clocks(
        config, config.block_bytes, passes, config.contexts, turns + 1
    )
    size = (
        deadlines.lanes_in_use(config) * config.batch + config.paths * config.symbols_per_beat + 16
    )
    budget = _BUDGET.get(sim, _BUDGET["icarus"]) // (16 if drawn and sim == "verilator" else 1)
    blocks = budget * config.contexts // (8 * clocks * size)
    return max(2, min(blocks, 16 if drawn else _MOST_DEFAULT_BLOCKS))
