"""The mutation run of the link logic: the link's tests on each mutant, until one fails."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from spinal_golden.code.config import Config
from spinal_golden.protocol.constants import check_linkable
from spinal_golden.support.errors import SpinalError
from spinal_rtl.export import verilog
from spinal_rtl.link_ports import LINK_CORES
from spinal_verif.model.scoreboard import Failure
from spinal_verif.mutation.mutants import Mutant, draw_mutants
from spinal_verif.mutation.score import MAX_MUTANTS, CoreScore, checked_verilog, judge
from spinal_verif.replay.harness import Design
from spinal_verif.replay.pair import build_pair, play_link
from spinal_verif.stimulus import script, sequences
from spinal_verif.stimulus.effort import default_blocks
from spinal_verif.tools.simulators import find_simulator

# Small, with a spare context, two symbols a beat, and blocks of several lengths. With fewer
# subpasses, most of the burst rule's steps would all be one subpass long.
MUTATED_LINK = Config(
    k=4, nu=16, screen=10, block_bytes=3, max_passes=12, subpasses=4, beam=2, lanes=8, contexts=3
)
_CODECS = {"sender": "u_encoder", "receiver": "u_decoder"}


def mutate_link(
    config: Config, mutants: int, seed: int, seeds: int, progress: Callable[[], object]
) -> dict[str, CoreScore]:
    """Share the mutants between both ends, outside their codecs."""
    if not 2 <= mutants <= MAX_MUTANTS:
        raise SpinalError(f"a run takes 2 to {MAX_MUTANTS} mutants, not {mutants}")
    check_linkable(config)
    find_simulator("verilator")
    netlists, first = {}, 0
    for core, count in zip(LINK_CORES, (mutants // 2, mutants - mutants // 2), strict=True):
        netlist = draw_mutants(verilog(config, core), count, seed, outside=_CODECS[core])
        # One plusarg selects for both ends, so their numbers must differ.
        numbered = [replace(one, number=one.number + first) for one in netlist.mutants]
        netlists[core], first = replace(netlist, mutants=numbered), first + count
    sources = {core: checked_verilog(config, core, netlist) for core, netlist in netlists.items()}
    program = build_pair(config, "verilator", Design("spinal", sources, flattened=True))
    blocks = default_blocks(config, "verilator")

    def play(number: int, turn: int, test: str) -> int:
        steps = script(test, config, 1 + turn, blocks)
        return play_link(config, [*program, f"+mutant={number}"], steps, 1 + turn).pins.clock

    @cache
    def shortest_first(turn: int) -> list[str]:
        try:
            return sorted(sequences("link"), key=partial(play, 0, turn))
        except Failure as failure:
            raise SpinalError(f"the link cores fail with no fault in them: {failure}") from None

    def unexposed(some: list[Mutant], turn: int) -> list[Mutant]:
        left = []
        for mutant in some:
            try:
                for test in shortest_first(turn):
                    play(mutant.number, turn, test)
                left.append(mutant)
            except Failure:
                progress()
        return left

    return {
        core: judge(config, core, netlist, unexposed, seeds, progress)
        for core, netlist in netlists.items()
    }
