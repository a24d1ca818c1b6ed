"""The command that simulates a job."""

import sys
from pathlib import Path

from spinal_verif.coverage.code import lines_of_codec
from spinal_verif.model.deadlines import lanes_in_use
from spinal_verif.replay.harness import TOP, Design, harness_files
from spinal_verif.suites.job import Job
from spinal_verif.tools.build import cocotb_program
from spinal_verif.tools.simulators import SIMULATORS

# Below this many symbols scored in a clock, optimising the C++ takes longer than it saves.
_WIDE_DATAPATH = 64
_SHORT_BLOCK = 8  # with longer blocks, the link's tests take millions of clocks
_NETLIST_CHARACTERS = 1_500_000  # so much Verilog is slow to run, but too large for -O1


def simulation_command(job: Job, folder: Path) -> list[str]:
    """Build a job's design unless it is cached, and return the command to run in `folder`."""
    files = harness_files(job.config, design := job.tested, checked=True)
    if job.sim not in SIMULATORS:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        runner = "spinal_verif.regress.cocotb_runner"
        return [sys.executable, "-m", runner, job.sim, str(int(job.waves)), *files]
    if job.sim == "icarus":
        return cocotb_program(job.sim, TOP, files, job.waves, False, "")
    if job.waves or job.code_coverage:
        files = {"codecs.vlt": _without_inner_codecs(design), **files}
    level = _optimisation(job, files)
    command = cocotb_program(job.sim, TOP, files, job.waves, job.code_coverage, level)
    # Registers start at random, so that a missing reset shows. Toggle coverage would count that.
    start = f"+verilator+rand+reset+{0 if job.code_coverage else 2}"
    return [*command, start, f"+verilator+seed+{job.seed % (2**31 - 1) + 1}"]


def _without_inner_codecs(design: Design) -> str:
    """The codecs inside the link cores are covered and traced as cores of their own."""
    return "`verilator_config\n" + "".join(
        f'{what} -file "{core}.v" -lines {lines.start}-{lines.stop - 1}\n'
        for core, source in design.sources.items()
        for lines in lines_of_codec(source)
        for what in ("coverage_off", "tracing_off")
    )


def _optimisation(job: Job, files: dict[str, str]) -> str:
    """The C++ compiler's level. It does not depend on the effort, so a replay needs no build."""
    if sum(map(len, files.values())) >= _NETLIST_CHARACTERS:
        return "-Og"
    is_wide = lanes_in_use(job.config) * job.config.batch >= _WIDE_DATAPATH
    is_long = "sender.v" in files and job.config.block_bytes > _SHORT_BLOCK
    return "-O1" if is_wide or is_long else "-O0"
