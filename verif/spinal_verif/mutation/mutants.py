"""Seeded faults from Yosys's `mutate`, all in one netlist behind a select input."""

import json
import random
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice, product
from pathlib import Path
from typing import Any

from spinal_golden.support.cache import cached
from spinal_golden.support.errors import SpinalError
from spinal_verif.tools.yosys import tool_version, yosys

SELECT_BITS = 12
_MODES = ("inv", "const0", "const1", "cnot0", "cnot1")
_ELABORATE = """\
read_verilog core.v
hierarchy -auto-top
proc
flatten
opt -keepdc -nodffe -nosdff
wreduce -keepdc
opt_clean
write_json core.json
"""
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
    place: str = ""  # the fault and where it lies, in words
    entry: tuple[str, int, int] | None = (
        None  # of a table: its selector, that wire's width, an index
    )

    @property
    def cell(self) -> str:
        return self.options.partition(" -cell ")[2].split()[0]

    @property
    def command(self) -> str:
        wire, width, index = self.entry or ("mutant", SELECT_BITS, 0)
        return f"mutate -ctrl {wire} {width} {index << SELECT_BITS | self.number} {self.options}"


@dataclass(frozen=True)
class Netlist:
    """A core as Yosys's cells, with the faults drawn for it."""

    json: str
    mutants: list[Mutant]

    def verilog(self, mutants: Sequence[Mutant]) -> str:
        """The core with these faults in it. The plusarg `+mutant=N` switches one on."""
        commands = [
            "read_json core.json",
            *(mutant.command for mutant in mutants),
            "opt_clean",
            "delete -port w:mutant",
            "write_verilog -noattr -noparallelcase mutated.v",
        ]

        def build(folder: Path) -> None:
            (folder / "core.json").write_text(self.json, encoding="utf-8")
            yosys("\n".join(commands), folder)

        text = (cached("mutated", [self.json, *commands], build) / "mutated.v").read_text()
        return text.removesuffix("endmodule\n") + _SELECT.format(high=SELECT_BITS - 1)


class _Drawing:
    """The places for faults in a flattened core, by the module or the table that they belong to."""

    def __init__(self, source: str, folder: Path, unused: Collection[int], seed: int) -> None:
        self.design = json.loads((folder / "core.json").read_bytes())
        [(self._top, module)] = self.design["modules"].items()
        self._cells, self._wires = module["cells"], module["netnames"]
        memories = module.get("memories", {}).items()
        self._tables = {name: one for name, one in memories if "proc_rom" in name}
        self._lines, self._unused, self.rng = source.splitlines(), unused, random.Random(seed)
        nets = (net for wire in self._wires.values() for net in wire["bits"])
        first = 1 + max(net for net in nets if isinstance(net, int))
        self._select = list(range(first, first + SELECT_BITS))
        module["ports"]["mutant"] = {"direction": "input", "bits": self._select}

    def groups(self, outside: str, inside: Collection[str]) -> list[list[str]]:
        """The cells of each module, over all its instances, and those of each table."""
        found: dict[object, list[str]] = defaultdict(list)
        table_lines = set(map(_line, self._tables.values()))
        for name, cell in self._cells.items():
            path = instance_of(name)
            if cell["type"] in ("$scopeinfo", "$meminit") or (outside or None) in path.split("."):
                continue
            if inside and not set(inside) & set(path.split(".")):
                continue
            if outside and not (path or _line(cell)):  # Yosys made it, perhaps for that instance
                continue
            module = self._cells[path]["attributes"]["module"] if path else self._top
            if table := self._table(name):
                found[_line(table)].append(name)
            elif _line(cell) not in table_lines:
                found[re.findall(r"spinal_\w+", module)[0]].append(name)
        return list(found.values())

    def _table(self, name: str) -> dict[str, Any] | None:
        return self._tables.get(self._cells[name]["parameters"].get("MEMID"))

    def _name_of(self, nets: list[int], instance: str) -> str:
        """The name that an instance has for the wire that some nets are of."""
        wires = (name for name, wire in self._wires.items() if nets[0] in wire["bits"])
        own = (name for name in wires if "$" not in name and instance_of(name) == instance)
        return min(own, key=len, default="").rpartition(".")[2]

    def _mutant(self, name: str, mode: str, port: str, bit: int, what: str, line: int) -> Mutant:
        options = f"-mode {mode} -module {self._top} -cell {name} -port {port} -portbit {bit}"
        where = f", line {line}: {self._lines[line - 1].strip()[:120]}" if line else ""
        return Mutant(0, options, f"{what} in {instance_of(name) or self._top}{where}")

    def _wrong_entry(self, name: str, table: dict[str, Any]) -> Mutant:
        """Flip one bit of one entry: a wire of the select input and the index switches it on."""
        first = _line(table) + 1
        listed = next(at for at, text in enumerate(self._lines[first - 1 :]) if "endcase" in text)
        index = self.rng.choice([one for one in range(listed) if first + one not in self._unused])
        bit = self.rng.randrange(table["width"])
        fault = bit, f"inv on bit {bit} of an entry", first + index
        ports = self._cells[name]["connections"]
        if index >= table["size"]:  # Yosys gives such a `default` a multiplexer after the table
            inputs = {one: cell["connections"].get("A") for one, cell in self._cells.items()}
            after = next(one for one in inputs if inputs[one] == ports["DATA"])
            return self._mutant(after, "inv", "B", *fault)
        wire, bits = f"selector{len(self._wires)}", self._select + ports["ADDR"]
        self._wires[wire] = {"bits": bits}
        return replace(self._mutant(name, "inv", "DATA", *fault), entry=(wire, len(bits), index))

    def fault(self, name: str) -> Mutant:
        """Disturb a table's entry, or one bit at one port of any other cell."""
        cell, rng = self._cells[name], self.rng
        if table := self._table(name):
            return self._wrong_entry(name, table)
        mode, port, bit, other = rng.choice(list(_faults(cell, rng)))
        what = f"{mode} on {port}[{bit}] of {cell['type'][1:]}"
        if "Q" in cell["connections"]:  # a register's line is that of its whole process
            what += f" {self._name_of(cell['connections']['Q'], instance_of(name))}"
        if mode.startswith("cnot"):
            mode, what = f"{mode} -ctrlbit {other}", f"{what}, under {port}[{other}],"
        return self._mutant(name, mode, port, bit, what, _line(cell))


