"""The mutation run: replay the regression's stimulus on each mutant, then try proofs."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from spinal_golden.code.config import Config
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.process import run
from spinal_rtl.export import check_buildable, verilog
from spinal_verif.coverage.unused_entries import unused_entries
from spinal_verif.mutation.alone import pass_alone
from spinal_verif.mutation.equivalence import Prover
from spinal_verif.mutation.mutants import SELECT_BITS, Mutant, Netlist, draw_mutants
from spinal_verif.replay.contracts import Contract, find_contracts, with_contracts
from spinal_verif.replay.session import Verdict, options, verdict_of
from spinal_verif.replay.testbench import build
from spinal_verif.replay.vectors import vector_text
from spinal_verif.stimulus import script, sequences
from spinal_verif.stimulus.effort import default_blocks
from spinal_verif.tools.simulators import find_simulator

MAX_MUTANTS = 2**SELECT_BITS - 1
# Small, and yet with every kind of block: folding, two symbols a beat, spare tids, RAMs in several
# tiles, known bits, a CRC, a stream that outlasts the spine value, and costs that saturate.
CONFIG = Config(
    k=3,
    nu=16,
    c=4,
    screen=20,
    block_bytes=6,
    crc=16,
    tail=1,
    subpasses=4,
    max_passes=7,
    sample_bits=7,
    path_bits=8,
    lanes=16,
    contexts=3,
    ram_words=32,
)
# The same for the stack search, with more children than it keeps and a stack that overflows. Its
# passes fill two batches, or the logic of the last pass would have no use.
STACK_CONFIG = replace(
    CONFIG, search="stack", k=4, stack=6, lanes=8, passes_per_clock=4, max_passes=8
)
# And with both pools, so small that pages and seats run out.
POOLED_CONFIG = replace(CONFIG, max_passes=11, contexts=5, store_pages=6, parallel_attempts=3)
_POOLS = "u_pager", "u_usher", "u_page_table"


@dataclass(frozen=True)
class CoreScore:
    """What became of one core's mutants. The lists describe each of theirs."""

    killed: int
    equivalent: list[str]
    survived: list[str]


def _play(command: Sequence[str], folder: Path, number: int, limit: float | None) -> Verdict:
    try:
        return verdict_of(run([*command, f"+mutant={number}"], cwd=folder, timeout=limit).stdout)
    except subprocess.TimeoutExpired:
        raise SpinalError(f"the simulator hung on mutant {number}") from None


def _vectors(config: Config, core: str, seed: int) -> Iterator[tuple[str, str]]:
    """The name and the vectors of each sequence, as a regression plays it."""
    blocks = default_blocks(config, "verilator")
    for name in sequences(core):
        yield name, "".join(vector_text(config, core, script(name, config, seed, blocks)))


def _contracts(config: Config, core: str) -> list[Contract]:
    return find_contracts(verilog(config, core), f"spinal_{core}")


def checked_verilog(config: Config, core: str, netlist: Netlist) -> str:
    """A core with all its mutants, and with the checkers that a regression puts on its blocks."""
    return with_contracts(netlist.verilog(netlist.mutants), _contracts(config, core), core)


def score_core(
    config: Config,
    core: str,
    netlist: Netlist,
    seeds: int,
    progress: Callable[[], object] = lambda: None,
) -> CoreScore:
    """Score a core's mutants on the sequences of `spinal regress --seeds SEEDS`."""
    program = build(config, core, "verilator", checked_verilog(config, core, netlist))

    def unexposed(mutants: list[Mutant], turn: int) -> list[Mutant]:
        command, runs = [*program, *options(1 + turn, stalls=True)], []
        with tempfile.TemporaryDirectory(prefix="spinal-") as scratch:
            for name, text in _vectors(config, core, 1 + turn):
                (folder := Path(scratch, name)).mkdir()
                (folder / f"{core}.hex").write_text(text)
                start, unmutated = time.monotonic(), _play(command, folder, 0, None)
                if not unmutated.passed:
                    raise SpinalError(
                        f"{name} fails with no fault in the {core}: {unmutated.message}"
                    )
                runs.append((unmutated.clocks, folder, 60 + 100 * (time.monotonic() - start)))
            runs.sort()  # most mutants fall to the shortest sequences
            left = []
            for mutant in mutants:
                if all(_play(command, at, mutant.number, limit).passed for _, at, limit in runs):
                    left.append(mutant)
                else:
                    progress()
        return left

    return judge(config, core, netlist, unexposed, seeds, progress)


