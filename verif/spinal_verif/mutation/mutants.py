"""Seeded faults from Yosys's `mutate`, all in one netlist behind a select input."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from spinal_golden.support.cache import cached
from spinal_golden.support.errors import SpinalError
from spinal_verif.tools.yosys import tool_version, yosys

SELECT_BITS = 12
# A fault on a clock, or on a memory port's constant settings, is not one of logic.
_NOT_LOGIC = re.compile(r"-port CLK |-cell \S*\$memrd\S* -port (EN|ARST|SRST) ")
_SELECT = """\
  reg [{high}:0] chosen_mutant;
  initial if (!$value$plusargs("mutant=%d", chosen_mutant)) chosen_mutant = 0;
  assign mutant = chosen_mutant;
endmodule
"""


@dataclass(frozen=True)
class Mutant:
    """One fault. Number 0 selects none."""

    number: int
    options: str  # of Yosys's `mutate`

    def option(self, name: str) -> str:
        found = re.search(rf"-{name} (\S+)", self.options)
        return found[1] if found else ""

    @property
    def command(self) -> str:
        return f"mutate -ctrl mutant {SELECT_BITS} {self.number} {self.options}"

    def describe(self, source: str) -> str:
        """Name the fault, and the instance and the Verilog that it lies in."""
        cell = re.search(r"([a-z][a-z_]+)\$\d+[^$]*$", self.option("cell"))
        port = f"{self.option('port')}[{self.option('portbit')}]"
        text = f"{self.option('mode')} on {port} of {cell[1] if cell else 'a memory'}"
        if path := re.findall(r"\bu_\w+", self.option("cell")):
            text += f" in {'.'.join(path)}"
        if wire := self.option("wire"):
            text += f", wire {wire}[{self.option('wirebit')}]"
        if lines := list(map(int, re.findall(r"core\.v:([1-9]\d*)", self.options))):
            # The lines are those of the wire's declaration, the cell, and the instances above it.
            texts = source.splitlines()
            end = texts.index("endmodule", min(lines))
            line = max(one for one in lines if one <= end)
            text += f", line {line}: {texts[line - 1].strip()[:120]}"
        return text


@dataclass(frozen=True)
class Netlist:
    """A core as Yosys's cells, with the faults drawn for it."""

    rtlil: str
    mutants: list[Mutant]

    def verilog(self, mutants: Sequence[Mutant]) -> str:
        """The core with these faults in it. The plusarg `+mutant=N` switches one on."""
        commands = [
            "read_rtlil core.il",
            *(mutant.command for mutant in mutants),
            "delete -port w:mutant",
            "opt_clean",
            "write_verilog -noattr -noparallelcase mutated.v",
        ]

        def build(folder: Path) -> None:
            (folder / "core.il").write_text(self.rtlil, encoding="utf-8")
            yosys("\n".join(commands), folder)

        text = (cached("mutated", [self.rtlil, *commands], build) / "mutated.v").read_text()
        return text.removesuffix("endmodule\n") + _SELECT.format(high=SELECT_BITS - 1)


def draw_mutants(source: str, count: int, seed: int, outside: str = "") -> Netlist:
    """Draw `count` faults, spread evenly over a core's wires and source lines.

    None lies in the instance that `outside` names.
    """
    cells = f" c:* c:*{outside}.* %d w:* %u" if outside else ""
    commands = [
        "read_verilog core.v",
        "hierarchy -auto-top",
        "proc -norom",
        "flatten",
        "opt -keepdc -nodffe -nosdff",
        "wreduce -keepdc",
        "opt_clean",
        "write_rtlil core.il",
        f"mutate -list {2 * count + 16} -seed {seed % 2**31} -o list.ys{cells}",
    ]

    def build(folder: Path) -> None:
        (folder / "core.v").write_text(source, encoding="utf-8")
        yosys("\n".join(commands), folder)

    folder = cached("mutants", [tool_version("yosys"), source, *commands], build)
    lines = (folder / "list.ys").read_text().splitlines()
    faults = [line.removeprefix("mutate ") for line in lines if not _NOT_LOGIC.search(line)]
    if outside:  # a cell that Yosys has made names no instance, so it may lie in that one
        faults = [fault for fault in faults if "-cell $auto$" not in fault]
    if len(faults) < count:
        raise SpinalError(f"the core has room for {len(faults)} mutants, not {count}")
    mutants = [Mutant(number, options) for number, options in enumerate(faults[:count], 1)]
    return Netlist((folder / "core.il").read_text(), mutants)
