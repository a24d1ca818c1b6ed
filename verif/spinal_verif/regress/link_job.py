"""Running one job of `spinal regress --link`: the link cores' tests, each in its own simulator."""

import time

from spinal_golden.support.cache import borrowing
from spinal_golden.support.errors import SettingError, SpinalError
from spinal_verif.link.bins import hits_of
from spinal_verif.link.pair import LinkFailure, build_pair
from spinal_verif.link.tests import run_test
from spinal_verif.regress.job import Job, Result, Tally, Verdict
from spinal_verif.tools.simulators import find_simulator


def _verdict(job: Job, command: list[str], test: str) -> Verdict:
    start = time.monotonic()
    try:
        trial = run_test(job.config, command, test, job.seed, job.blocks)
    except LinkFailure as failure:
        return Verdict(test, str(failure), time.monotonic() - start)
    counts = {board.core: {"beats": board.compared} for board in (trial.sender, trial.receiver)}
    counts["decoder"] = {"blocks": trial.decoded, "attempts": trial.attempts}
    tally = Tally(counts, trial.pair.clock, hits_of(job.config, trial.samples))
    return Verdict(test, None, time.monotonic() - start, tally)


def run_link_job(job: Job) -> Result:
    """Build and simulate. This is the task that a Dask worker runs."""
    version = find_simulator(job.sim).version
    sources, prefix = (job.design.sources, job.design.prefix) if job.design else (None, "spinal")
    with borrowing():
        try:
            command = build_pair(job.config, job.sim, sources, prefix)
        except SpinalError as error:
            # A user's Verilog that does not compile is bad input. Ours is a failed test.
            if job.design or isinstance(error, SettingError):
                raise
            return Result([Verdict(job.tests[0], f"the design did not build: {error}")], version)
        return Result([_verdict(job, command, test) for test in job.tests], version)
