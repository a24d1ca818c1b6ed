"""The top level that the regression simulates: both cores, and what watches them."""

from dataclasses import dataclass

from spinal_golden.code.config import Config
from spinal_rtl.ports import CORES, Stream
from spinal_verif.diagnosis.probes import Probe, find_probes
from spinal_verif.regress.job import Design
from spinal_verif.tools.render import render

TOP = "harness"


@dataclass(frozen=True)
class Core:
    """One core in the harness."""

    name: str
    streams: list[Stream]
    probes: list[Probe]

    @staticmethod
    def of(config: Config, design: Design, name: str) -> "Core":
        probes = find_probes(design.sources[name], f"{design.prefix}_{name}")
        return Core(name, list(CORES[name](config).values()), probes)

    @property
    def ports(self) -> list[tuple[str, str, int]]:
        """The name, direction and width of each port."""
        ports = [("aclk", "input", 1), ("aresetn", "input", 1)]
        for stream in self.streams:
            along, against = ("input", "output") if stream.is_input else ("output", "input")
            ports += [(f"{stream.name}_tvalid", along, 1), (f"{stream.name}_tready", against, 1)]
            ports += [(f"{stream.name}_{one}", along, bits) for one, bits in stream.payload.items()]
        return ports

    @property
    def logged(self) -> dict[str, str]:
        """The Verilog for each column of the probes' log, by the column's name."""
        ports = {f"ports.{name}": f"{self.name}_{name}" for name, _, _ in self.ports[1:]}
        return ports | {one.name: f"{self.name}.{one.instance}.{one.port}" for one in self.probes}


def harness(config: Config, design: Design) -> str:
    cores = [Core.of(config, design, name) for name in CORES]
    return render(__package__, "harness.v", cores=cores, prefix=design.prefix)
