"""Only a register that merely delays a RAM's output may move into the RAM."""

import pytest

from spinal_flow.synth.block_ram import absorb_registers


def cell(kind, parameters, outputs, **pins):
    return {
        "type": kind,
        "parameters": parameters,
        "port_directions": {pin: "output" if pin in outputs else "input" for pin in pins},
        "connections": {pin: [bit] for pin, bit in pins.items()},
    }


def flip_flop(d, q):
    settings = {"CEMUX": "1 ", "CLKMUX": "CLK", "LSRMUX": "LSR"}
    return cell("TRELLIS_FF", settings, ["Q"], CLK=2, LSR="0", DI=d, Q=q)


def module(width=9):
    data = {"DOA0": 10, "DOB0": 11, "DOB1": 12, "DOB2": 13}
    settings = {"DATA_WIDTH_B": f"{width:032b}", "REGMODE_A": "NOREG", "REGMODE_B": "NOREG"}
    ram = cell("DP16KD", settings, data, CLKB=2, CEB="1", RSTB="0", OCEA="0", OCEB="0", **data)
    cells = {"ram": ram, "a": flip_flop(10, 20), "b": flip_flop(11, 21), "c": flip_flop(12, 22)}
    return {"ports": {"out": {"bits": [20, 21, 22]}}, "cells": cells}


@pytest.mark.parametrize(("width", "left", "data"), [(9, ["a"], 10), (36, [], 20)])
def test_plain_flip_flops_move_in(width, left, data):
    design = module(width)
    assert absorb_registers(design) == 3 - len(left)
    ram = design["cells"].pop("ram")
    assert list(design["cells"]) == left
    assert [ram["connections"][f"DO{pin}"] for pin in ("A0", "B0", "B1")] == [[data], [21], [22]]
    for side, moved in ("A", not left), ("B", True):
        assert ram["parameters"][f"REGMODE_{side}"] == ("OUTREG" if moved else "NOREG")
        assert ram["connections"][f"OCE{side}"] == [str(int(moved))]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda cells, _: cells["b"]["parameters"].update(CEMUX="CE"),
        lambda cells, _: cells["b"]["parameters"].update(CLKMUX="INV"),
        lambda cells, _: cells["b"]["connections"].update(LSR=[5]),
        lambda cells, _: cells["b"]["connections"].update(CLK=[5]),
        lambda cells, _: cells["ram"]["connections"].update(CEB=[5]),
        lambda cells, _: cells.update(twin=flip_flop(11, 30)),
        lambda cells, _: cells.update(logic=cell("LUT4", {}, ["Z"], A=13, Z=30)),
        lambda _, ports: ports.update(raw={"bits": [13]}),
    ],
)
def test_anything_else_stays(spoil):
    design, same = module(), module()
    for one in design, same:
        spoil(one["cells"], one["ports"])
    assert absorb_registers(design) == 0
    assert design == same