def judge(
    config: Config,
    core: str,
    netlist: Netlist,
    unexposed: Callable[[list[Mutant], int], list[Mutant]],
    seeds: int,
    progress: Callable[[], object],
) -> CoreScore:
    """Simulate the mutants, try to prove the rest harmless, and score them.

    `unexposed` simulates some mutants on the seed of a given turn, and returns those that pass.
    """
    alive = pass_alone(netlist, _contracts(config, core))
    for _ in range(len(netlist.mutants) - len(alive)):
        progress()
    alive = alive and unexposed(alive, 0)
    proved: list[Mutant] = []
    if alive:
        prover = Prover(config, core, netlist, alive)
        # The quick proof saves further seeds. The others are slow to fail, so they come last.
        doubtful = [mutant for mutant in alive if not prover.proves_quickly(mutant)]
        proved = [mutant for mutant in alive if mutant not in doubtful]
        for turn in range(1, seeds):
            doubtful = doubtful and unexposed(doubtful, turn)
        proved += filter(prover.proves, doubtful)
        alive = [mutant for mutant in doubtful if mutant not in proved]
    for _ in proved + alive:
        progress()
    equivalent, survived = ([one.place for one in some] for some in (proved, alive))
    return CoreScore(len(netlist.mutants) - len(proved + alive), equivalent, survived)


def _check_count(mutants: int) -> None:
    if not 3 <= mutants <= MAX_MUTANTS:
        raise SpinalError(f"a run takes 3 to {MAX_MUTANTS} mutants, not {mutants}")


def mutate_pools(
    config: Config, mutants: int, seed: int, seeds: int, progress: Callable[[], object]
) -> dict[str, CoreScore]:
    """Put every mutant in the blocks that a decoder has only with its pools."""
    _check_count(mutants)
    if not config.store_pages and config.seats == config.contexts:
        raise SpinalError("this decoder has no pool: set store_pages or parallel_attempts")
    find_simulator("verilator")
    source = verilog(config, "decoder")
    unused = unused_entries(config, source)
    netlist = draw_mutants(source, mutants, seed, unused=unused, inside=_POOLS)
    return {"decoder": score_core(config, "decoder", netlist, seeds, progress)}


def mutate(
    config: Config,
    mutants: int,
    seed: int = 1,
    seeds: int = 8,
    progress: Callable[[], object] = lambda: None,
    stack_config: Config | None = None,
) -> dict[str, CoreScore]:
    """Share the mutants among the cores, a decoder getting twice the encoder's, and score them.

    `seed` draws the mutants. `stack_config` adds a second decoder, as "stack_decoder".
    """
    _check_count(mutants)
    cores = {"encoder": (config, "encoder", 1), "decoder": (config, "decoder", 2)}
    if stack_config:
        cores["stack_decoder"] = stack_config, "decoder", 2
    for one, _, _ in cores.values():
        check_buildable(one)
    find_simulator("verilator")
    scores, weight_left = {}, sum(weight for _, _, weight in cores.values())
    for name, (one, core, weight) in cores.items():
        share = max(1, mutants * weight // weight_left)
        source = verilog(one, core)
        netlist = draw_mutants(source, share, seed, unused=unused_entries(one, source))
        scores[name] = score_core(one, core, netlist, seeds, progress)
        mutants, weight_left = mutants - share, weight_left - weight
    return scores
