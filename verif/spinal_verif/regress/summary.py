"""A regression's results, merged over its seeds."""

from collections import Counter, defaultdict
from dataclasses import asdict, dataclass, field
from statistics import fmean
from typing import Any, NamedTuple

from spinal_rtl.link_ports import LINK_CORES
from spinal_verif.coverage.bins import Hits, holes, merge, no_hits
from spinal_verif.coverage.code import GOALS, CodeCoverage
from spinal_verif.diagnosis.finding import Finding
from spinal_verif.link.bins import hits_of
from spinal_verif.regress.job import BlockRecord, Job, Result, Verdict
from spinal_verif.regress.options import Options

_FIRST_RELEASE = (
    "this decoder is the first release's, and was scored as such: it has no doubt rule, so it may "
    "accept a wrong block after hearing almost nothing. Export it again to get the rule."
)


class Case(NamedTuple):
    """One test of one seed."""

    job: Job
    verdict: Verdict
    replay: str
    block_file: str | None = None
    block_replay: str | None = None

    @property
    def finding(self) -> Finding | None:
        return self.verdict.evidence.finding if self.verdict.evidence else None

    @property
    def remark(self) -> str:
        """What else the replay has shown."""
        if not (evidence := self.verdict.evidence):
            return ""
        remarks = [] if evidence.alone else ["the block fails only among the others of its test"]
        if not evidence.finding:
            remarks.append("no level is named, as the modules of this design cannot be watched")
        return "; ".join(remarks)

    def data(self) -> dict[str, Any]:
        """A failure's entry in the JSON object."""
        finding, diagnosis = self.finding, None
        if finding:
            diagnosis = {
                "suspect": finding.suspect,
                "module": finding.module,
                "difference": finding.what,
                "step": finding.step,
                "replay_ns": finding.time_ns,
                "rtl": list(finding.rtl),
                "golden": list(finding.golden),
            }
        return {
            "seed": self.job.seed,
            "test": self.verdict.test,
            "message": self.verdict.failure,
            "replay": self.replay,
            "level": finding.level if finding else None,
            "time_ns": self.verdict.time_ns,
            "block_file": self.block_file,
            "block_replay": self.block_replay,
            "diagnosis": diagnosis,
        }

    def lines(self) -> list[str]:
        """A failure, for the terminal."""
        verdict, time = self.verdict, self.verdict.time_ns
        when = "" if time is None else f", at {time:,} ns"
        detail = (verdict.failure or "").partition(": ")[2]
        lines = [f"{verdict.test}, seed {self.job.seed}{when}: {detail}"]
        lines += [*(self.finding.lines() if self.finding else []), self.remark]
        if self.block_replay not in (None, self.replay):
            lines.append(f"the block: {self.block_replay}")
        return [*filter(None, lines), f"replay: {self.replay}"]


