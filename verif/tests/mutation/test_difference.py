"""The circuit of a difference, on a core small enough to try every input."""

from itertools import product

import numpy as np
import pytest

from spinal_verif.mutation.difference import difference, disturbed_registers
from spinal_verif.mutation.graph import Graph, graph_bytes, read_graph
from spinal_verif.mutation.mutants import SELECT_BITS

INPUTS = ["data", "aresetn", *(f"mutant[{bit}]" for bit in range(SELECT_BITS))]
DATA, FAULT = 2, 6
FIRST, SECOND, GATE = (2 * (len(INPUTS) + node) for node in (1, 2, 3))


def shift_register(output):
    """Two registers in a row. Mutant 1 sticks the first at 0."""
    return Graph(INPUTS, np.array([GATE, FIRST]), np.array([output]), np.array([[FAULT + 1, DATA]]))


def ever_rises(graph):
    for run in product((False, True), repeat=4):
        state = [False] * len(graph.registers)
        for data in run:
            nodes = [False, data, *[False] * (len(INPUTS) - 1), *state]
            for operands in graph.gates:
                nodes.append(all(nodes[one // 2] != one % 2 for one in operands))
            if any(nodes[one // 2] != one % 2 for one in graph.outputs):
                return True
            state = [nodes[one // 2] != one % 2 for one in graph.registers]
    return False


def test_simulation_finds_the_registers_that_a_fault_reaches():
    assert disturbed_registers(shift_register(DATA), 1).tolist() == [True, True]
    assert disturbed_registers(shift_register(DATA), 2).tolist() == [False, False]


@pytest.mark.parametrize("guess", list(product((False, True), repeat=2)))
def test_no_guess_hides_a_fault_that_reaches_an_output(guess):
    assert ever_rises(difference(shift_register(SECOND), 1, np.array(guess)))


@pytest.mark.parametrize("guess", list(product((False, True), repeat=2)))
def test_a_fault_that_reaches_no_output_is_quiet_only_on_a_full_guess(guess):
    assert ever_rises(difference(shift_register(DATA), 1, np.array(guess))) != all(guess)


def test_a_graph_is_written_as_aiger_defines_and_read_back():
    names = [f"in{index}" for index in range(100)]
    graph = Graph(names, np.array([205]), np.array([202]), np.array([[203, 2]]))
    written = graph_bytes(graph)
    assert written == b"aig 102 100 1 1 1\n205\n202\n\x01\xc9\x01"
    symbols = "".join(f"i{index} {name}\n" for index, name in enumerate(names))
    back = read_graph(written + symbols.encode())
    assert back.inputs == names
    assert (back.registers, back.outputs, back.gates.tolist()) == ([205], [202], [[203, 2]])


def test_the_alarm_over_many_registers_is_a_shallow_tree():
    count = 1000
    first = 2 * (len(INPUTS) + 1)
    # The fault masks the data of every register, each through a gate of its own.
    gates = np.array([[first + 2 * index, FAULT + 1] for index in range(count)])
    wide = Graph(INPUTS, first + 2 * (count + np.arange(count)), np.array([DATA]), gates)
    found = difference(wide, 1, np.zeros(count, bool))
    depths = [0] * found.first_gate
    for operands in found.gates:
        depths.append(1 + max(depths[one // 2] for one in operands))
    assert depths[found.outputs[0] // 2] == 10
