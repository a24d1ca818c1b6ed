"""Share a flattened netlist's cells out among the modules of the Verilog that it came from.

Logic is optimised across modules, so mapping each one alone would give areas that do not add up to
the core's. Instead every cell of the real netlist is traced back. Flip-flops and carry cells keep
their line of the source, and RAMs keep their instance's path. Any other gate counts toward the
module of the nearest such cell that it drives.
"""

import re
from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Any

CORE_FILE, RAM_FILE = "core.v", "rams.v"  # what the flows call their sources in the build folder

Cell = dict[str, Any]
_LINES = re.compile(rf"{re.escape(CORE_FILE)}:(\d+)\.\d+-(\d+)")


@dataclass
class Share:
    """The cells of one module by type: of all its instances, without the modules inside them."""

    instances: int = 0
    cells: Counter[str] = field(default_factory=Counter)


class _Origins:
    """The hierarchy, as Yosys records it in `$scopeinfo` cells while it flattens."""

    def __init__(self, cells: dict[str, Cell], top: str) -> None:
        self.top, self.by_path = top, dict[str, str]()
        self.by_line: dict[int, str] = {}
        self.ram_wrapper = top
        for path, cell in cells.items():
            if cell["type"] != "$scopeinfo":
                continue
            about = cell["attributes"]
            if lines := _LINES.match(about["module_src"]):
                module = about.get("module_hdlname", about["module"])
                self.by_path[path] = module
                self.by_line |= dict.fromkeys(range(int(lines[1]), int(lines[2]) + 1), module)
                if module == f"{top}_ram":
                    self.ram_wrapper = module

    def module_of(self, name: str, cell: Cell) -> str | None:
        source = cell["attributes"].get("src", "")
        if f"{RAM_FILE}:" in source:
            return self.ram_wrapper
        if lines := _LINES.search(source):
            return self.by_line.get(int(lines[1]), self.top)
        while name and not name.startswith("$"):
            name = name.rpartition(".")[0]
            if name in self.by_path:
                return self.by_path[name]
        return None


def _bits(cell: Cell, direction: str) -> list[int]:
    ways = cell.get("port_directions", {})
    return [
        bit for pin, way in ways.items() if way == direction for bit in cell["connections"][pin]
    ]


def share_out(netlist: dict[str, Any], top: str) -> dict[str, Share]:
    """Each module's part of `top` in Yosys's JSON netlist. Every cell is counted once."""
    everything = netlist["modules"][top]["cells"]
    origins = _Origins(everything, top)
    cells = {name: cell for name, cell in everything.items() if cell["type"] != "$scopeinfo"}
    drivers = {bit: name for name, cell in cells.items() for bit in _bits(cell, "output")}
    owners = {name: at for name, cell in cells.items() if (at := origins.module_of(name, cell))}
    waiting = deque(owners)
    while waiting:
        reader = waiting.popleft()
        for bit in _bits(cells[reader], "input"):
            if (driver := drivers.get(bit)) and driver not in owners:
                owners[driver] = owners[reader]
                waiting.append(driver)
    instances = Counter([top, *origins.by_path.values()])
    shares = {module: Share(number) for module, number in instances.items()}
    for name, cell in cells.items():
        shares[owners.get(name, top)].cells[cell["type"]] += 1
    return shares
