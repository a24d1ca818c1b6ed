"""Put the register that follows an ECP5 block RAM into the RAM's own output register.

Yosys never infers that register (YosysHQ/yosys#5814). Without it a read takes over 4 ns to leave
the RAM, and too little of the clock is left to reach a flip-flop across the die.
"""

from collections import defaultdict
from typing import Any

Cell = dict[str, Any]


def _only_delays(cell: Cell, ram: Cell) -> bool:
    """Say whether a cell is a flip-flop on the RAM's clock, with no enable and no reset."""
    pins, settings = cell["connections"], cell["parameters"]
    return (
        cell["type"] == "TRELLIS_FF"
        and pins["CLK"] == ram["connections"]["CLKB"]
        and pins["LSR"] == ["0"]
        and [settings[key].strip() for key in ("CEMUX", "CLKMUX", "LSRMUX")] == ["1", "CLK", "LSR"]
    )


def absorb_registers(module: dict[str, Any]) -> int:
    """Rewrite a module of Yosys's JSON netlist, and give the number of flip-flops that went.

    A RAM qualifies if it is read every clock, and each bit goes to one plain flip-flop alone.
    """
    cells, removed = module["cells"], 0
    readers: dict[int, list[str | None]] = defaultdict(list)
    for port in module["ports"].values():
        for bit in port["bits"]:
            readers[bit].append(None)
    for name, cell in cells.items():
        for pin, bits in cell["connections"].items():
            for bit in bits if cell["port_directions"][pin] == "input" else ():
                readers[bit].append(name)
    for ram in [cell for cell in cells.values() if cell["type"] == "DP16KD"]:
        pins, settings = ram["connections"], ram["parameters"]
        # Port B reads. At a width of 36 it also has the data pins of port A.
        sides = "AB" if int(settings["DATA_WIDTH_B"], 2) == 36 else "B"
        outputs = [pin for pin in pins if pin[:2] == "DO" and pin[2] in sides]
        used = {pin: names for pin in outputs if (names := readers[pins[pin][0]])}
        takers = {pin: name for pin, (name, *others) in used.items() if name and not others}
        plain = len(takers) == len(used) > 0 and all(
            _only_delays(cells[name], ram) for name in takers.values()
        )
        if not plain or (pins["CEB"], pins["RSTB"]) != (["1"], ["0"]):
            continue
        for pin, name in takers.items():
            pins[pin] = cells.pop(name)["connections"]["Q"]
        for side in sides:
            settings[f"REGMODE_{side}"], pins[f"OCE{side}"] = "OUTREG", ["1"]
        removed += len(takers)
    return removed
