"""A circuit that shows where a mutant leaves its core, with few registers built twice.

Most faults that survive disturb only a few registers. Random simulation guesses which, and the
mutant gets its own copy of those alone. It shares all others with the core, and the circuit has
an output that rises if any of them, or of the core's outputs, would differ. So a proof that this
output stays low holds whether the guess was good or not: a bad guess can only make it fail.
"""

import numba
import numpy as np
from numpy.typing import NDArray

from spinal_verif.mutation.graph import Graph, Literals
from spinal_verif.mutation.mutants import SELECT_BITS

Words = NDArray[np.uint64]
_CLOCKS = 2000
_LANES = 64  # runs that are simulated at once, each in one bit of a word


def _select(graph: Graph, number: int) -> dict[int, int]:
    """The value of each input that selects a mutant, by the input's place."""
    return {graph.inputs.index(f"mutant[{bit}]"): number >> bit & 1 for bit in range(SELECT_BITS)}


def _random_inputs(graph: Graph) -> Words:
    """A word for each clock and input. Some runs have few ones, as legal lengths are small."""
    shares = np.tile(np.geomspace(0.05, 0.7, _LANES), (len(graph.inputs), 1))
    shares[graph.inputs.index("aresetn")] = 1 - 1 / _CLOCKS
    bits = np.random.default_rng(1).random((_CLOCKS, *shares.shape), np.float32) < shares
    return np.packbits(bits, axis=2).view(np.uint64)[:, :, 0]


@numba.njit
def _differences(inputs: Words, registers: Literals, gates: Literals) -> NDArray[np.int64]:
    """Simulate a circuit on two sides, and count the clocks in which each register differs.

    `inputs` has a word for each clock, input and side.
    """
    first_register = 1 + inputs.shape[1]
    first_gate = first_register + len(registers)
    values = np.zeros((first_gate + len(gates), 2), np.uint64)
    following, differences = np.zeros((len(registers), 2), np.uint64), np.zeros_like(registers)

    def value(literal: int, side: int) -> np.uint64:
        return values[literal >> 1, side] ^ np.uint64(-(literal & 1))

    for clock in range(len(inputs)):
        values[1:first_register] = inputs[clock]
        for gate in range(len(gates)):
            left, right = gates[gate, 0], gates[gate, 1]
            for side in range(2):
                values[first_gate + gate, side] = value(left, side) & value(right, side)
        for register in range(len(registers)):
            for side in range(2):
                following[register, side] = value(registers[register], side)
            differences[register] += following[register, 0] != following[register, 1]
        values[first_register:first_gate] = following
    return differences


def disturbed_registers(graph: Graph, number: int) -> NDArray[np.bool_]:
    """Mark the registers in which a mutant differs from the core, on random inputs."""
    inputs = np.stack([_random_inputs(graph)] * 2, axis=2)
    for place, bit in _select(graph, number).items():
        inputs[:, place] = 0, bit * (2**_LANES - 1)
    return _differences(inputs, graph.registers, graph.gates) > 0


class _Builder:
    """Adds gates to a graph, and none that is constant or that is there already."""

    def __init__(self, first_gate: int) -> None:
        self._first_gate = first_gate
        self.gates: dict[tuple[int, int], int] = {}  # the literal of each pair of operands

    def both(self, left: int, right: int) -> int:
        low, high = min(left, right), max(left, right)
        if low == 0 or low == high ^ 1:
            return 0
        if low in (1, high):
            return high
        return self.gates.setdefault((high, low), 2 * (self._first_gate + len(self.gates)))

    def either(self, left: int, right: int) -> int:
        return self.both(left ^ 1, right ^ 1) ^ 1

    def any(self, literals: list[int]) -> int:
        """Join them in a balanced tree. On a long chain ABC would run out of stack."""
        if len(literals) == 1:
            return literals[0]
        middle = len(literals) // 2
        return self.either(self.any(literals[:middle]), self.any(literals[middle:]))

    def unequal(self, left: int, right: int) -> int:
        return self.either(self.both(left, right ^ 1), self.both(left ^ 1, right))

    def copy(self, graph: Graph, number: int, registers: Literals) -> Literals:
        """Build the logic of one mutant on the given registers. Returns `graph`'s literals anew."""
        nodes = [*range(0, 2 * graph.first_register, 2), *registers.tolist()]
        for place, bit in _select(graph, number).items():
            nodes[1 + place] = bit
        for left, right in graph.gates.tolist():
            nodes.append(self.both(nodes[left >> 1] ^ left & 1, nodes[right >> 1] ^ right & 1))
        return (np.array(nodes)[:, None] ^ [0, 1]).ravel()


def difference(graph: Graph, number: int, disturbed: NDArray[np.bool_]) -> Graph:
    """The circuit whose one output says that a mutant has disturbed more than those registers."""
    count = int(disturbed.sum())
    shared = 2 * np.arange(graph.first_register, graph.first_gate)
    own = shared.copy()
    own[disturbed] = 2 * (graph.first_gate + np.arange(count))
    builder = _Builder(graph.first_gate + count)
    core, mutant = builder.copy(graph, 0, shared), builder.copy(graph, number, own)
    watched = np.concatenate([graph.outputs, graph.registers[~disturbed]])
    alarm = builder.any(
        list(map(builder.unequal, core[watched].tolist(), mutant[watched].tolist()))
    )
    registers = np.concatenate([core[graph.registers], mutant[graph.registers[disturbed]]])
    return Graph(graph.inputs, registers, np.array([alarm]), np.array(list(builder.gates)))
