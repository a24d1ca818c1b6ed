"""The kinds of run that make up a step. Each knows its commands, and the Verilog they test."""

import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from spinal_cli.commands.mutate import designs_of
from spinal_cli.commands.regress import options_of
from spinal_cli.parser import parse
from spinal_golden.code.config import Config
from spinal_golden.code.config_file import load_config
from spinal_rtl.export import verilog
from spinal_rtl.link_ports import LINK_CORES
from spinal_rtl.ports import CORES
from spinal_verif.formal import myhdl_proof
from spinal_verif.formal.proofs import all_proofs
from spinal_verif.regress.plan import plan_jobs

OUT = "$OUT"  # in a command, the run's own folder


@dataclass(frozen=True)
class Run:
    """Commands for one core, of which the last prints the counts."""

    name: str
    commands: tuple[str, ...]
    verilog: Callable[[], Iterable[str]]


def _exported(configs: Iterable[Config], cores: Iterable[str]) -> Iterator[str]:
    for config in configs:
        yield from (verilog(config, core) for core in cores if core in CORES or config.crc)


def _named(designs: Sequence[str], cores: Iterable[str] = (*CORES, *LINK_CORES)) -> Iterator[str]:
    return _exported(map(load_config, designs), cores)


def regress(name: str, flags: str) -> Run:
    def tested() -> Iterator[str]:
        jobs = plan_jobs(options_of(parse(["regress", *shlex.split(flags)])))
        for config, cores in dict.fromkeys((job.config, tuple(job.cores)) for job in jobs):
            yield from _exported([config], cores)

    return Run(name, (f"spinal regress {flags} --workers 1 --out {OUT} --json",), tested)


def netlist(name: str, design: str, target: str, cores: Iterable[str], flags: str) -> Run:
    """Map some cores of a design to an FPGA's cells, and regress those."""
    synth = f"spinal synth --config {design} --target {target} --no-route --out {OUT}/gates"
    commands = (
        *(f"{synth} --core {core}" for core in cores),
        f"spinal regress --rtl {OUT}/gates/netlist {flags} --workers 1 --out {OUT} --json",
    )
    return Run(name, commands, partial(_named, [design], cores))


def proofs() -> Iterator[Run]:
    designs = {proof.name: lambda proof=proof: [proof.design()] for proof in all_proofs()}
    designs[myhdl_proof.MYHDL] = partial(_exported, myhdl_proof.CONFIGS, [*CORES, *LINK_CORES])
    for name, design in designs.items():
        yield Run(name, (f"spinal formal --proof {name} --out {OUT} --json",), design)


def mutants(name: str, flags: str) -> Run:
    """One sample of mutants. The goal is for all samples together."""

    def mutated() -> Iterator[str]:
        args = parse(["mutate", *shlex.split(flags)])
        return _exported(filter(None, designs_of(args)), LINK_CORES if args.link else CORES)

    return Run(name, (f"spinal mutate {flags} --goal 0 --json",), mutated)


def soak(name: str, design: str, flags: str) -> Run:
    command = f"spinal soak --config {design} {flags} --json"
    return Run(name, (command,), partial(_named, [design], CORES))


def script(name: str, command: str, designs: Sequence[str]) -> Run:
    """Any other command, which works on the cores of these presets."""
    return Run(name, (command,), partial(_named, designs))
