"""Checking a regression's options, and turning them into jobs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from spinal_golden.channel.parse import Channel, parse_channels
from spinal_golden.code.config import Config
from spinal_golden.code.config_file import load_config, with_settings
from spinal_golden.link.policy import Policy
from spinal_golden.protocol.constants import check_linkable, sixteenths
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.textfile import read_text, suggestion
from spinal_rtl.export import check_buildable
from spinal_rtl.link_ports import LINK_CORES
from spinal_verif.coverage.results import Part, digest_of, load_results
from spinal_verif.diagnosis.block_file import load_block
from spinal_verif.regress.export_folder import read_export
from spinal_verif.regress.options import Options
from spinal_verif.regress.shards import shard_of
from spinal_verif.replay.harness import Design
from spinal_verif.stimulus.blocks import usual_channels
from spinal_verif.stimulus.configs import random_config
from spinal_verif.stimulus.constraints import USERS_KNOBS, Constraints, Knob, load_constraints
from spinal_verif.stimulus.effort import default_blocks
from spinal_verif.stimulus.registry import load_sequences
from spinal_verif.suites.job import Job, is_link, test_names

MAX_SEEDS = 1000
MAX_BLOCKS = 100_000
_WITH_BLOCK = {"block", "rtl", "sim", "waves", "out", "workers", "scheduler", "link", "codecs"}
_WITH_BLOCK |= {"coverage", "failed"}
_NOT_WITH_FAILED = {"seed": "--seed", "seeds": "--seeds", "tests": "--test", "block": "--block"}
_FIRST_RELEASE = (
    "this decoder is the first release's, and was scored as such: it has no doubt rule, so it may "
    "accept a wrong block after hearing almost nothing. Export it again to get the rule."
)
_RECOVERY_TESTS = "link_rhythms", "link_hopeful", "link_false_acks", "link_wrong_words"
_OLDER_LINK = (
    "these link cores are from before groups. They have another burst rule, and can be hung by a "
    "rhythm of losses, a hopeful SNR or a wrong control word, so those tests were left out. Export "
    "them again to get the cures."
)
_PORTS_ALONE = (
    "the link cores were judged from their ports alone, as their insides cannot be watched: the "
    "sizes of bursts, the time-outs and the counters' high bits were not checked"
)


@dataclass
class Plan:
    """A run's jobs, each with the options that it came from, and what its reader must know."""

    jobs: list[tuple[Options, Job]] = field(default_factory=list)
    part: Part = field(default_factory=lambda: Part(""))
    config: Config = field(default_factory=Config)  # of the whole run's first job
    notes: list[str] = field(default_factory=list)
    knobs: list[str] = field(default_factory=list)  # that the user has declared or set


def make_plan(options: Options) -> Plan:
    """Plan a run, or refuse its options before anything is built."""
    _check(options)
    plan = Plan()
    for some, wanted in _failures(options) if options.failed else [(options, None)]:
        for job in [_block_job(some, plan)] if some.block else _jobs(some, *_design(some), plan):
            tests = [one for one in job.tests if wanted is None or (job.seed, one) in wanted]
            plan.jobs += [(some, replace(job, tests=tuple(tests)))] if tests else []
    plan.config = plan.jobs[0][1].config if plan.jobs else plan.config
    whole = digest_of(*(_essence(job) for _, job in plan.jobs))
    plan.part = Part(whole, *options.shard or (1, 1), closure=options.closure)
    if options.shard:
        mine = shard_of(
            [(job.seed, one) for _, job in plan.jobs for one in job.tests], *options.shard
        )
        kept = [
            (some, job, [t for t in job.tests if (job.seed, t) in mine]) for some, job in plan.jobs
        ]
        plan.jobs = [(some, replace(job, tests=tuple(tests))) for some, job, tests in kept if tests]
    is_alone = len({job.seed for _, job in plan.jobs}) == 1
    plan.jobs = [
        (some, replace(job, tests=tests))
        for some, job in plan.jobs
        for tests in _simulations(job, is_alone)
    ]
    return plan


def _simulations(job: Job, is_only_seed: bool) -> list[tuple[str, ...]]:
    """The tests of each run of the simulator."""
    if job.waves:
        return [job.tests]
    if job.code_coverage:  # toggles depend on what the test before has left, which shards change
        return list(zip(job.tests))
    if is_only_seed and is_link(job.tests[0]) and len(job.tests) > 3:  # they keep two cores busy
        half = shard_of([(0, test) for test in job.tests], 1, 2)
        return [tuple(t for t in job.tests if ((0, t) in half) == side) for side in (True, False)]
    return [job.tests]


