"""Verilator's line and toggle coverage: reading its counters, and scoring them."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from spinal_golden.code.config import Config
from spinal_rtl.link_ports import LINK_CORES
from spinal_rtl.ports import CORES
from spinal_verif.coverage.exclusions import constant_bits, modules_by_line
from spinal_verif.coverage.unused_entries import UNUSED_ENTRY, unused_entries

GOALS = {"line": 0.98, "toggle": 0.95}

_COUNTER = re.compile(r"^C '(.*)' (\d+)$", re.MULTILINE)
_KINDS = {"line": "line", "branch": "line", "toggle": "toggle"}
_CODEC = re.compile(r" u_(en|de)coder \(")
_BIT = re.compile(r"(\w+)((?:\[\d+\])*):")


def read_hits(path: Path) -> dict[str, int]:
    """Read a coverage.dat. A key is the kind, the core, the line and a name, parted by tabs."""
    hits: Counter[str] = Counter()
    for text, count in _COUNTER.findall(path.read_text(errors="replace")):
        fields = dict(pair.split("\x02", 1) for pair in text.split("\x01") if pair)
        kind, core = fields["page"].partition("/")[0].removeprefix("v_"), Path(fields["f"]).stem
        if kind in _KINDS and core in CORES | LINK_CORES:
            name = fields["o"] if kind == "toggle" else f"{fields['o']} {fields.get('n', '')}"
            hits["\t".join((_KINDS[kind], core, fields["l"], name))] += int(count)
    return hits


def lines_of_codec(source: str) -> list[range]:
    """In a link core's file, the lines of each module that only the codec inside it uses."""
    bodies: dict[str, dict[int, str]] = defaultdict(dict)
    for number, pair in enumerate(zip(modules_by_line(source), source.split("\n"), strict=True), 1):
        bodies[pair[0]][number] = pair[1]
    used = list(bodies)[-1:]
    for module in used:
        lines = (line for line in bodies[module].values() if not _CODEC.search(line))
        first_words = {word for line in lines for word in line.split()[:1]}
        used += [name for name in bodies if name in first_words and name not in used]
    return [range(min(body), max(body) + 1) for name, body in bodies.items() if name not in used]


@dataclass(frozen=True)
class CodeCoverage:
    """One kind of counter, over every core."""

    hit: int
    total: int  # without the excluded ones
    excluded: dict[str, int]  # by reason
    holes: list[str]

    @property
    def fraction(self) -> float:
        return self.hit / self.total if self.total else 0.0


def code_coverage(
    hits: Mapping[str, int], config: Config, sources: Mapping[str, str]
) -> dict[str, CodeCoverage]:
    """Score merged counters. A bit has one counter for rising and one for falling.

    The instances of a module share its counters. An excluded counter that did move is counted all
    the same.
    """
    lines = {core: text.split("\n") for core, text in sources.items()}
    fixed = {core: constant_bits(config, core, text) for core, text in sources.items()}
    modules = {core: modules_by_line(text) for core, text in sources.items()}
    unused = {core: unused_entries(config, text) for core, text in sources.items()}
    found = {}
    for wanted in GOALS:
        hit, excluded, missed = 0, Counter[str](), defaultdict(list)
        for key, count in hits.items():
            kind, core, line, name = key.split("\t")
            if kind != wanted:
                continue
            bit = _BIT.match(name) if kind == "toggle" else None
            module = modules[core][int(line) - 1]
            if count:
                hit += 1
            elif bit is None and int(line) in unused[core]:
                excluded[UNUSED_ENTRY] += 1
            elif bit is None:
                text = lines[core][int(line) - 1].strip()
                missed[f"{core} line {line} ({name.split()[0]}): {text}"].append("")
            elif reason := fixed[core].get((module, bit[1] + bit[2])):
                excluded[reason] += 1
            else:
                missed[f"{module} {bit[1]}"].append(bit[2])
        holes = [f"{name} {''.join(dict.fromkeys(bits))}".strip() for name, bits in missed.items()]
        total = hit + sum(map(len, missed.values()))
        found[wanted] = CodeCoverage(hit, total, dict(excluded), holes)
    return found
