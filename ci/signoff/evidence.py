"""What a step found, stored with the digest of its Verilog, and the page's table made from that."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from signoff.runs import Run
from signoff.steps import Step, steps
from spinal_golden.support.files import write_text
from spinal_rtl.export import generator_text
from spinal_verif.coverage.results import digest_of

ROOT = Path(__file__).parents[2]
FOLDER, PAGE = Path(__file__).with_name("evidence"), ROOT / "docs" / "signoff.md"
_HEADER = "| step | runs | result | CPU minutes | Verilog |\n|---|---|---|---|---|\n"
_RELEASE = re.compile(r"// spinal-codes [^,]*")
_TABLE = re.compile(re.escape(_HEADER) + r"(\|.*\n)*")


@dataclass(frozen=True)
class Evidence:
    """One whole run of a step."""

    scale: int
    what: str
    passed: bool
    result: str
    verilog: str  # the digest of all that it ran on
    generator: str  # the digest of the sources that were last seen to export just that
    tools: list[str]
    runs: list[dict[str, Any]]  # the name, commands, CPU seconds and counts of each

    @property
    def minutes(self) -> float:
        return sum(run["seconds"] for run in self.runs) / 60


def verilog_digest(runs: Iterable[Run]) -> str:
    """The digest leaves out the comment that names the release, so a new number spoils nothing."""
    return digest_of(*(digest_of(_RELEASE.sub("", one)) for run in runs for one in run.verilog()))


def generator_digest() -> str:
    return digest_of(*generator_text())


def save(name: str, evidence: Evidence) -> None:
    write_text(FOLDER / f"{name}.json", json.dumps(asdict(evidence), indent=1) + "\n")


def load(name: str) -> Evidence | None:
    file = FOLDER / f"{name}.json"
    return Evidence(**json.loads(file.read_bytes())) if file.exists() else None


def is_current(name: str, evidence: Evidence) -> bool:
    """Say whether the tree exports the Verilog that a step ran on.

    Exporting it all takes minutes, and is spared while the generator is as it was.
    """
    if evidence.generator == generator_digest():
        return True
    [step] = (one for one in steps(evidence.scale) if one.name == name)
    return evidence.verilog == verilog_digest(step.runs)


def _row(step: Step) -> Sequence[str]:
    if not (found := load(step.name)):
        return step.what, "**not run**", "", ""
    result = found.result if found.passed else f"**fails**: {found.result}"
    mark = "" if is_current(step.name, found) else " **stale**"
    return found.what, result, f"{found.minutes:.0f}", f"`{found.verilog[:8]}`{mark}"


def with_table(page: str) -> str:
    """The page, with the table that the evidence gives for this tree."""
    rows = "".join(f"| `{step.name}` | {' | '.join(_row(step))} |\n" for step in steps(1))
    new, tables = _TABLE.subn(lambda _: _HEADER + rows, page)
    if tables != 1:
        raise SystemExit(f"{PAGE} needs one table that begins:\n{_HEADER}")
    return new


def write_page() -> None:
    for step in steps(1):
        if (found := load(step.name)) and is_current(step.name, found):
            save(step.name, replace(found, generator=generator_digest()))
    write_text(PAGE, with_table(PAGE.read_text(encoding="utf-8")))
