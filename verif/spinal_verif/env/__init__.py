"""The cocotb environment: agents for one stream, and benches that put them round the cores."""

from spinal_verif.env.bench import CoreBench
from spinal_verif.env.link_bench import LinkBench
from spinal_verif.env.scored import save_results
from spinal_verif.model.scoreboard import Exchange

__all__ = ["CoreBench", "Exchange", "LinkBench", "save_results"]
