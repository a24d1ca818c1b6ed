"""The bits that no stimulus can toggle, each with its reason. No line is ever excluded."""

import re
from collections import defaultdict

from spinal_golden.code.config import Config
from spinal_rtl.ports import CORES

PADDING = "Padding of an output word, which is 0."
TABLE = "A bit that is the same in every entry of a constant table, or an XOR of such bits."

_WIDTH = re.compile(r"^(?:reg|wire) \[(\d+):0\] (\w+);", re.MULTILINE)
_ENTRY = re.compile(r"^ +(?:\d+|default): (\w+) = (?:(\d+)|\d+'h([0-9a-f]+));$", re.MULTILINE)
_XOR = re.compile(r"^assign (\w+) = \((\w+) \^ (\w+)\);$", re.MULTILINE)


def _varying(source: str) -> dict[str, int]:
    """Give the mask of bits that can change, for each table's output and each XOR of those."""
    entries = defaultdict(list)
    for wire, decimal, hexadecimal in _ENTRY.findall(source):
        entries[wire].append(int(decimal) if decimal else int(hexadecimal, 16))
    masks = dict.fromkeys(entries, 0)
    for wire, values in entries.items():
        for value in values:
            masks[wire] |= value ^ values[0]
    sums = {wire: terms for wire, *terms in _XOR.findall(source)}
    while ready := [wire for wire, terms in sums.items() if masks.keys() >= set(terms)]:
        for wire in ready:
            left, right = sums.pop(wire)
            masks[wire] = masks[left] | masks[right]
    return masks


def constant_bits(config: Config, core: str, source: str) -> dict[str, str]:
    """Give the reason for each excluded bit of an exported core, by a name such as `wire[3]`."""
    masks = _varying(source)
    reasons = {
        f"{wire}[{bit}]": TABLE
        for high, wire in _WIDTH.findall(source)
        for bit in range(int(high) + 1)
        if not masks.get(wire, -1) >> bit & 1
    }
    for name, stream in CORES[core](config).items():
        for signal, layout in ("tdata", stream.data), ("tuser", stream.user):
            if layout and not stream.is_input:
                used = sum(field.width for field in layout.fields)
                spare = (bit for bit in range(layout.width) if bit % layout.slot_width >= used)
                reasons |= {f"{name}_{signal}[{bit}]": PADDING for bit in spare}
    return reasons
