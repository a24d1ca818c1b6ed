"""Circuits as and-inverter graphs, in the binary AIGER format that Yosys and ABC exchange.

Nodes are numbered: 0 is the constant false, and then come the inputs, the registers and the gates.
A *literal* is twice a node's number, plus one if it is inverted. Every register starts at 0.
"""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

Literals = NDArray[np.int64]


@dataclass(frozen=True)
class Graph:
    """A circuit with one clock. A gate reads only nodes with lower numbers."""

    inputs: list[str]  # their names
    registers: Literals  # what each takes at the next clock
    outputs: Literals
    gates: Literals  # a row of two operands for each

    @property
    def first_register(self) -> int:
        return 1 + len(self.inputs)

    @property
    def first_gate(self) -> int:
        return self.first_register + len(self.registers)

    @property
    def nodes(self) -> int:
        return self.first_gate + len(self.gates)


def _read_numbers(file: BinaryIO, count: int) -> Iterator[int]:
    """Each has seven bits to a byte, lowest first. The eighth bit says that more follow."""
    for _ in range(count):
        number = shift = 0
        while (byte := file.read(1)[0]) >= 128:
            number |= byte - 128 << shift
            shift += 7
        yield number | byte << shift


def _written_numbers(numbers: list[int]) -> Iterator[int]:
    for number in numbers:
        while number >= 128:
            yield number % 128 + 128
            number >>= 7
        yield number


def read_graph(data: bytes) -> Graph:
    """Read a graph whose inputs all have names."""
    file = io.BytesIO(data)
    nodes, inputs, registers, outputs, gates = map(int, file.readline().split()[1:6])
    lines = np.array([int(file.readline().split()[0]) for _ in range(registers + outputs)])
    # A gate is stored as the steps down from its own literal to each operand's.
    steps = np.fromiter(_read_numbers(file, 2 * gates), np.int64).reshape(gates, 2)
    own = 2 * np.arange(nodes + 1 - gates, nodes + 1)
    symbols = dict(line.partition(" ")[::2] for line in file.read().decode().splitlines())
    names = [symbols[f"i{index}"] for index in range(inputs)]
    return Graph(names, lines[:registers], lines[registers:], own[:, None] - steps.cumsum(axis=1))


def graph_bytes(graph: Graph) -> bytes:
    counts = graph.inputs, graph.registers, graph.outputs, graph.gates
    header = f"aig {graph.nodes - 1} " + " ".join(str(len(part)) for part in counts)
    lines = [header, *map(str, graph.registers), *map(str, graph.outputs), ""]
    own = 2 * np.arange(graph.first_gate, graph.nodes)
    higher, lower = graph.gates.max(axis=1), graph.gates.min(axis=1)
    steps = np.column_stack([own - higher, higher - lower])
    return "\n".join(lines).encode() + bytes(_written_numbers(steps.ravel().tolist()))