def instance_of(cell: str) -> str:
    return ".".join(re.findall(r"\bu_\w+", cell))


def _line(item: dict[str, Any]) -> int:
    found = re.search(r"core\.v:(\d+)", item["attributes"].get("src", ""))
    return int(found[1]) if found else 0


def _faults(cell: dict[str, Any], rng: random.Random) -> Iterator[tuple[str, str, int, int]]:
    """List a cell's faults: a mode, a port, a bit, and the other bit that controls a `cnot`.

    A fault on a clock, or on a read port's constant settings, is not one of logic.
    """
    ports = cell["connections"]
    for port in ("ADDR", "DATA") if cell["type"].startswith("$memrd") else ports:
        for (bit, net), mode in product(enumerate(ports[port]), _MODES if port != "CLK" else ()):
            other = rng.randrange(len(ports[port]))
            idle = mode.startswith("cnot") and (other == bit or isinstance(ports[port][other], str))
            if not idle and (net, mode) not in (("0", "const0"), ("1", "const1"), ("x", mode)):
                yield mode, port, bit, other


def draw_mutants(
    source: str,
    count: int,
    seed: int,
    outside: str = "",
    unused: Collection[int] = (),
    inside: Collection[str] = (),
) -> Netlist:
    """Draw `count` different faults, dealt in turn to each module and each table of a core.

    None lies in the instance that `outside` names, or in a table's entry on a line of `unused`.
    If `inside` names instances, all lie in those.
    """

    def build(folder: Path) -> None:
        (folder / "core.v").write_text(source, encoding="utf-8")
        yosys(_ELABORATE, folder)

    folder = cached("mutants", [tool_version("yosys"), source, _ELABORATE], build)
    drawing, drawn = _Drawing(source, folder, unused, seed), {}
    groups = drawing.groups(outside, inside)
    if not groups:
        raise SpinalError(f"the core has no logic in an instance called {' or '.join(inside)}")
    drawing.rng.shuffle(groups)
    for cells in islice(cycle(groups), 8 * count):
        mutant = drawing.fault(drawing.rng.choice(cells))
        drawn[mutant.options, mutant.place] = mutant
        if len(drawn) == count:
            mutants = [replace(one, number=number) for number, one in enumerate(drawn.values(), 1)]
            return Netlist(json.dumps(drawing.design), mutants)
    raise SpinalError(f"the core has room for {len(drawn)} mutants, not {count}")
