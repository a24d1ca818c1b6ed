"""Run a regression's jobs, here or on a cluster, and write its reports."""

import time
from dataclasses import replace
from pathlib import Path

from spinal_golden.support.cache import cache_root
from spinal_golden.support.cluster import cores, open_cluster
from spinal_golden.support.errors import SpinalError
from spinal_golden.support.extras import require_installed
from spinal_golden.support.files import check_output, whole_file, write_text
from spinal_golden.support.plotting import require_matplotlib
from spinal_golden.support.progress import progress_bar
from spinal_verif.coverage.code import code_coverage
from spinal_verif.diagnosis.waves import fst, save_file
from spinal_verif.regress.build import design_of
from spinal_verif.regress.investigate import run_job
from spinal_verif.regress.job import Evidence, Job, Result
from spinal_verif.regress.junit import junit
from spinal_verif.regress.link_job import run_link_job
from spinal_verif.regress.options import Options, plan_jobs
from spinal_verif.regress.report import html_report
from spinal_verif.regress.summary import Summary
from spinal_verif.tools.simulators import check_build_folder, find_simulator

_REPORTS = {"results.xml": junit, "report.html": html_report}


def regress(options: Options) -> Summary:
    """Run every seed. A failed test is a result; bad input or a missing tool is a `SpinalError`."""
    start, jobs, summary = time.monotonic(), plan_jobs(options), Summary(options)
    for module in "cocotb_bus", "cocotbext.axi":
        require_installed(module, "verif")
    require_matplotlib("verif")
    workers = options.workers
    if options.scheduler is None:
        find_simulator(options.sim)
        if options.sim == "verilator":
            check_build_folder(cache_root())
        workers = min(workers or cores(), len(jobs))
    with (
        open_cluster(options.scheduler, workers) as cluster,
        progress_bar(True, len(jobs), "seed") as bar,
    ):
        _clear_reports(options)
        for job, result in cluster.map(run_link_job if options.link else run_job, jobs):
            bar.update()
            summary.add(job, result)
            summary.files += map(str, _keep_evidence(options, job, result))
    if jobs[0].code_coverage:
        sources = design_of(jobs[0]).sources if summary.code_hits else {}
        summary.code = code_coverage(summary.code_hits, jobs[0].config, sources)
    summary.seconds = time.monotonic() - start
    summary.files[:0] = [str(options.out / name) for name in _REPORTS]
    for name, write in _REPORTS.items():
        write_text(options.out / name, write(summary))
    return summary


def _clear_reports(options: Options) -> None:
    """A run that is cut short must not leave an earlier run's verdict to be read as its own."""
    for name in _REPORTS:
        check_output(
            options.out / name,
            options.config,
            options.constraints,
            options.block,
            *options.sequences,
        )
        try:
            options.out.mkdir(parents=True, exist_ok=True)
            (options.out / name).unlink(missing_ok=True)
        except OSError as error:
            raise SpinalError(f"cannot write in {options.out}: {error.strerror}") from error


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


def _keep_evidence(options: Options, job: Job, result: Result) -> list[Path]:
    """Write a failed job's log and each failure's files, and the waveform if one was asked for."""
    failed = any(verdict.failure for verdict in result.verdicts)
    files = {"log": result.log.encode() if failed else b"", "vcd": result.waves}
    paths = {options.out / f"seed-{job.seed}.{kind}": data for kind, data in files.items() if data}
    for verdict in result.verdicts:
        if verdict.evidence:
            paths |= _failure_files(options, job, verdict.test, verdict.evidence)
    for path, data in paths.items():
        with whole_file(path) as scratch:
            scratch.write_bytes(data)
    return list(paths)