def plan_jobs(options: Options) -> list[Job]:
    return [job for _, job in make_plan(options).jobs]


def _essence(job: Job) -> object:
    """All that decides a job's results, in a form that is the same on every machine."""
    knobs = {
        key[1]: ([getattr(one, "name", one) for one in knob.values], knob.weights)
        for key, knob in job.constraints.given.items()
    }
    stimulus = job.seed, job.blocks, job.tests, [one.name for one in job.channels], job.policy
    users = knobs, list(job.sequences.values()), list(job.replays.values())
    return job.config, job.sim, job.code_coverage, stimulus, users


def _check(options: Options) -> None:
    if len(options.every_seed) > MAX_SEEDS or (options.blocks or 0) > MAX_BLOCKS:
        raise SpinalError(f"a run takes at most {MAX_SEEDS:,} seeds and {MAX_BLOCKS:,} blocks")
    if options.seeds > 1 and not isinstance(options.seed, int):
        raise SpinalError("give a list of seeds or a number of --seeds, not both")
    if options.random_config and (options.rtl or options.config):
        raise SpinalError("--random-config takes neither --rtl nor --config; pin keys with --set")
    if (options.coverage or options.closure) and not options.link:
        if options.sim != "verilator":
            raise SpinalError("line and toggle coverage need --sim verilator")
        if options.random_config:
            raise SpinalError("line and toggle coverage need one design: drop --random-config")
    if options.failed and (unfit := sorted(options.given & _NOT_WITH_FAILED.keys())):
        flag = _NOT_WITH_FAILED[unfit[0]]
        raise SpinalError(f"--failed chooses the tests and the seeds, so it takes no {flag}")


def _failures(options: Options) -> Iterator[tuple[Options, set[tuple[int, str]]]]:
    """The options of each run that had failures, with the seeds and the tests that failed."""
    assert options.failed
    runs: dict[str, list[Any]] = defaultdict(list)
    for case in load_results(options.failed).cases:
        if case.problem and case.problem.flags is None:
            raise SpinalError(f"{case.test} failed in a bench of your own, so run it from there")
        if case.problem:
            runs[digest_of(case.problem.flags)].append(case)
    for cases in runs.values():
        some, wanted = options.over(cases[0].problem.flags), {(one.seed, one.test) for one in cases}
        seeds, tests = map(sorted, map(set, zip(*wanted, strict=True)))
        yield some if some.block else replace(some, seed=seeds, tests=tests), wanted


def _design(options: Options) -> tuple[Config | None, Design | None]:
    if options.random_config:
        return None, None
    if options.rtl is None:
        return load_config(options.config or "fast", options.settings), None
    config, design = read_export(options.rtl)
    base = load_config(options.config) if options.config else config
    if with_settings(base, options.settings) != config:
        raise SpinalError(f"--rtl takes its configuration from {options.rtl / 'config.toml'} alone")
    return config, design


def _chosen_tests(
    options: Options, config: Config | None, design: Design | None, notes: list[str]
) -> list[str]:
    """With neither --link nor --codecs, a run has every core that it can test in good time."""
    link, codecs = options.link, options.codecs
    if not link and not codecs:
        has_link = design is None or bool(LINK_CORES.keys() & design.sources.keys())
        codecs = design is None or "decoder" in design.sources
        link = not codecs or (has_link and (config is None or config.crc > 0))
        if link and codecs and not options.tests and (not config or options.sim != "verilator"):
            link = False
            notes.append("the link cores were not tested, as they are slow here; --link tests them")
    names = [name for name in test_names() if (link if is_link(name) else codecs)]
    if design and design.older_link:
        names = [name for name in names if name not in _RECOVERY_TESTS]
    wanted = [one.strip().lower() for some in options.tests for one in some.split(",")] or ["*"]
    for pattern in wanted:
        if not any(fnmatchcase(name.lower(), pattern) for name in names):
            raise SpinalError(f"no test matches {pattern!r}; {suggestion(pattern, names)}")
    return [name for name in names if any(fnmatchcase(name.lower(), one) for one in wanted)]


