"""Whole processes, drawn at random: the writer agrees with MyHDL's simulator, or refuses."""

import random
import re
import runpy
import subprocess
from collections import Counter
from functools import partial

import pytest
from myhdl import AlwaysCombError

from spinal_rtl.blocks.wires import bus, flag
from spinal_rtl.verilog.design import convert
from spinal_rtl.verilog.errors import ConversionError

FLAG = 0  # in place of a width
INPUTS = {"f": FLAG, "g": FLAG, "one": 1, "n": 2, "s": 3, "a": 4, "b": 4, "w": 8, "wide": 40}
CLOCKS = 24
OPENING = """\
from enum import IntEnum
from myhdl import always, always_comb, concat
from spinal_rtl.blocks.hierarchy import module

class Kind(IntEnum):
    ZERO, ONE, THREE = 0, 1, 3

ON, OFF, FIVE, MASK, HUGE, MINUS = True, False, 5, 15, 2**36 + 9, -2
TABLE, SAME = tuple(at * at * 7 % 300 for at in range(256)), (6,) * 256
"""


class Author:
    """Draws the source of one process. Now and then it takes a form that should be refused."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.is_clocked = self.random.random() < 0.5
        self.outputs = {"x": FLAG, "y": self.pick(1, 2, 3, 6), "z": self.pick(4, 6, 9, 33, 44)}
        self.readable = INPUTS | (self.outputs if self.is_clocked or self.seldom() else {})

    def pick(self, *choices):
        return self.random.choice(choices)

    def seldom(self):
        return self.random.random() < 0.03

    def form(self, *forms):
        return self.pick(*forms)()

    def bus(self):
        return self.pick(*(item for item in self.readable.items() if item[1]))

    def bounds(self, width):
        low = self.random.randrange(width)
        high = self.random.randint(low + 1, width)
        return self.pick(f"{high}:{low}", f"{high}:{low}", f"{high}:"), high - low

    def part(self):
        """A wire or a slice: what has a width in MyHDL's simulator."""
        name, width = self.bus()
        if self.seldom():
            return self.pick(f"{name}[:{width // 2}]", f"{name}[{width}:][1:]", f"{name}.next")
        return self.pick(name, name, f"{name}[{self.bounds(width)[0]}]")

    def bit(self):
        name, width = self.bus()
        if self.seldom():
            return self.pick(f"{name}[s]", f"{name}[{width}]", "f[0]", "w[n + 1]", "w[a - b]")
        fixed = f"{name}[{self.random.randrange(width)}]"
        return self.pick("f", "g", fixed, fixed, "w[s]", "a[n]", "wide[b]", "w[Kind.THREE]")

    def constant(self):
        if self.seldom():
            return self.pick("MINUS", "-1", "~FIVE")
        named = "FIVE", "MASK", "HUGE", "ON", "OFF", "Kind.ONE", "Kind.THREE"
        return str(self.pick(0, 1, 2, 3, 4, 7, 8, 12, 255, *named))

    def truth(self, depth):
        if depth <= 0:
            return self.pick("ON", "OFF") if self.random.random() < 0.1 else self.bit()
        if self.seldom():
            return self.pick("(a and b)", "(a < b < w)", "(a is None)", "(f or 2)", "bool(a)")
        inner, relation = depth - 1, self.pick("==", "!=", "<", "<=", ">", ">=")
        return self.form(
            self.bit,
            lambda: f"({self.value(inner)} {relation} {self.value(inner)})",
            lambda: f"({self.truth(inner)} {self.pick('and', 'or')} {self.truth(inner)})",
            lambda: f"(not {self.pick(self.truth, self.value)(inner)})",
            lambda: f"({self.truth(inner)} if {self.truth(inner)} else {self.truth(inner)})",
        )

    def piece(self, depth):
        """What `concat` or `~` is given."""
        if self.random.random() < 0.1:
            choice = f"({self.part()} if {self.bit()} else {self.part()})"
            return self.pick(choice, choice, "f", self.bit(), self.value(depth))
        return self.part()

    def value(self, depth):
        if depth <= 0:
            return self.form(self.part, self.part, self.bit, self.constant)
        if self.seldom():
            return self.pick("(w // 3)", "(w % 4)", "(-a)", "len(a)", "max(a, b)", "TABLE[a]")
        inner, amount = depth - 1, self.pick("0", "1", "3", "FIVE", "9", "n", "s", "f", "(n + s)")
        return self.form(
            self.part,
            lambda: self.truth(inner),
            lambda: f"({self.value(inner)} {self.pick(*'+-*&|^')} {self.value(inner)})",
            lambda: f"({self.value(inner)} {self.pick(*'+&|^')} {self.value(0)})",
            lambda: f"({self.value(inner)} {self.pick('<<', '>>')} {amount})",
            lambda: f"({self.value(inner)} if {self.test(inner)} else {self.value(inner)})",
            lambda: f"(~{self.piece(inner)})",
            lambda: f"concat({self.pick(self.piece, self.truth)(0)}, {self.piece(inner)})",
            lambda: f"concat({self.piece(inner)}, {self.truth(inner)}, {self.piece(inner)})",
        )

    def test(self, depth):
        return self.pick(self.truth, self.truth, self.value)(depth)

    def whole(self, name):
        depth = self.pick(0, 1, 1, 2, 2, 3)
        if name == "x":
            return f"x.next = {(self.value if self.seldom() else self.truth)(depth)}"
        table = f"{self.pick('TABLE', 'TABLE', 'SAME')}[{self.pick('a', 'n', 'w[5:2]', 'a + b')}]"
        return f"{name}.next = {table if self.random.random() < 0.1 else self.value(depth)}"

    def partial(self):
        width = self.outputs["z"]
        bounds, bits = self.bounds(width)
        fitting = self.pick(f"wide[{min(bits, 40)}:]", self.bit(), self.bit(), self.value(1))
        return self.pick(
            f"z.next[{bounds}] = {fitting}",
            f"z.next[{self.random.randrange(width)}] = {self.truth(1)}",
            f"z.next[{'a' if self.seldom() else 'n'}] = {self.truth(1)}",
        )

    def statements(self, depth):
        lines = []
        for _ in range(self.pick(1, 1, 2)):
            if depth and self.random.random() < 0.5:
                branches = self.pick(["if"], ["if", "else"], ["if", "elif"], ["if", "elif", "else"])
                for word in branches:
                    lines.append("else:" if word == "else" else f"{word} {self.test(1)}:")
                    lines += [f"    {line}" for line in self.statements(depth - 1)]
            elif self.seldom():
                lines.append(self.pick("pass", "pass", "y.next += 1", "z[0] = f", "kept = a"))
            else:
                is_whole = self.random.random() < 0.8
                lines.append(self.whole(self.pick(*self.outputs)) if is_whole else self.partial())
        return lines

    def source(self, name):
        body = self.statements(self.pick(0, 1, 1, 2))
        if not self.is_clocked:  # mostly give each wire a default, as a careful author does
            driven = [wire for wire in self.outputs if f"{wire}.next" in "".join(body)]
            plain = [wire for wire in driven if any(f"{wire}.next =" == line[:8] for line in body)]
            wanting = [wire for wire in driven if wire not in plain and not self.seldom()]
            body[:0] = [self.pick(f"{wire}.next = 0", self.whole(wire)) for wire in wanting]
        lines = [
            "@always(clk.posedge)" if self.is_clocked else "@always_comb",
            "def process():",
            *(f"    {line}" for line in body),
            "return process",
        ]
        ports = ", ".join(["clk", *INPUTS, *self.outputs])
        return f"@module\ndef {name}({ports}):\n" + "".join(f"    {line}\n" for line in lines)