@dataclass
class Summary:
    options: Options
    cases: list[Case] = field(default_factory=list)
    hits: Hits = field(default_factory=dict)
    code_hits: Counter[str] = field(default_factory=Counter)
    code: dict[str, CodeCoverage] = field(default_factory=dict)
    simulator: str = ""
    seconds: float = 0.0
    files: list[str] = field(default_factory=list)

    def add(self, job: Job, result: Result) -> None:
        self.simulator = f"{job.sim} {result.version}"
        for verdict in result.verdicts:
            case = Case(job, verdict, self.options.replay(job, verdict.test))
            if verdict.evidence:
                path = self.options.block_file(job, verdict.test)
                case = case._replace(
                    block_file=str(path), block_replay=self.options.replay_block(path)
                )
            self.cases.append(case)
        self.cases.sort(key=lambda case: case.job.seed)
        # A test that failed proves nothing about the bins that it reached.
        passed = [one.tally.hits for one in result.verdicts if not one.failure]
        bins = hits_of(job.config, Counter()) if self.options.link else no_hits(job.config)
        self.hits = merge([self.hits, bins, *passed])
        self.code_hits.update(result.code_hits)

    @property
    def notes(self) -> list[str]:
        """What a reader must know to judge the verdict."""
        older = any(case.job.design and not case.job.design.doubt for case in self.cases)
        return [_FIRST_RELEASE] * older

    @property
    def failed(self) -> list[Case]:
        return [case for case in self.cases if case.verdict.failure]

    def causes(self) -> dict[str, list[Case]]:
        """Group the failed cases, in the order in which their causes first appear."""
        groups = defaultdict(list)
        for case in self.failed:
            groups[(case.verdict.failure or "").partition(": ")[0]].append(case)
        return groups

    def count(self, core: str, what: str) -> int:
        return sum(case.verdict.tally.counts.get(core, {}).get(what, 0) for case in self.cases)

    @property
    def bins(self) -> int:
        return sum(map(len, self.hits.values()))

    @property
    def functional(self) -> float:
        return 1 - len(holes(self.hits)) / self.bins

    def missed_goals(self) -> list[str]:
        """Name each coverage goal that `--closure` asked for and the run did not reach."""
        reached = {"functional": (self.functional, 1.0)}
        reached |= {kind: (found.fraction, GOALS[kind]) for kind, found in self.code.items()}
        return [
            f"{kind} coverage is {percent(fraction)}, below its goal of {goal:.0%}"
            for kind, (fraction, goal) in reached.items()
            if self.options.closure and fraction < goal
        ]

    @property
    def ok(self) -> bool:
        return bool(self.cases) and not self.failed and not self.missed_goals()

    def links(self) -> dict[str, list[BlockRecord]]:
        """The closed loop's blocks, by channel."""
        found: dict[str, list[BlockRecord]] = {}
        for case in self.cases:
            for name, records in case.verdict.tally.links.items():
                found.setdefault(name, []).extend(records)
        return found

    def channels(self) -> list[dict[str, Any]]:
        """Each channel's figures. A loop that fails counts against all its channels."""
        rows = []
        for name, records in self.links().items():
            bits = 8 * sum(one.bytes_delivered for one in records)
            symbols, capacity = (
                sum(one.symbols for one in records),
                sum(one.capacity for one in records),
            )
            rows.append(
                {
                    "channel": name,
                    "blocks": len(records),
                    "attempts": sum(one.attempts for one in records),
                    "mismatches": sum(name in case.verdict.tally.links for case in self.failed),
                    "undecoded": sum(not one.bytes_delivered for one in records),
                    "passes_mean": fmean(one.passes for one in records) if records else None,
                    "bits_per_symbol": bits / symbols if symbols else None,
                    "capacity": capacity / symbols if symbols else None,
                    "fraction": bits / capacity if capacity else None,
                }
            )
        return rows

    def data(self) -> dict[str, Any]:
        """The JSON object."""
        passes = [one.passes for records in self.links().values() for one in records]
        seeds = {case.job.seed: case.job.config for case in self.cases}
        return {
            "passed": self.ok,
            "simulator": self.simulator,
            "seeds": len(seeds),
            "tests": len(self.cases),
            "blocks": self.count("decoder", "blocks"),
            "attempts": self.count("decoder", "attempts"),
            "mismatches": len(self.failed),
            "passes_mean": fmean(passes) if passes else None,
            "channels": self.channels(),
            "coverage": self.functional,
            "holes": holes(self.hits),
            **{f"{kind}_coverage": found.fraction for kind, found in self.code.items()},
            "failures": [case.data() for case in self.failed],
            "configs": [asdict(one) for one in dict.fromkeys(seeds.values())],
            "files": self.files,
            "notes": self.notes,
        }

    def channel_table(self) -> tuple[list[str], list[list[str]]]:
        """The header and the rows that the terminal and the HTML report both show."""
        header = ["channel", "blocks", "attempts", "mismatches", "mean passes", "bits/symbol"]
        rows = [
            [
                *(str(row[key]) for key in ("channel", "blocks", "attempts", "mismatches")),
                *(
                    "-" if row[key] is None else f"{row[key]:.3f}"
                    for key in ("passes_mean", "bits_per_symbol", "fraction")
                ),
            ]
            for row in self.channels()
        ]
        return [*header, "of capacity"], rows

    def lines(self) -> list[str]:
        """What the terminal shows below the table of channels."""
        hit = self.bins - len(holes(self.hits))
        coverage = [f"{hit} of {self.bins} functional bins ({percent(self.functional)})"]
        coverage += [f"{kind} {percent(found.fraction)}" for kind, found in self.code.items()]
        beats = sum(self.count(core, "beats") for core in ("encoder", "decoder", *LINK_CORES))
        lines = [
            f"compared: {beats:,} output beats; the decoder's {self.count('decoder', 'blocks'):,} "
            f"blocks and {self.count('decoder', 'attempts'):,} attempts",
            f"coverage: {', '.join(coverage)}",
            f"wrote: {', '.join(self.files)}",
            *(f"note: {note}" for note in self.notes),
        ]
        for cause, (first, *others) in self.causes().items():
            lines += ["", f"FAILED {len(others) + 1} x {cause}"]
            lines += [f"  {line}" for line in first.lines()]
        return [*lines, *(f"FAILED: {goal}" for goal in self.missed_goals()), "", self.headline()]

    def headline(self) -> str:
        passed, seeds = len(self.cases) - len(self.failed), self.options.seeds
        return (
            f"{'PASS' if self.ok else 'FAIL'}: {passed} of {len(self.cases)} tests passed, "
            f"{seeds} seed{'s' * (seeds > 1)}, {self.simulator}, {self.seconds:.0f} s"
        )


def percent(fraction: float) -> str:
    """Round down, so that only full coverage reads as 100 %."""
    return f"{int(fraction * 1000 + 1e-9) / 10:.1f}%"
