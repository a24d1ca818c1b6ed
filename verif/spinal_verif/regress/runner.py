"""Run a regression's jobs, here or on a cluster, and write its reports."""

import sys
import threading
import time
from collections import Counter
from dataclasses import replace
from functools import partial

from spinal_golden.support.cache import borrowing, cache_root
from spinal_golden.support.cluster import cores, open_cluster
from spinal_golden.support.extras import require_installed
from spinal_golden.support.plotting import require_matplotlib
from spinal_verif.coverage.results import Results, digest_of
from spinal_verif.regress.investigate import run_job
from spinal_verif.regress.job import Job, Result, Verdict
from spinal_verif.regress.merge import Merger
from spinal_verif.regress.options import Options
from spinal_verif.regress.outputs import clear_outputs, write_outputs
from spinal_verif.regress.plan import Plan, make_plan
from spinal_verif.regress.record import keep_evidence, results_of
from spinal_verif.regress.simulate import LISTENER, simulate
from spinal_verif.regress.summary import Summary
from spinal_verif.suites.job import is_link
from spinal_verif.tools.simulators import check_build_folder, simulator_version

_NOT_RUN = "a test did not run: the regression was interrupted"


def _run_link_job(job: Job) -> Result:
    """For a failure's waveform, run its test again, and log the last few thousand clocks."""
    with borrowing():
        result = simulate(job)
        places = {one.test: one.evidence.place for one in result.verdicts if one.evidence}
        if not (places and job.failure_waves) or job.watched:
            return result
        again = replace(job, tests=tuple(places), watched=places, waves=False, code_coverage=False)
        logged = {one.test: one.evidence for one in simulate(again).verdicts}
    verdicts = [
        replace(one, evidence=logged.get(one.test) or one.evidence) for one in result.verdicts
    ]
    return replace(result, verdicts=verdicts)


def _task(numbered: tuple[int, Job], progress: "_Progress | None" = None) -> Result:
    """What a thread or a Dask worker runs."""
    number, job = numbered
    LISTENER.set(partial(progress.hear, number) if progress else None)
    return _run_link_job(job) if is_link(job.tests[0]) else run_job(job)


class _Progress:
    """Shows each test as it ends, and keeps its verdict until its job has ended too."""

    def __init__(self, plan: Plan) -> None:
        self._jobs, self._lock = [job for _, job in plan.jobs], threading.Lock()
        self._done, self._tests = 0, sum(len(job.tests) for job in self._jobs)
        self.unfinished: dict[int, dict[str, Verdict]] = {at: {} for at in range(len(self._jobs))}

    def hear(self, number: int, verdict: Verdict) -> None:
        with self._lock:
            if verdict.test not in self.unfinished[number]:
                self.unfinished[number][verdict.test] = verdict
                self._done += 1
                word, seed = "FAIL" if verdict.failure else "pass", self._jobs[number].seed
                line = f"{word} {verdict.test}, seed {seed}, {verdict.seconds:.1f} s"
                print(f"[{self._done}/{self._tests}] {line}", file=sys.stderr, flush=True)


def _file_names(plan: Plan) -> list[str]:
    """A name for each job's log and waveform: its seed's, and more if the seed has several."""
    jobs = [job for _, job in plan.jobs]
    of_seed = Counter(job.seed for job in jobs)
    of_bench = Counter((job.seed, *job.cores) for job in jobs)

    def ending(job: Job) -> str:
        if of_bench[job.seed, *job.cores] > 1:
            return f"-{job.tests[0]}"
        return "-link" * (of_seed[job.seed] > 1 and is_link(job.tests[0]))

    return [f"seed-{job.seed}{ending(job)}" for job in jobs]


def _opening(options: Options, plan: Plan) -> Results:
    """What is known before any test has run."""
    results = Results(parts=[plan.part], notes=plan.notes, draws=dict.fromkeys(plan.knobs, 0))
    for some, job in plan.jobs[:1]:
        sources = job.design.sources if job.design else {}
        digests = {core: digest_of(text) for core, text in sources.items()}
        results.add_design(job.config, digests, *[job.seed] * some.random_config)
    if not plan.jobs:
        results.add_design(plan.config, {}, *options.every_seed[: options.random_config])
    return results


def regress(options: Options) -> Summary:
    """Run every seed. A failed test is a result; bad input or a missing tool is a `SpinalError`."""
    start, plan, merger = time.monotonic(), make_plan(options), Merger()
    if options.failed and not plan.jobs and not options.shard:
        return Summary(Results(notes=[f"nothing failed in {options.failed}"]), may_be_empty=True)
    for module in "cocotb_bus", "cocotbext.axi":
        require_installed(module, "verif")
    require_matplotlib("verif")
    workers, progress, names = options.workers, _Progress(plan), _file_names(plan)
    files: list[str] = []
    task = _task if options.scheduler else partial(_task, progress=progress)
    if options.scheduler is None:
        for sim in {job.sim for _, job in plan.jobs}:
            simulator_version(sim)
            if sim == "verilator":
                check_build_folder(cache_root())
        workers = workers or cores()

    def keep(number: int, result: Result) -> None:
        some, job = plan.jobs[number]
        files.extend(map(str, keep_evidence(some, job, result, names[number])))
        merger.add(results_of(some, job, result, plan.knobs))
        del progress.unfinished[number]

    def summed() -> Summary:
        results = replace(merger.total(), seconds=time.monotonic() - start)
        summary = Summary(results, sorted(files), options.closure, bool(options.shard))
        write_outputs(summary, options.out, options.coverage or options.closure)
        return summary

    merger.add(_opening(options, plan))
    inputs = options.config, options.constraints, options.block, *options.sequences
    try:
        with open_cluster(options.scheduler, workers, threads=True) as cluster:
            clear_outputs(options.out, *inputs)
            for (number, _), result in cluster.map(task, enumerate(job for _, job in plan.jobs)):
                for verdict in result.verdicts:
                    progress.hear(number, verdict)
                keep(number, result)
    except KeyboardInterrupt:
        for number, heard in list(progress.unfinished.items()):
            tests = plan.jobs[number][1].tests
            keep(number, Result([heard.get(one) or Verdict(one, _NOT_RUN) for one in tests], ""))
        summed()
        raise
    return summed()
