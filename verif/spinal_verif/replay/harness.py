"""The top level round both codecs, or round both link cores, and what watches them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from spinal_golden.code.config import Config
from spinal_rtl.link_ports import LINK_CORES, SETTINGS, counters_of, plain_outputs, streams_of
from spinal_rtl.ports import Stream
from spinal_verif.diagnosis.probes import Probe, find_probes
from spinal_verif.replay.contracts import Contract, find_contracts
from spinal_verif.replay.taps import has_taps, path_of, taps_of
from spinal_verif.tools.render import render

TOP = "harness"


@dataclass(frozen=True)
class Design:
    """The Verilog under test."""

    prefix: str
    sources: Mapping[str, str]  # by core
    doubt: bool = True  # False for the first release's decoder, which has no doubt rule
    flattened: bool = False  # by Yosys, which has kept the wires' names
    older_link: bool = False  # its link cores are from before groups, and recover from less

    @staticmethod
    def exported(config: Config, cores: Sequence[str]) -> "Design":
        from spinal_rtl.export import verilog

        return Design("spinal", {core: verilog(config, core) for core in cores})

    def contracts(self, core: str) -> list[Contract]:
        """The checkers on a core's blocks. Those of an older export had other contracts."""
        top = f"{self.prefix}_{core}"
        return [] if self.older_link else find_contracts(self.sources[core], top)

    def insides(self, config: Config) -> bool:
        """Whether these are link cores whose order of events can be tapped."""
        return self.flattened or all(
            has_taps(config, core, self.sources.get(core, ""), f"{self.prefix}_{core}")
            for core in LINK_CORES
        )


def ports_of(config: Config, core: str) -> list[tuple[str, str, int]]:
    """The name, direction and width of each port of any core."""
    ports = [("aclk", "input", 1), ("aresetn", "input", 1)]
    for stream in streams_of(config, core).values():
        along, against = ("input", "output") if stream.is_input else ("output", "input")
        ports += [(f"{stream.name}_tvalid", along, 1), (f"{stream.name}_tready", against, 1)]
        ports += [(f"{stream.name}_{one}", along, bits) for one, bits in stream.payload.items()]
    ports += [(one.name, "input", one.width) for one in SETTINGS.get(core, ())]
    return ports + [(name, "output", width) for name, width in plain_outputs(config, core).items()]


@dataclass(frozen=True)
class Core:
    """One core in the harness."""

    name: str
    streams: list[Stream]
    ports: list[tuple[str, str, int]]
    probes: list[Probe]

    @staticmethod
    def of(config: Config, design: Design, name: str) -> "Core":
        probes = find_probes(design.sources[name], f"{design.prefix}_{name}")
        return Core(name, list(streams_of(config, name).values()), ports_of(config, name), probes)

    @property
    def clock(self) -> str:
        return "sender_aclk" if self.name in LINK_CORES else f"{self.name}_aclk"

    @property
    def logged(self) -> dict[str, str]:
        """The Verilog for each column of the probes' log, by the column's name."""
        ports = {f"ports.{name}": f"{self.name}_{name}" for name, _, _ in self.ports[1:]}
        return ports | {one.name: f"{self.name}.{one.instance}.{one.port}" for one in self.probes}


def harness_files(config: Config, design: Design, checked: bool = False) -> dict[str, str]:
    """The harness and the design, by file name. `checked` holds its blocks to their contracts."""
    harness = render(
        __package__,
        "harness.v",
        cores=[Core.of(config, design, name) for name in design.sources],
        prefix=design.prefix,
        contracts={core: design.contracts(core) for core in design.sources if checked},
        taps=taps_of(config) if design.insides(config) else {},
        path_of=path_of,
        counters={core: counters_of(config, core) for core in LINK_CORES},
        statistics="" if design.flattened else "u_statistics.",
    )
    return {f"{TOP}.v": harness} | {f"{core}.v": text for core, text in design.sources.items()}
