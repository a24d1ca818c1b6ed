"""The regression's test of each queue alone, on the mutants.

A regression drives a second instance of the queue's module. A mutated core is flat, so here the
copy is cut out of it: all the cells between that queue's inputs and its outputs.
"""

import json
from typing import Any

from spinal_golden.support.errors import SpinalError
from spinal_golden.support.process import run
from spinal_verif.mutation.mutants import Mutant, Netlist, instance_of
from spinal_verif.replay.contracts import Contract
from spinal_verif.tools.build import plain_program
from spinal_verif.tools.render import render

_INPUTS = "clk", "rstn", "push", "out_ready"


def _cut_out(module: dict[str, Any], queue: Contract) -> dict[str, Any] | None:
    """The queue as a module, or None if Yosys has mixed its logic with its neighbours'."""
    wires = {pin: module["netnames"].get(f"{queue.instance}.{pin}") for pin in ("clk", *queue.pins)}
    nets = {pin: wire["bits"][0] for pin, wire in wires.items() if wire}
    if len({net for net in nets.values() if isinstance(net, int)}) < len(wires):
        return None
    drivers = {
        net: name
        for name, cell in module["cells"].items()
        for port in ("Y", "Q")
        for net in cell["connections"].get(port, ())
    }
    cells: dict[str, Any] = {}
    waiting, given = list(nets.values()), {nets[pin] for pin in _INPUTS}
    while waiting:
        net = waiting.pop()
        if net in given or isinstance(net, str) or drivers.get(net) in cells:
            continue
        if net not in drivers:
            return None
        cell = cells[drivers[net]] = module["cells"][drivers[net]]
        is_own = f"{instance_of(drivers[net])}.".startswith(f"{queue.instance}.")
        if "Q" in cell["connections"] and not is_own:
            return None
        waiting += (one for bits in cell["connections"].values() for one in bits)
    ports = {
        pin: {"direction": "input" if pin in _INPUTS else "output", "bits": [net]}
        for pin, net in nets.items()
    }
    return {"ports": ports | {"mutant": module["ports"]["mutant"]}, "cells": cells}


def pass_alone(netlist: Netlist, contracts: list[Contract]) -> list[Mutant]:
    """The mutants that break the contract of no queue that is driven alone."""
    [(top, module)] = json.loads(netlist.json)["modules"].items()
    queues: dict[str, Contract] = {}
    files: dict[str, str] = {}
    tried: set[Mutant] = set()
    for contract in contracts:
        cut = _cut_out(module, contract) if contract.kind == "queue" else None
        if cut and (inside := [one for one in netlist.mutants if one.cell in cut["cells"]]):
            source = Netlist(json.dumps({"modules": {top: cut}}), inside).verilog(inside)
            name = f"queue{len(queues)}"
            queues[name], files[f"{name}.v"] = contract, source.replace(top, name)
            tried.update(inside)
    if not tried:
        return netlist.mutants
    bench = render("spinal_verif.replay", "queues_alone.v", queues=queues)
    program = plain_program("verilator", "queues_alone", {"tb.v": bench, **files})

    def passes(number: int) -> bool:
        return "PASS" in run([*program, f"+mutant={number}"]).stdout

    if not passes(0):
        raise SpinalError(f"a queue of {top} fails alone, with no fault in it")
    return [one for one in netlist.mutants if one not in tried or passes(one.number)]