def new_wires(widths):
    return {name: bus(width) if width else flag() for name, width in widths.items()}


def stimulus(seed):
    """Inputs for each clock: all zeros, all ones, and then a mixture of those and random words."""
    rng, most = random.Random(seed), {name: 2 ** (bits or 1) - 1 for name, bits in INPUTS.items()}
    mixed = [
        {
            name: rng.choice([0, top, *rng.choices(range(top + 1), k=4)])
            for name, top in most.items()
        }
        for _ in range(CLOCKS - 2)
    ]
    return [dict.fromkeys(most, 0), most, *mixed]


def simulated(clock, function, author, steps):
    """The outputs in each clock, or the error with which MyHDL's simulator stopped."""
    clock = type(clock)()  # a new one forgets the wires of the processes before
    inputs, outputs, seen = new_wires(INPUTS), new_wires(author.outputs), []

    def test():
        for step in steps:
            for name, value in step.items():
                inputs[name].next = value
            yield
            seen.append(" ".join(str(int(wire)) for wire in outputs.values()))

    try:
        clock.run(lambda: function(clock.domain.clk, **inputs, **outputs), test)
    except (TypeError, ValueError, IndexError) as error:
        return [*seen, repr(error)]
    return seen


def on_icarus(texts, authors, steps, folder):
    """The outputs of each module in each clock, from one run. Registers start at 0, as in MyHDL."""
    lines = [f"reg [{max(1, width) - 1}:0] {name};" for name, width in INPUTS.items()]
    for name, text in texts.items():
        outputs = authors[name].outputs
        lines += [f"tri0 [{max(1, width) - 1}:0] {name}_{wire};" for wire, width in outputs.items()]
        own = ", ".join(f"{name}_{wire}" for wire in outputs)
        lines.append(f"{name} u_{name} (clk, {', '.join(INPUTS)}, {own});")
        lines.append(f'always @(negedge clk) if ($time) $display("{name} %0d %0d %0d", {own});')
        if authors[name].is_clocked:
            registers = re.findall(r"output reg .*\b([xyz])\b", text)
            lines += [f"initial u_{name}.{wire} = 0;" for wire in registers]
    lines.append("initial begin")
    for step in steps:
        inputs = " ".join(f"{name} = 40'd{value};" for name, value in step.items())
        lines.append(f"#1 {inputs} #1 clk = 1; #1 clk = 0;")
    bench = "\n".join(["module bench; reg clk = 0;", *lines, "end endmodule\n"])
    (folder / "drawn.v").write_text("".join(texts.values()) + bench)
    subprocess.run(["iverilog", "-o", "sim", "drawn.v"], cwd=folder, check=True)
    seen = {name: [] for name in texts}
    for line in subprocess.check_output(["vvp", "-n", "sim"], cwd=folder, text=True).splitlines():
        name, _, values = line.partition(" ")
        seen[name].append(values)
    return seen


