"""Running a job, and then narrowing each failure down to a block, a level and a module.

A failing block is replayed in ever fuller forms until the failure comes back: as one burst, as it
was sent but with stalls, and at last within its whole test. Each form is one simulation for all of
the job's failures.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

from spinal_golden.support.cache import borrowing
from spinal_verif.diagnosis.block_file import BlockFile
from spinal_verif.diagnosis.diagnose import NO_WRONG_OUTPUT, is_wrong_output
from spinal_verif.regress.job import Evidence, Job, Result, Verdict
from spinal_verif.regress.simulate import simulate
from spinal_verif.replay.contracts import read_breach

_STALL_PERCENT = 75


def _one_burst(block: BlockFile) -> BlockFile:
    """Drop a decoder's earlier attempts, which leave nothing behind but their symbols."""
    if block.core == "encoder":
        return block
    earlier = (beat._replace(tlast=0) for beat in block.beats[:-1])
    return replace(block, beats=(*earlier, *block.beats[-1:]))


def _stalled(block: BlockFile) -> BlockFile:
    return replace(block, stall=_STALL_PERCENT)


def _failing(job: Job) -> dict[str, Evidence]:
    """Simulate, and return the evidence of the tests that failed."""
    return {one.test: one.evidence for one in simulate(job).verdicts if one.evidence}


def _investigate(job: Job, suspects: Mapping[str, Evidence]) -> dict[str, Evidence]:
    found: dict[str, Evidence] = {}
    form: Callable[[BlockFile], BlockFile]
    for form in _one_burst, _stalled:
        if left := {test: form(one.block) for test, one in suspects.items() if test not in found}:
            again = _failing(replace(job, tests=tuple(left), replays=left))
            found |= {
                test: replace(one, block=replace(left[test], message=one.block.message))
                for test, one in again.items()
            }
    if places := {test: one.place for test, one in suspects.items() if test not in found}:
        again = _failing(replace(job, tests=tuple(places), watched=places))
        found |= {test: replace(again.get(test, suspects[test]), alone=False) for test in places}
    return found


def run_job(job: Job) -> Result:
    """Build, simulate and investigate. This is the task that a Dask worker runs."""
    with borrowing():
        result = simulate(job)
        suspects = {one.test: one.evidence for one in result.verdicts if one.evidence}
        if not suspects or job.replays or job.watched:
            return result
        found = _investigate(job, suspects)

    def explained(verdict: Verdict) -> Verdict:
        evidence = found.get(verdict.test)
        # A replay may fail in another way than its test did.
        failure = verdict.failure or ""
        if evidence and evidence.finding and not (is_wrong_output(failure) or read_breach(failure)):
            evidence = replace(evidence, finding=evidence.finding.cleared(NO_WRONG_OUTPUT))
        return replace(verdict, evidence=evidence)

    return replace(result, verdicts=list(map(explained, result.verdicts)))
