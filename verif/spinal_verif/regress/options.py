"""What a user asks of a regression, checked and turned into jobs."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path

from spinal_golden.channel.parse import Channel, parse_channels
from spinal_golden.code.config import Config
from spinal_golden.code.config_file import load_config, with_settings
from spinal_golden.link.policy import Policy
from spinal_golden.protocol.constants import check_linkable
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile import read_text, suggestion
from spinal_rtl.export import check_buildable
from spinal_rtl.link_ports import LINK_CORES
from spinal_rtl.ports import CORES
from spinal_verif.diagnosis.block_file import Rerun, load_block
from spinal_verif.link.tests import LINK_TESTS
from spinal_verif.model import deadlines
from spinal_verif.regress.job import Design, Job, load_sequences, test_names
from spinal_verif.stimulus.blocks import usual_channels
from spinal_verif.stimulus.configs import random_config
from spinal_verif.stimulus.constraints import Constraints, load_constraints

MAX_SEEDS = 1000
MAX_BLOCKS = 100_000
_MAX_VERILOG = 2**28  # characters; a netlist of `wide` has 20 million
_MOST_DEFAULT_BLOCKS = 48
_WITH_BLOCK = ("block", "rtl", "sim", "waves", "out", "workers", "scheduler")
# How much simulation the default effort buys: clocks, times the symbols scored in each clock.
_BUDGET = {"verilator": 40_000_000, "icarus": 400_000}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The flags of `spinal regress`."""

    config: str | None = None
    settings: Sequence[str] = ()
    rtl: Path | None = None
    random_config: bool = False
    sim: str = "verilator"
    seed: int = 1
    seeds: int = 1
    blocks: int | None = None
    tests: Sequence[str] = ()
    channels: Sequence[str] = ()
    constraints: Path | None = None
    sequences: Sequence[Path] = ()
    coverage: bool = False
    closure: bool = False
    waves: bool = False
    scheduler: str | None = None
    workers: int | None = None
    out: Path = Path("build/regress")
    attempts: float | None = None
    block: Path | None = None
    link: bool = False

    def replay(self, job: Job, test: str) -> str:
        """The command that runs one test of one job again."""
        if self.block:
            return self.replay_block(self.block)
        flags: dict[str, Sequence[object]] = {
            "config": (self.config,),
            "set": self.settings,
            "rtl": (self.rtl,),
            "constraints": (self.constraints,),
            "sequences": self.sequences,
            "channel": self.channels,
            "attempts": (self.attempts,),
            "sim": (job.sim,),
            "seed": (job.seed,),
            "blocks": (job.blocks,),
            "test": (test,),
        }
        return _command(flags, *["--random-config"] * self.random_config, *["--link"] * self.link)

    def block_file(self, job: Job, test: str) -> Path:
        """Where the block of a failed test is kept."""
        return self.block or self.out / f"seed-{job.seed}-{test}.json"

    def replay_block(self, path: Path) -> str:
        """The command that replays a block file on the same design and simulator."""
        return _command({"rtl": (self.rtl,), "sim": (self.sim,), "block": (path,)})

    def rerun(self, job: Job, test: str, place: str) -> Rerun:
        """What a block file needs in order to run one test of one job again."""
        constraints = str(self.constraints.absolute()) if self.constraints else None
        sequences = tuple(str(path.absolute()) for path in self.sequences)
        return Rerun(
            test, job.blocks, place, tuple(self.channels), self.attempts, constraints, sequences
        )


def _command(flags: Mapping[str, Sequence[object]], *switches: str) -> str:
    words = ["spinal", "regress", *switches]
    for flag, values in flags.items():
        for value in map(str, (value for value in values if value is not None)):
            words += [f"--{flag}={value}"] if value.startswith("-") else [f"--{flag}", value]
    return shlex.join(words)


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
    budget = _BUDGET[sim] // (16 if drawn and sim == "verilator" else 1)
    blocks = budget * config.contexts // (8 * clocks * size)
    return max(2, min(blocks, 16 if drawn else _MOST_DEFAULT_BLOCKS))


def read_export(folder: Path, link: bool = False) -> tuple[Config, Design]:
    """Read the configuration and two cores from an export folder, whatever their prefix."""
    if not (folder / "config.toml").is_file():
        raise SpinalError(f"{folder} has no config.toml; make the folder with spinal export --out")
    prefixes = [
        path.name.removesuffix("_decoder.v")
        for path in sorted(folder.iterdir())
        if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*_decoder\.v", path.name)
    ]
    if len(prefixes) != 1:
        found = ", ".join(f"{prefix}_decoder.v" for prefix in prefixes) or "none"
        raise SpinalError(f"{folder} must hold one PREFIX_decoder.v, and has {found}")
    sources = {core: read_text(folder / f"{prefixes[0]}_{core}.v", _MAX_VERILOG) for core in CORES}
    doubt = not _is_first_release(folder, sources["decoder"])
    if link:
        paths = {core: folder / f"{prefixes[0]}_{core}.v" for core in LINK_CORES}
        sources = {core: read_text(path, _MAX_VERILOG) for core, path in paths.items()}
    return load_config(folder / "config.toml"), Design(prefixes[0], sources, doubt)


