"""Verilator's line and toggle coverage: reading its counters, and what is left out and why."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from spinal_golden.config import Config
from spinal_rtl.ports import CORES, Layout

GOALS = {"line": 0.98, "toggle": 0.95}

_COUNTER = re.compile(r"^C '(.*)' (\d+)$", re.MULTILINE)
_KINDS = {"line": "line", "branch": "line", "toggle": "toggle"}
_BIT = re.compile(r"(\w+)((?:\[\d+\])*):")


@dataclass(frozen=True)
class Exclusion:
    """Counters that no stimulus can move. One that did move is counted all the same."""

    kind: str
    pattern: str  # searched for in the signal's bit, or in the line's text
    reason: str


def exclusions(config: Config) -> list[Exclusion]:
    """Give every exclusion that there is."""
    return [
        Exclusion(
            "toggle",
            _padding(config),
            "Padding of an output word, and field bits above the largest value: constant 0.",
        ),
    ]


def _padding(config: Config) -> str:
    bits = []
    for core, streams in CORES.items():
        for name, stream in streams(config).items():
            for signal, layout in ("tdata", stream.data), ("tuser", stream.user):
                if layout and not stream.is_input:
                    unused = "|".join(map(str, _unused_bits(layout)))
                    bits.append(rf"^{core} {name}_{signal}\[({unused})\]")
    return "|".join(bits)


def _unused_bits(layout: Layout) -> list[int]:
    used = sum(field.width for field in layout.fields)
    return [bit for bit in range(layout.width) if bit % layout.slot_width >= used]


def read_hits(path: Path) -> dict[str, int]:
    """Read a coverage.dat. A key is the kind, the core, the line and a name, parted by tabs."""
    hits: Counter[str] = Counter()
    for text, count in _COUNTER.findall(path.read_text(errors="replace")):
        fields = dict(pair.split("\x02", 1) for pair in text.split("\x01") if pair)
        kind, core = fields["page"].partition("/")[0].removeprefix("v_"), Path(fields["f"]).stem
        if kind in _KINDS and core in CORES:
            name = fields["o"] if kind == "toggle" else f"{fields['o']} {fields.get('n', '')}"
            hits["\t".join((_KINDS[kind], core, fields["l"], name))] += int(count)
    return hits


@dataclass(frozen=True)
class CodeCoverage:
    """One kind of counter, over both cores."""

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
    """Score merged counters. A bit has one counter for rising and one for falling."""
    lines = {core: text.split("\n") for core, text in sources.items()}
    found = {}
    for wanted in GOALS:
        rules = [(re.compile(one.pattern), one) for one in exclusions(config) if one.kind == wanted]
        hit, excluded, missed = 0, Counter[str](), defaultdict(list)
        for key, count in hits.items():
            kind, core, line, name = key.split("\t")
            if kind != wanted:
                continue
            if count:
                hit += 1
                continue
            what = name if kind == "toggle" else lines[core][int(line) - 1].strip()
            if rule := next((one for regex, one in rules if regex.search(f"{core} {what}")), None):
                excluded[rule.reason] += 1
            elif kind == "toggle" and (bit := _BIT.match(name)):
                missed[f"{core} {bit[1]}"].append(bit[2])
            else:
                missed[f"{core} line {line} ({name.split()[0]}): {what}"].append("")
        holes = [_hole(name, bits) for name, bits in missed.items()]
        total = hit + sum(map(len, missed.values()))
        found[wanted] = CodeCoverage(hit, total, dict(excluded), holes)
    return found


def _hole(name: str, bits: list[str]) -> str:
    return f"{name} {''.join(dict.fromkeys(bits))}".strip()
