"""One Verilog module: its ports, its wires, and the statements that its outputs depend on."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from string import Template

from spinal_rtl.blocks.hierarchy import Block, Verilog
from spinal_rtl.blocks.wires import Wire, is_flag, named_wires, wires
from spinal_rtl.insides import Memory
from spinal_rtl.verilog.comments import comment
from spinal_rtl.verilog.constants import localparams
from spinal_rtl.verilog.errors import ConversionError
from spinal_rtl.verilog.expressions import Expressions
from spinal_rtl.verilog.headers import header
from spinal_rtl.verilog.names import Names
from spinal_rtl.verilog.statements import Statement, indented, statements

_LINE = 100
_REGISTERS = "registers"  # processes of this name share one `always` block


@dataclass(frozen=True)
class Child:
    """An instance of one module in another."""

    name: str
    module: "Module"


def _whole(wire: Wire) -> int:
    return 2 ** len(wire) - 1


def _wrapped(text: str) -> str:
    """Break each long line of code after a comma or an operator."""
    lines = []
    for line in text.splitlines():
        margin = " " * (len(line) - len(line.lstrip()) + 4)
        while len(line) > _LINE and "//" not in line:
            breaks = [found.end() for found in re.finditer(r"(,|&&|\|\|| [?:|+]) ", line[:_LINE])]
            if not breaks:
                break
            lines.append(line[: breaks[-1]].rstrip())
            line = margin + line[breaks[-1] :]
        lines.append(line)
    return "\n".join(lines)


class Module:
    """The contents of a module, converted. `convert` finds the `Module` of each instance in it."""

    def __init__(self, definition: Block, convert: Callable[[Block], "Module"]) -> None:
        self.function = definition.function.__name__
        self.description = header(definition)
        self.definition, self.names, self._convert = definition, Names(definition), convert
        self._driven: set[str] = set()
        self._by_processes: set[str] = set()
        self._owners: dict[str, Child | Memory] = {}  # by the text of the statement
        self.arguments = [self.names(wire) for wire in wires(list(definition.arguments.values()))]
        written = list(self._statements(definition))
        self.outputs = self._driven & set(self.arguments)
        self._kept = self._needed(written)
        self._reads: dict[str, int] = defaultdict(int)
        for statement in self._kept:
            for name, bits in statement.reads.items():
                self._reads[name] |= bits
        self._drivers = self._find_drivers()
        self.live = self.outputs | self._reads.keys()  # the wires that the outputs depend on
        self.by_processes = self._by_processes & self.live  # those of them that a process drives
        self.ports = [name for name in self.arguments if name in self.live]
        owners = [self._owners.get(statement.text) for statement in self._kept]
        self.children = [owner for owner in owners if isinstance(owner, Child)]
        self.memories = [owner for owner in owners if isinstance(owner, Memory)]

    def _statements(self, block: Block) -> Iterator[Statement]:
        names, prefix = self.names, self.names.prefixes[block]
        for part in block.parts:
            if part.definition:
                yield from self._claimed([self._instance(part, self._convert(part.definition))])
            else:
                yield from self._statements(part)
        for process in block.processes:
            if isinstance(process, Verilog):
                yield from self._claimed([self._given(process, block.name)])
            else:
                own = process.func.__name__
                name = own if own == _REGISTERS else prefix + own
                # A block's parameters differ from call to call, so its integers stay numbers.
                written = statements(process, name, names, keeps_names=block is self.definition)
                if own != _REGISTERS and any(statement.heading for statement in written):
                    names.claim(f"{name} (a process)")
                self._by_processes.update(*(statement.drives for statement in written))
                yield from self._claimed(written)

    def _claimed(self, written: list[Statement]) -> list[Statement]:
        """Pass on the statements of one process or instance, if no other drives their wires."""
        driven = {name for statement in written for name in statement.drives}
        if twice := sorted(driven & self._driven):
            raise ConversionError(f"in {self.function}, {twice[0]} has two drivers")
        self._driven |= driven
        return written

    def _instance(self, part: Block, module: "Module") -> Statement:
        names = self.names
        outside = dict(zip(module.arguments, wires(list(part.arguments.values())), strict=True))
        name = names.claim(f"u_{names.prefixes[part][:-1]}")
        pins = ",\n".join(f"    .{port}({names(outside[port])})" for port in module.ports)
        text = f"${name} {name} (\n{pins}\n);"
        self._owners[text] = Child(name, module)
        inputs = [outside[port] for port in module.ports if port not in module.outputs]
        drives = frozenset(names(outside[port]) for port in module.outputs)
        return Statement(text, drives, {names(wire): _whole(wire) for wire in inputs})

    def _given(self, verilog: Verilog, given_name: str) -> Statement:
        names, memory = self.names, verilog.memory
        fields = {name: names(wire) for name, wire in named_wires(verilog.drives, "out")}
        fields |= {name: names(wire) for name, wire in named_wires(verilog.reads, "in")}
        if memory:
            kind = "u_ram" if memory.registered else "regfile"
            fields["name"] = names.claim(f"{kind}_{given_name}" if given_name else kind)
        text = Template(verilog.text).safe_substitute(fields)
        if memory:
            self._owners[text] = replace(memory, name=fields["name"])
        reads = {names(wire): _whole(wire) for wire in verilog.reads}
        return Statement(text, frozenset(map(names, verilog.drives)), reads, verilog.procedural)

    def _needed(self, written: list[Statement]) -> list[Statement]:
        """Leave out what no output depends on, such as the unread fields of a delayed record."""
        drivers = defaultdict(list)
        for statement in written:
            for name in statement.drives:
                drivers[name].append(statement)
        live, waiting = set(self.outputs), list(self.outputs)
        while waiting:
            for statement in drivers[waiting.pop()]:
                waiting += statement.reads.keys() - live
                live.update(statement.reads)
        return [statement for statement in written if statement.drives & live]

    def _find_drivers(self) -> dict[str, Statement]:
        drivers = {name: statement for statement in self._kept for name in statement.drives}
        if undriven := sorted(self._reads.keys() - drivers.keys() - set(self.arguments)):
            raise ConversionError(f"in {self.function}, {undriven[0]} is read but not driven")
        return drivers

    def _declaration(self, name: str) -> str:
        wire, driver = self.names.wires[name], self._drivers.get(name)
        kind = "reg " if driver and driver.procedural else "wire"
        return f"{kind} {'' if is_flag(wire) else f'[{len(wire) - 1}:0] '}{name}"

    def _declarations(self, texts: dict[str, str]) -> str:
        """Each wire's line, with what the source says of it and of the record that it is in."""
        lines, group = "", ""
        for name, text in texts.items():
            if self.names.groups[name] != group:
                lines += comment(group := self.names.groups[name])
            meaning = self.names.meanings[name]
            lines += f"{text}  {comment(meaning)}" if meaning else f"{text}\n"
        return lines.rstrip()

    def _unused(self, declared: list[str]) -> list[str]:
        """Gather the bits that nothing reads into a wire that lint tools know to pass over."""
        slices, pieces = Expressions({}, self.names), []
        for name in declared:
            wire = self.names.wires[name]
            unread = 0 if name in self.outputs else _whole(wire) & ~self._reads.get(name, 0)
            for run in re.finditer("1+", f"{unread:b}"[::-1]):
                pieces.append(slices.bits(wire, run.start(), len(run[0])))
        remark = comment("Bits that this configuration does not need.")
        return [f"{remark}wire unused = &{{1'b0, {', '.join(pieces)}}};"] if pieces else []

    def _body(self) -> list[str]:
        """The paragraphs of the body, in source order but for the plain registers, which end it."""
        groups: dict[str | int, list[Statement]] = defaultdict(list)
        for position, statement in enumerate(self._kept):
            groups[statement.heading or position].append(statement)
        paragraphs, run = [], []
        ordered = sorted(groups.values(), key=lambda group: group[0].heading.endswith(_REGISTERS))
        for first, *others in ordered:
            if not first.heading and "\n" not in first.text:
                run.append(first.remark + first.text)
                continue
            lines = [statement.remark + statement.text for statement in (first, *others)]
            text = f"{first.heading}\n{indented(lines)}\nend" if first.heading else first.text
            paragraphs += ["\n".join(run), text]
            run = []
        return [*paragraphs, "\n".join(run)]

    def text(self, name: str, names: dict["Module", str], wrapper: str, is_top: bool) -> str:
        """The Verilog, given the names of the modules in it. A top level keeps all of its ports."""
        ports = self.arguments if is_top else self.ports
        inner = [wire for wire in self.names.wires if wire in self._drivers and wire not in ports]
        port_list = {
            port: f"{'output' if port in self.outputs else 'input '} {self._declaration(port)}"
            + ("" if port == ports[-1] else ",")
            for port in ports
        }
        constants, filled = localparams({use for one in self._kept for use in one.constants})
        filled |= {child.name: names[child.module] for child in self.children}
        paragraphs = [
            constants,
            self._declarations({wire: f"{self._declaration(wire)};" for wire in inner}),
            *(Template(text).substitute(filled, wrapper=wrapper) for text in self._body()),
            *self._unused([*ports, *inner]),
        ]
        body = _wrapped(indented(["\n\n".join(filter(None, paragraphs))]))
        return (
            f"{comment(self.description)}module {name} (\n"
            f"{indented([self._declarations(port_list)])}\n);\n\n{body}\n\nendmodule\n"
        )