def _is_first_release(folder: Path, decoder: str) -> bool:
    """Recognise a folder from before the doubt rule, which came with the key `search`.

    An export lists every key in code.json, and a netlist's folder in config.toml.
    """
    listing = folder / ("code.json" if (folder / "code.json").is_file() else "config.toml")
    keys = read_text(listing, _MAX_VERILOG)
    return not re.search(r"\bsearch\b", keys) and "doubt" not in decoder


def _check(options: Options) -> None:
    if options.seeds > MAX_SEEDS or (options.blocks or 0) > MAX_BLOCKS:
        raise SpinalError(f"a run takes at most {MAX_SEEDS:,} seeds and {MAX_BLOCKS:,} blocks")
    if options.random_config and (options.rtl or options.config):
        raise SpinalError("--random-config takes neither --rtl nor --config; pin keys with --set")
    if options.link:
        unfit = "coverage", "waves", "channels", "sequences", "attempts", "block"
        if any(getattr(options, name) for name in unfit):
            raise SpinalError(
                "the link's tests take none of --coverage, --waves, --channel, --sequences, "
                "--attempts and --block"
            )
    elif options.coverage or options.closure:
        if options.sim != "verilator":
            raise SpinalError("line and toggle coverage need --sim verilator")
        if options.random_config:
            raise SpinalError("line and toggle coverage need one design: drop --random-config")


def _chosen_tests(patterns: Sequence[str], link: bool = False) -> tuple[str, ...]:
    names = list(LINK_TESTS) if link else test_names()
    wanted = [one.strip().lower() for pattern in patterns for one in pattern.split(",")] or ["*"]
    for pattern in wanted:
        if not any(fnmatchcase(name.lower(), pattern) for name in names):
            raise SpinalError(f"no test matches {pattern!r}; {suggestion(pattern, names)}")
    return tuple(name for name in names if any(fnmatchcase(name.lower(), one) for one in wanted))


def _fixed_config(options: Options) -> tuple[Config, Design | None]:
    if options.rtl is None:
        return load_config(options.config or "fast", options.settings), None
    config, design = read_export(options.rtl, options.link)
    base = load_config(options.config) if options.config else config
    if with_settings(base, options.settings) != config:
        raise SpinalError(f"--rtl takes its configuration from {options.rtl / 'config.toml'} alone")
    return config, design


def _suited(config: Config, channels: list[Channel], design: Design | None) -> Config:
    """The configuration that every channel runs with: a `dmc` brings its own metric."""
    suited = config
    for channel in channels * 2:
        suited = channel.check(suited)
        if design and suited != config:
            raise SpinalError(f"{channel} needs metric table, and the Verilog has {config.metric}")
    check_buildable(suited)
    return suited


def plan_jobs(options: Options) -> list[Job]:
    """Plan one job for each seed, or refuse the options before anything is built."""
    _check(options)
    if options.block:
        return [_block_job(options, options.block)]
    return _jobs(options, *((None, None) if options.random_config else _fixed_config(options)))


def _block_job(options: Options, path: Path) -> Job:
    """The job that replays a block file, on the export that `--rtl` names or on a new one."""
    own = {name: getattr(options, name) for name in _WITH_BLOCK}
    if any(
        getattr(options, name) not in (usual, []) for name, usual in vars(Options(**own)).items()
    ):
        raise SpinalError(
            "--block holds its own stimulus, and goes only with --rtl, --sim, --waves and --out"
        )
    block = load_block(path)
    config, design = read_export(options.rtl) if options.rtl else (block.config, None)
    if config != block.config:
        raise SpinalError(f"{path} is for another configuration than {options.rtl}")
    options = replace(options, seed=block.seed)
    if rerun := block.rerun:
        options = replace(
            options,
            tests=[rerun.test],
            blocks=rerun.blocks,
            channels=rerun.channels,
            attempts=rerun.attempts,
            constraints=Path(rerun.constraints) if rerun.constraints else None,
            sequences=list(map(Path, rerun.sequences)),
        )
    [job] = _jobs(options, config, design)
    if rerun:
        return replace(job, waves=False, watched={job.tests[0]: rerun.place})
    test = f"{block.core}_block"
    return replace(job, waves=False, tests=(test,), replays={test: block})


def _jobs(options: Options, fixed: Config | None, design: Design | None) -> list[Job]:
    constraints = load_constraints(options.constraints) if options.constraints else Constraints()
    sequences = {str(path): read_text(path) for path in options.sequences}
    load_sequences(sequences)
    tests = _chosen_tests(options.tests, options.link)
    given = {one.name: one for text in options.channels for one in parse_channels(text)}
    channels = [*given.values(), *constraints.knob("stimulus", "channel").values]
    jobs = []
    for seed in range(options.seed, options.seed + options.seeds):
        config = fixed or random_config(seed, constraints, options.settings)
        config = _suited(config, channels, design)
        if options.link:
            config = config if fixed or config.crc else replace(config, crc=16)
            check_linkable(config)
        blocks = options.blocks or default_blocks(config, options.sim, options.random_config)
        job = Job(
            *(config, options.sim, seed, blocks, tests),
            channels=tuple(given.values()) or usual_channels(config),
            constraints=constraints,
            sequences=sequences,
            design=design,
            code_coverage=options.coverage or (options.closure and not options.link),
            waves=options.waves,
            failure_waves=options.waves,
            policy=Policy(attempts=options.attempts),
        )
        jobs.append(job)
    return jobs
