"""Gathering what one simulation left behind about a failed test."""

from dataclasses import replace
from pathlib import Path

from spinal_verif.diagnosis.block_file import BlockFile
from spinal_verif.diagnosis.diagnose import diagnose
from spinal_verif.diagnosis.finding import Finding
from spinal_verif.diagnosis.probes import Log, read_log
from spinal_verif.regress.job import Evidence, Job, Verdict
from spinal_verif.replay.contracts import read_breach
from spinal_verif.replay.harness import Core
from spinal_verif.suites.job import is_link

_WAVE_CLOCKS = 4000, 1000  # a waveform shows so many before the first difference, and after it


def with_evidence(job: Job, folder: Path, verdict: Verdict) -> Verdict:
    """Add the failing block to a verdict, and if the test was logged, what the log shows."""
    suspects, span = verdict.tally.suspects, verdict.tally.span_ns
    if verdict.failure and span and is_link(verdict.test):
        return replace(verdict, evidence=_of_link(job, folder, verdict, span))
    if not (verdict.failure and suspects and span):
        return verdict
    # A check names its core first. In the closed loop, any other failure is put to the decoder.
    named = verdict.failure.removeprefix("the ")
    name = next((core for core in suspects if named.startswith(core)), min(suspects))
    beats, place = suspects[name]
    block = BlockFile(job.config, name, tuple(beats), job.seed, message=verdict.failure)
    evidence, path = (
        Evidence(block, place, verdict.test not in job.watched),
        folder / f"{name}.probes",
    )
    if path.exists():
        core = Core.of(job.config, job.tested, name)
        if log := read_log(path, core.logged, *span):
            finding = _of_breach(job, verdict.failure) or diagnose(block, log, core.probes)
            shown = log.around(finding.time_ns if finding else log.times[-1], *_WAVE_CLOCKS)
            evidence = replace(evidence, finding=finding, log=shown if job.failure_waves else None)
    return replace(verdict, evidence=evidence)


def _of_breach(job: Job, failure: str) -> Finding | None:
    """A broken contract needs no search: its checker watches one instance."""
    if not (breach := read_breach(failure)):
        return None
    core, instance, time_ns = breach
    modules = {one.instance: one.module for one in Core.of(job.config, job.tested, core).probes}
    what = failure.partition(": ")[0]
    return Finding(instance.removeprefix("u_"), what, time_ns, module=modules[instance])


def _of_link(job: Job, folder: Path, verdict: Verdict, span: tuple[int, int]) -> Evidence:
    """A link's failure needs its whole test. The check that fired knows where the fault may lie."""
    message, start = verdict.failure or "", max(0, verdict.tally.clocks - _WAVE_CLOCKS[0])
    name, instances = verdict.tally.blamed or ("", ())
    cores = {one: Core.of(job.config, job.tested, one) for one in job.cores}
    why = "this check does not tell one module from another"
    if instances:
        why = f"the wrong value came through the {name}'s {', '.join(instances)}"
    finding = Finding(None, message.partition(": ")[2], span[1] - span[0], unknown=why)
    if len(instances) == 1:
        module = {probe.instance: probe.module for probe in cores[name].probes}.get(instances[0])
        finding = replace(finding, suspect=instances[0].removeprefix("u_"), module=module)
    finding = _of_breach(job, message) or finding
    logs = {
        one: read_log(path, core.logged, *span)
        for one, core in cores.items()
        if (path := folder / f"{one}.probes").exists() and job.failure_waves
    }
    block = BlockFile(job.config, "link", (), job.seed, message=message)
    return Evidence(block, str(start), False, finding, _side_by_side(logs))


def _side_by_side(logs: dict[str, Log]) -> Log | None:
    if not (logs and all(logs.values())):
        return None
    names = [f"{core}_{name}" for core, log in logs.items() for name in log.names]
    rows = [
        [*first, *second]
        for first, second in zip(*(log.rows for log in logs.values()), strict=False)
    ]
    return Log(names, logs["sender"].times[: len(rows)], rows)
