"""Proofs that a mutant gives the same outputs as the core, clock for clock, for every input.

Both start from the all-zero state with a reset, and may be reset again at any clock. The prover is
the ABC inside Yosys, and a proof is complete when the difference has become the constant 0.
"""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from spinal_golden.code.config import Config
from spinal_golden.support.cache import cached
from spinal_rtl.link_ports import LINK_CORES, SETTINGS, plain_outputs
from spinal_rtl.ports import CORES
from spinal_verif.mutation.mutants import SELECT_BITS, Mutant, Netlist
from spinal_verif.tools.render import render
from spinal_verif.tools.yosys import yosys

_SAME_NEXT_STATE = ("miter -c -n core.aig mutant.aig", "&get", "&fraig -x")
_INDUCTION = ("miter -n core.aig mutant.aig", "&get", "&scl", "&lcorr")
# On more registers than this, ABC's induction does not even show a core equal to itself.
_MOST_REGISTERS = 10_000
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
            streams=(CORES | LINK_CORES)[core](config).values(),
            settings=SETTINGS.get(core, ()),
            others=plain_outputs(core),
            select_bits=SELECT_BITS,
        )
        commands = [
            "read_rtlil core.il",
            *(mutant.command for mutant in mutants),
            # Through Verilog, as for the simulator: of two cases that match, the first then wins.
            *("write_verilog -noattr -noparallelcase mutated.v", "design -reset"),
            "read_verilog mutated.v observed.v",
            *("hierarchy -top observed", "proc -norom", "flatten", "memory_collect", "memory_map"),
            *("opt_clean", "techmap", "setundef -undriven -zero -init", "opt_expr -keepdc"),
            *("aigmap", "opt_clean", "write_aiger -zinit -symbols all.aig"),
        ]

        def build(folder: Path) -> None:
            (folder / "core.il").write_text(netlist.rtlil, encoding="utf-8")
            (folder / "observed.v").write_text(observed, encoding="utf-8")
            yosys("\n".join(commands), folder)

        self._graph = cached("mutant-graph", [netlist.rtlil, observed, *commands], build)
        self._registers = int((self._graph / "all.aig").read_bytes().split(maxsplit=4)[3])

    def proves(self, mutant: Mutant) -> bool:
        """Say whether the mutant is proved equivalent. False says nothing either way."""
        return self._shows(mutant, _SAME_NEXT_STATE) or (
            self._registers <= _MOST_REGISTERS and self._shows(mutant, _INDUCTION)
        )

    def _shows(self, mutant: Mutant, method: Sequence[str]) -> bool:
        script = [
            "write_blif gate.blif",
            *_selected(0, "core.aig"),
            *_selected(mutant.number, "mutant.aig"),
            *(*method, "&w difference.aig"),
            "read_blif gate.blif",
        ]

        def prove(folder: Path) -> None:
            shutil.copy(self._graph / "all.aig", folder)
            (folder / "prove.abc").write_text("\n".join(script) + "\n")
            # Yosys starts ABC only to map some logic, which the script sets aside and hands back.
            (folder / "gate.v").write_text(_GATE)
            yosys("read_verilog gate.v; simplemap; abc -script prove.abc", folder)
            for name in "all.aig", "core.aig", "mutant.aig":
                (folder / name).unlink()

        folder = cached("mutant-proof", [self._graph.name, *script], prove)
        return bool(_CONSTANT_ZERO.match((folder / "difference.aig").read_bytes()))
