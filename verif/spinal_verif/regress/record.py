"""Turning a job's result into stored results, and into the files that show its failures."""

import gzip
import io
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from spinal_golden.support.files import whole_file
from spinal_verif.coverage.bins import Hits, merge, no_hits, users_hits
from spinal_verif.coverage.link_bins import link_hits
from spinal_verif.coverage.results import Case, Problem, Results, packed
from spinal_verif.diagnosis.finding import Finding
from spinal_verif.diagnosis.waves import fst, save_file
from spinal_verif.regress.job import Evidence, Job, Result, Verdict
from spinal_verif.regress.merge import all_reached
from spinal_verif.regress.options import Options
from spinal_verif.suites.job import is_link, test_names


def _diagnosis(finding: Finding) -> dict[str, Any]:
    return {
        "suspect": finding.suspect,
        "module": finding.module,
        "difference": finding.what,
        "step": finding.step,
        "replay_ns": finding.time_ns,
        "rtl": list(finding.rtl),
        "golden": list(finding.golden),
    }


def _problem(options: Options, job: Job, verdict: Verdict) -> Problem | None:
    if not verdict.failure:
        return None
    replay = options.replay(job, verdict.test)
    problem = Problem(verdict.failure, replay, verdict.time_ns, flags=options.stored())
    if not (evidence := verdict.evidence):
        return problem
    path, finding = options.block_file(job, verdict.test), evidence.finding
    if finding is None:
        explanation = ["no level is named, as the modules of this design cannot be watched"]
    else:
        explanation = [finding.blame] if is_link(verdict.test) else finding.lines()
    if not (evidence.alone or is_link(verdict.test)):
        explanation.append("the block fails only among the others of its test")
    return replace(
        problem,
        level=finding.level if finding else None,
        block_file=str(path),
        block_replay=options.replay_block(path),
        diagnosis=_diagnosis(finding) if finding else None,
        explanation=explanation,
    )


def _every_bin(job: Job) -> Hits:
    """The bins of a job's bench, each at 0, whether or not its tests could reach them."""
    if not is_link(job.tests[0]):
        return merge([no_hits(job.config), *(users_hits(core, Counter()) for core in job.cores)])
    insides = job.design is None or job.design.insides(job.config)
    older = bool(job.design and job.design.older_link)
    return link_hits(job.config, insides, Counter(), older) | users_hits("link", Counter())


def results_of(options: Options, job: Job, result: Result, knobs: list[str]) -> Results:
    places = {name: at for at, name in enumerate(test_names())}
    results = Results(
        simulators=[f"{job.sim} {result.version}"] if result.version else [],
        cases=[
            Case(
                *(one.test, job.seed, job.sim, places.get(one.test, 0), one.seconds),
                *(one.tally.clocks, one.tally.counts, one.tally.links, _problem(options, job, one)),
            )
            for one in result.verdicts
        ],
        draws={
            name: sum(one.tally.draws.get(name, 0) for one in result.verdicts) for name in knobs
        },
        # A test that failed proves nothing about the bins that it reached.
        hits=merge(
            [_every_bin(job), *(one.tally.hits for one in result.verdicts if not one.failure)]
        ),
        code_hits=result.code_hits,
        sources={core: packed(text) for core, text in result.sources.items()},
    )
    results.add_design(job.config, result.digests, *[job.seed] * options.random_config)
    results.reached[str(job.seed)] = all_reached(results)
    return results


def _failure_files(options: Options, job: Job, test: str, found: Evidence) -> dict[Path, bytes]:
    """A failure's block file, and if they were asked for, its waveform and GTKWave's view of it."""
    files, stem = {}, options.out / f"seed-{job.seed}-{test}"
    if not options.block:
        rerun = None if found.alone else options.rerun(job, test, found.place)
        files[options.block_file(job, test)] = replace(found.block, rerun=rerun).text().encode()
    if found.log:
        # Just before the edge, where the wrong value still stands.
        marker = (found.finding.time_ns if found.finding else found.log.times[-1]) - 1
        dump = Path(f"{stem}.fst")
        files[dump] = fst(found.log)
        files[Path(f"{stem}.gtkw")] = save_file(found.log, dump.absolute(), marker).encode()
    return files


def keep_evidence(options: Options, job: Job, result: Result, name: str) -> list[Path]:
    """Write each failure's files, and as `name`, a failed job's log and the run's waveform."""
    files = {}
    if result.log and any(verdict.failure for verdict in result.verdicts):
        files[options.out / f"{name}.log"] = result.log.encode()
    if result.waves:
        files[options.out / f"{name}.vcd"] = result.waves
    for verdict in result.verdicts:
        if verdict.evidence:
            files |= _failure_files(options, job, verdict.test, verdict.evidence)
    for path, data in files.items():
        with whole_file(path) as scratch, scratch.open("wb") as target:
            source = io.BytesIO(data)
            shutil.copyfileobj(
                gzip.GzipFile(fileobj=source) if data is result.waves else source, target
            )
    return list(files)