def try_processes(clock, seeds, folder):
    """Count what became of the processes, and give the source of each that the writer got wrong."""
    authors, steps = {f"p{seed}": Author(seed) for seed in seeds}, stimulus(seeds[0])
    sources = {name: author.source(name) for name, author in authors.items()}
    file = folder / f"drawn{seeds[0]}.py"
    file.write_text("\n".join([OPENING, *sources.values()]))
    functions, texts, counts = runpy.run_path(str(file)), {}, Counter()
    for name, author in authors.items():
        wires = new_wires({"clk": FLAG} | INPUTS | author.outputs)
        try:
            texts[name] = convert(name, partial(functions[name], **wires)).text
            counts["clocked" if author.is_clocked else "combinational"] += 1
        except ConversionError as error:
            assert re.search(r"`.+`|\bprocess\b", str(error))
            counts["refused"] += 1
        except AlwaysCombError:  # it reads no wire, so MyHDL itself does not take it
            counts["no process"] += 1
    wrong = []
    for name, written in on_icarus(texts, authors, steps, folder).items():
        expected = simulated(clock, functions[name], authors[name], steps)
        if written != expected:
            first = next(
                pair for pair in zip(expected, written, strict=False) if len(set(pair)) > 1
            )
            wrong.append(f"{sources[name]}MyHDL and Icarus give {first}\n")
    return counts, wrong


@pytest.mark.parametrize("count", [400, pytest.param(10_000, marks=pytest.mark.signoff)])
def test_a_drawn_process_is_written_right_or_refused(clock, tmp_path, count):
    counts, wrong = Counter(), []
    for start in range(0, count, 1000):
        counted, found = try_processes(clock, range(start, min(count, start + 1000)), tmp_path)
        counts, wrong = counts + counted, wrong + found
    print(counts)
    assert not wrong, "\n".join(sorted(wrong, key=len)[:5])
    assert min(counts["clocked"], counts["combinational"]) > count / 5
