"""Gathering what one simulation left behind about a failed test."""

from dataclasses import replace
from pathlib import Path

from spinal_verif.diagnosis.block_file import BlockFile
from spinal_verif.diagnosis.diagnose import diagnose
from spinal_verif.diagnosis.probes import read_log
from spinal_verif.regress.build import design_of
from spinal_verif.regress.harness import Core
from spinal_verif.regress.job import Evidence, Job, Verdict

_WAVE_CLOCKS = 4000, 1000  # a waveform shows so many before the first difference, and after it


def with_evidence(job: Job, folder: Path, verdict: Verdict) -> Verdict:
    """Add the failing block to a verdict, and if the test was logged, what the log shows."""
    suspects, span = verdict.tally.suspects, verdict.tally.span_ns
    if not (verdict.failure and suspects and span):
        return verdict
    # A check names its core first. In the closed loop, any other failure is put to the decoder.
    name = next((core for core in suspects if verdict.failure.startswith(core)), min(suspects))
    beats, place = suspects[name]
    block = BlockFile(job.config, name, tuple(beats), job.seed, message=verdict.failure)
    evidence, path = (
        Evidence(block, place, verdict.test not in job.watched),
        folder / f"{name}.probes",
    )
    if path.exists():
        core = Core.of(job.config, design_of(job), name)
        if log := read_log(path, core.logged, *span):
            finding = diagnose(block, log, core.probes)
            shown = log.around(finding.time_ns if finding else log.times[-1], *_WAVE_CLOCKS)
            evidence = replace(evidence, finding=finding, log=shown if job.failure_waves else None)
    return replace(verdict, evidence=evidence)
