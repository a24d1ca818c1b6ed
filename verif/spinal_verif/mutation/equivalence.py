"""Proofs that a mutant gives the same outputs as the core, clock for clock, for every input.

Both start from the all-zero state with a reset, and may be reset again at any clock. The prover is
the ABC inside Yosys.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from spinal_golden.code.config import Config
from spinal_golden.support.cache import cached
from spinal_golden.support.errors import SpinalError
from spinal_rtl.link_ports import SETTINGS, plain_outputs, streams_of
from spinal_verif.mutation.difference import difference, disturbed_registers
from spinal_verif.mutation.graph import graph_bytes, read_graph
from spinal_verif.mutation.mutants import SELECT_BITS, Mutant, Netlist
from spinal_verif.tools.render import render
from spinal_verif.tools.yosys import yosys

_SAME_NEXT_STATE = ("miter -c -n core.aig mutant.aig", "&get", "&fraig -x")
_INDUCTION = ("miter -n core.aig mutant.aig", "&get", "&scl", "&lcorr")
# On more registers than this, ABC's induction does not even show a core equal to itself.
_MOST_REGISTERS = 10_000
# The proofs that ABC's `pdr` finds take it a few seconds. It gives up on the others after 20.
_REACHABILITY = ("read all.aig", "pdr -t -T 20", "write_status result")
_MOST_DISTURBED = 256  # a fault that reaches more registers is not worth those seconds
# A larger RAM is cut out: both cores must give it the same inputs, whatever it answers.
_MOST_WORDS = 32
_GATE = "module gate(input a, b, output y); assign y = a & b; endmodule"
_CONSTANT_ZERO = re.compile(rb"aig \d+ \d+ 0 1 0\n0\n")


def _selected(number: int, name: str) -> list[str]:
    """The ABC commands that tie the select input to one mutant."""
    ties = [f"cof mutant[{bit}] {number >> bit & 1}" for bit in range(SELECT_BITS)]
    return ["read all.aig", "logic", *ties, "strash", f"write {name}"]


class Prover:
    """Holds a core and some of its mutants as one and-inverter graph."""

    def __init__(
        self, config: Config, core: str, netlist: Netlist, mutants: Sequence[Mutant]
    ) -> None:
        observed = render(
            __package__,
            "observed.v",
            core=core,
            streams=streams_of(config, core).values(),
            settings=SETTINGS.get(core, ()),
            others=plain_outputs(config, core),
            select_bits=SELECT_BITS,
        )
        commands = [
            "read_json core.json",
            *(mutant.command for mutant in mutants),
            # Through Verilog, as for the simulator: of two cases that match, the first then wins.
            *("write_verilog -noattr -noparallelcase mutated.v", "design -reset"),
            "read_verilog mutated.v observed.v",
            *("hierarchy -top observed", "proc", "flatten", "opt_clean", "memory_collect"),
            f"expose -evert t:$mem_v2 r:WR_PORTS>0 %i r:SIZE>{_MOST_WORDS} %i",
            "memory_map",
            *("opt_clean", "techmap", "setundef -undriven -zero -init", "opt_expr -keepdc"),
            *("aigmap", "opt_clean", "write_aiger -zinit -symbols all.aig"),
        ]

        def build(folder: Path) -> None:
            (folder / "core.json").write_text(netlist.json, encoding="utf-8")
            (folder / "observed.v").write_text(observed, encoding="utf-8")
            yosys("\n".join(commands), folder)

        self._file = cached("mutant-graph", [netlist.json, observed, *commands], build) / "all.aig"
        self._registers = int(self._file.read_bytes().split(maxsplit=4)[3])

    def proves_quickly(self, mutant: Mutant) -> bool:
        """Say whether the mutant has the core's next state and outputs, in every state."""
        return self._becomes_zero(mutant, _SAME_NEXT_STATE)

    def proves(self, mutant: Mutant) -> bool:
        """Say whether the mutant is proved equivalent. False says nothing either way."""
        return (
            self.proves_quickly(mutant)
            or (self._registers <= _MOST_REGISTERS and self._becomes_zero(mutant, _INDUCTION))
            or self.stays_local(mutant)
        )

    def _becomes_zero(self, mutant: Mutant, method: Sequence[str]) -> bool:
        """Say whether `method` reduces the difference of the two cores to the constant 0."""
        script = [
            *_selected(0, "core.aig"),
            *_selected(mutant.number, "mutant.aig"),
            *(*method, "&w result"),
        ]
        return bool(_CONSTANT_ZERO.match(self._result(mutant, script, self._file.read_bytes())))

    def stays_local(self, mutant: Mutant) -> bool:
        """Say whether the fault is proved to disturb some registers at most, and no output."""
        graph = read_graph(self._file.read_bytes())
        disturbed = disturbed_registers(graph, mutant.number)
        if disturbed.sum() > _MOST_DISTURBED:
            return False
        circuit = graph_bytes(difference(graph, mutant.number, disturbed))
        return self._result(mutant, _REACHABILITY, circuit).startswith(b"snl_UNSAT")

    def _result(self, mutant: Mutant, script: Sequence[str], circuit: bytes) -> bytes:
        """Run ABC on a circuit, which it finds in all.aig, and read the file `result`."""

        def prove(folder: Path) -> None:
            (folder / "all.aig").write_bytes(circuit)
            # Yosys starts ABC only to map some logic, which the script sets aside and hands back.
            lines = "write_blif gate.blif", *script, "read_blif gate.blif"
            (folder / "prove.abc").write_text("\n".join(lines) + "\n")
            (folder / "gate.v").write_text(_GATE)
            try:
                yosys("read_verilog gate.v; simplemap; abc -script prove.abc", folder)
            except SpinalError as error:
                if "call stack exhausted" not in str(error):
                    raise
                (folder / "result").write_text("")  # logic that is too deep for ABC is not proved
            for large in folder.glob("*.aig"):
                large.unlink()

        key = [self._file.parent.name, str(mutant.number), *script]
        return (cached("mutant-proof", key, prove) / "result").read_bytes()