def _suited(config: Config, channels: list[Channel], design: Design | None) -> Config:
    """The configuration that every channel runs with: a `dmc` brings its own metric."""
    suited = config
    for channel in channels * 2:
        suited = channel.check(suited)
        if design and suited != config:
            raise SpinalError(f"{channel} needs metric table, and the Verilog has {config.metric}")
    check_buildable(suited)
    return suited


def _block_job(options: Options, plan: Plan) -> Job:
    """The job that replays a block file, on the export that `--rtl` names or on a new one."""
    assert options.block
    if options.given - _WITH_BLOCK:
        raise SpinalError(
            "--block holds its own stimulus, and goes only with --rtl, --sim, --waves, --coverage "
            "and --out"
        )
    block = load_block(options.block)
    if options.link != options.codecs and options.link != (block.core == "link"):
        raise SpinalError(f"{options.block} is for the {block.core}; drop --link and --codecs")
    config, design = read_export(options.rtl) if options.rtl else (block.config, None)
    if config != block.config:
        raise SpinalError(f"{options.block} is for another configuration than {options.rtl}")
    is_for_link = block.core == "link"
    options = replace(options, seed=block.seed, link=is_for_link, codecs=not is_for_link)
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
    [job] = _jobs(options, config, design, plan)
    if rerun:
        return replace(job, waves=False, watched={job.tests[0]: rerun.place})
    test = f"{block.core}_block"
    return replace(job, waves=False, tests=(test,), replays={test: block})


def _jobs(options: Options, fixed: Config | None, design: Design | None, plan: Plan) -> list[Job]:
    sequences = {str(path): read_text(path) for path in options.sequences}
    load_sequences(sequences)
    constraints = load_constraints(options.constraints) if options.constraints else Constraints()
    tests = _chosen_tests(options, fixed, design, plan.notes)
    given = {one.name: one for text in options.channels for one in parse_channels(text)}
    channels = [*given.values(), *constraints.knob("stimulus", "channel").values]
    measures = (options.coverage or options.closure) and options.sim == "verilator" and bool(fixed)
    jobs = []
    for seed in options.every_seed:
        config = fixed or random_config(seed, constraints, options.settings)
        config = _suited(config, channels, design)
        job = Job(
            *(config, options.sim, seed),
            blocks=options.blocks or default_blocks(config, options.sim, options.random_config),
            tests=tuple(one for one in tests if not is_link(one)),
            channels=tuple(given.values()) or usual_channels(config),
            constraints=constraints,
            sequences=sequences,
            design=design,
            code_coverage=measures,
            waves=options.waves,
            failure_waves=options.waves,
            policy=Policy(attempts=options.attempts),
        )
        jobs += [job] if job.tests else []
        if of_link := tuple(filter(is_link, tests)):
            jobs.append(_for_link(replace(job, tests=of_link), options, list(given.values())))
    for core in (core for job in jobs for core in job.cores):
        if design and core not in design.sources:
            raise SpinalError(f"{options.rtl} has no {design.prefix}_{core}.v")
    plan.knobs += [name for section, name in constraints.given if section == "stimulus"]
    plan.knobs += USERS_KNOBS
    plan.notes += _notes(options, jobs)
    return jobs


def _for_link(job: Job, options: Options, channels: Sequence[Channel]) -> Job:
    """The link's sequences find --channel and --attempts among their constraints."""
    config, given = job.config, dict(job.constraints.given)
    config = replace(config, crc=16) if options.random_config and not config.crc else config
    check_linkable(config)
    if channels:
        given["stimulus", "channel"] = Knob(tuple(channels), (1,) * len(channels))
    attempts = options.attempts or 2
    wanted = sixteenths(attempts if options.link else min(attempts, 16))
    return replace(job, config=config, constraints=Constraints(given, wanted))


def _notes(options: Options, jobs: Sequence[Job]) -> Iterator[str]:
    first, last = jobs[0], jobs[-1]
    if first.design and not first.design.doubt:
        yield _FIRST_RELEASE
    if last.design and is_link(last.tests[0]) and not last.design.insides(last.config):
        yield _PORTS_ALONE
    if last.design and is_link(last.tests[0]) and last.design.older_link:
        yield _OLDER_LINK
    if (options.coverage or options.closure) and not first.code_coverage:
        yield "lines and toggles were not measured, as that takes Verilator and one design"
    if not options.random_config and any(one == "config" for one, _ in first.constraints.given):
        yield "the constraints under [config] were not used, as they are for --random-config"
