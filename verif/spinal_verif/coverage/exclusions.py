"""The bits that no stimulus can toggle, each with its reason.

The export is read as text. Within a module, a bit is followed from a table or a constant through
copies, registers and concatenations, and up through the outputs of its instances.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from spinal_golden.code.config import Config
from spinal_rtl.link_ports import streams_of

PADDING = "Padding of an output word, which is 0."
TABLE = "A bit that is the same in every entry of a constant table, or a copy or XOR of such bits."
TIED = "A bit that is tied to a constant, or a copy of one."

Reasons = list[str | None]  # for each bit of a wire, lowest first: why it is constant, if it is

_MODULE = re.compile(r"^module (\w+)(.*?)^endmodule", re.DOTALL | re.MULTILINE)
_DECLARATION = re.compile(r"\b(?:reg|wire)\s+(?:\[(\d+):0\]\s*)?(\w+)\s*[,;)]")
_ENTRY = re.compile(
    r"^ +(?:[\d'd, ]+|default): (\w+) = (?:\d+'([dhb]))?([0-9a-f]+);$", re.MULTILINE
)
_ASSIGNMENT = re.compile(r"(?:^ *|assign |else |[)*] )(\w+)(\[[^]]*\])? <?= ([^;]*);", re.MULTILINE)
_INSTANCE = re.compile(r"^ *(\w+) u_\w+ \((.*?)\);", re.DOTALL | re.MULTILINE)
_PIN = re.compile(r"\.(\w+)\((\w+)\)")
_TERM = re.compile(r"(\d+)'[dhb][0-9a-f]+|(\w+)(?:\[(\d+)(?::(\d+))?\])?")
_BASES = {"": 10, "d": 10, "h": 16, "b": 2}


def modules_by_line(source: str) -> list[str]:
    """The module in which each line lies, from line 1 on."""
    names = [""]
    for line in source.split("\n"):
        names.append(found[1] if (found := re.match(r"module (\w+)", line)) else names[-1])
    return names[1:]


def _tables(body: str, widths: Mapping[str, int]) -> Iterator[tuple[str, Reasons]]:
    entries = defaultdict(list)
    for wire, base, digits in _ENTRY.findall(body):
        entries[wire].append(int(digits, _BASES[base]))
    for wire, values in entries.items():
        bits = range(widths.get(wire, 0))
        yield wire, [None if len({one >> bit & 1 for one in values}) > 1 else TABLE for bit in bits]


def _value(text: str, known: Mapping[str, Reasons]) -> Reasons | None:
    """Follow a constant, a wire, a slice, or a concatenation or XOR of those; None for the rest."""
    text = text.strip().removeprefix("(").removesuffix(")")
    if " ^ " in text and "{" not in text:
        left, right = (_value(side, known) for side in text.split(" ^ ", 1))
        return left and right and [a and b for a, b in zip(left, right, strict=False)]
    bits: Reasons = []
    for part in reversed(text.removeprefix("{").removesuffix("}").split(",")):
        if not (term := _TERM.fullmatch(part.strip())) or not (term[1] or term[2] in known):
            return None
        width, wire, high, low = term.groups()
        whole: Reasons = [TIED] * int(width) if width else known[wire]
        bits += whole[int(low or high) : int(high) + 1] if high else whole
    return bits


def _module_reasons(body: str, outputs: Mapping[str, Mapping[str, Reasons]]) -> dict[str, Reasons]:
    """`outputs` has the wires of the modules before this one. An input is never constant here."""
    widths = {name: int(high or 0) + 1 for high, name in _DECLARATION.findall(body)}
    known: dict[str, Reasons] = {name: [None] * width for name, width in widths.items()}
    known |= _tables(body, widths)
    for module, pins in _INSTANCE.findall(body):
        for port, wire in _PIN.findall(pins):
            if any(reasons := outputs.get(module, {}).get(port, [])):
                known[wire] = reasons
    drivers = defaultdict(list)
    for wire, index, value in _ASSIGNMENT.findall(body):
        drivers[wire].append("?" if index else value)
    single = {wire: values[0] for wire, values in drivers.items() if len(values) == 1}
    changed = True
    while changed:
        changed = False
        for wire, value in single.items():
            bits = _value(value, known)
            if bits and len(bits) == widths.get(wire) and bits != known[wire]:
                known[wire], changed = bits, True
    return known


def constant_bits(config: Config, core: str, source: str) -> dict[tuple[str, str], str]:
    """The reason for each excluded bit of a core, by its module and a name such as `wire[3]`."""
    modules: dict[str, dict[str, Reasons]] = {}
    for name, body in _MODULE.findall(re.sub(r" *//.*", "", source)):
        modules[name] = _module_reasons(body, modules)
    reasons = {
        (module, f"{wire}[{bit}]" if len(bits) > 1 else wire): reason
        for module, wires in modules.items()
        for wire, bits in wires.items()
        for bit, reason in enumerate(bits)
        if reason
    }
    top = next(reversed(modules), "")
    for name, stream in streams_of(config, core).items():
        for signal, layout in ("tdata", stream.data), ("tuser", stream.user):
            if layout and not stream.is_input:
                used = sum(field.width for field in layout.fields)
                spare = (bit for bit in range(layout.width) if bit % layout.slot_width >= used)
                reasons |= {(top, f"{name}_{signal}[{bit}]"): PADDING for bit in spare}
    return reasons
