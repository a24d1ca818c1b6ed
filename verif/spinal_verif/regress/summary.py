"""A regression's results, for the terminal and as JSON."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean
from typing import Any

from spinal_golden.code.config import Config
from spinal_golden.support.errors import SpinalError
from spinal_verif.coverage.bins import holes
from spinal_verif.coverage.code import GOALS, CodeCoverage, code_coverage
from spinal_verif.coverage.results import BlockRecord, Case, Results, unpacked
from spinal_verif.regress.merge import rank_seeds

_FAILURE_KEYS = ("message", "replay", "level", "time_ns", "block_file", "block_replay", "diagnosis")


def failure_lines(case: Case) -> list[str]:
    """A failure, for the terminal."""
    problem = case.problem
    assert problem
    when = "" if problem.time_ns is None else f", at {problem.time_ns:,} ns"
    lines = [f"{case.test}, seed {case.seed}{when}: {problem.message.partition(': ')[2]}"]
    lines += problem.explanation
    if problem.block_replay not in (None, problem.replay):
        lines.append(f"the block: {problem.block_replay}")
    return lines + [f"replay: {problem.replay}"] * bool(problem.replay)


@dataclass
class Summary:
    results: Results
    files: list[str] = field(default_factory=list)
    asks_closure: bool = False
    may_be_empty: bool = False

    @property
    def cases(self) -> list[Case]:
        return self.results.cases

    @property
    def failed(self) -> list[Case]:
        return [case for case in self.cases if case.problem]

    @property
    def is_shard(self) -> bool:
        parts = self.results.parts
        return len(parts) == 1 and parts[0].shards > 1

    @property
    def closure(self) -> bool:
        """Whether the coverage goals apply. One shard leaves them to the merge."""
        asked = self.asks_closure or any(part.closure for part in self.results.parts)
        return asked and not self.is_shard

    @property
    def config(self) -> Config:
        return Config(**self.results.designs[0].config)

    @cached_property
    def sources(self) -> dict[str, str]:
        return {core: unpacked(text) for core, text in sorted(self.results.sources.items())}

    @cached_property
    def code(self) -> dict[str, CodeCoverage]:
        try:
            hits = self.results.code_hits
            return code_coverage(hits, self.config, self.sources) if hits else {}
        except (ValueError, LookupError) as error:
            raise SpinalError(f"the results' line counters are damaged: {error}") from None

    @cached_property
    def ranking(self) -> tuple[list[tuple[int, int]], list[int]]:
        return rank_seeds(self.results)

    @property
    def notes(self) -> list[str]:
        """What a reader must know to judge the verdict."""
        notes = list(self.results.notes)
        if self.is_shard:
            return notes + ["spinal merge judges --closure, over all shards"] * self.asks_closure
        if self.closure and not self.code and not any("toggles" in note for note in notes):
            notes.append("lines and toggles were not measured, so closure is of the bins alone")
        unused = [name for name, count in self.results.draws.items() if not count]
        return notes + [f"no test of this run drew from the knob {name}" for name in unused]

    def causes(self) -> dict[str, list[Case]]:
        """Group the failed cases, in the order in which their causes first appear."""
        groups = defaultdict(list)
        for case in self.failed:
            groups[case.problem.message.partition(": ")[0] if case.problem else ""].append(case)
        return groups

    def count(self, core: str, what: str) -> int:
        return sum(case.counts.get(core, {}).get(what, 0) for case in self.cases)

    def decoded(self, what: str) -> int:
        """Count the blocks or the attempts of the decoder, alone and inside the receiver."""
        return self.count("decoder", what) + self.count("receiver", what)

    @property
    def holes(self) -> list[str]:
        return sorted(holes(self.results.hits))

    @property
    def bins(self) -> int:
        return sum(map(len, self.results.hits.values()))

    @property
    def functional(self) -> float:
        return 1 - len(self.holes) / self.bins if self.bins else 0.0

    def missed_goals(self) -> list[str]:
        """Name each coverage goal that `--closure` asked for and the run did not reach."""
        reached = {"functional": (self.functional, 1.0)}
        reached |= {kind: (found.fraction, GOALS[kind]) for kind, found in self.code.items()}
        return [
            f"{kind} coverage is {percent(fraction)}, below its goal of {goal:.0%}"
            for kind, (fraction, goal) in reached.items()
            if self.closure and fraction < goal
        ]

    @property
    def ok(self) -> bool:
        return bool(self.cases or self.may_be_empty) and not self.failed and not self.missed_goals()

    def links(self) -> dict[str, list[BlockRecord]]:
        """The closed loop's blocks, by channel."""
        found: dict[str, list[BlockRecord]] = {}
        for case in self.cases:
            for name, records in case.links.items():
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
                    "mismatches": sum(name in case.links for case in self.failed),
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
        return {
            "passed": self.ok,
            "simulator": ", ".join(self.results.simulators),
            "seeds": self.seeds,
            "tests": len(self.cases),
            "blocks": self.decoded("blocks"),
            "attempts": self.decoded("attempts"),
            "mismatches": len(self.failed),
            "passes_mean": fmean(passes) if passes else None,
            "channels": self.channels(),
            "coverage": self.functional,
            "holes": self.holes,
            **{f"{kind}_coverage": found.fraction for kind, found in self.code.items()},
            "failures": [
                {"seed": case.seed, "test": case.test}
                | {key: getattr(case.problem, key) for key in _FAILURE_KEYS}
                for case in self.failed
            ],
            "configs": [design.config for design in self.results.designs],
            "files": self.files,
            "notes": self.notes,
            "ranking": [{"seed": seed, "adds": adds} for seed, adds in self.ranking[0]],
            "fewest_seeds": self.ranking[1],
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
        hit = self.bins - len(self.holes)
        coverage = [f"{hit} of {self.bins} functional bins ({percent(self.functional)})"]
        coverage += [f"{kind} {percent(found.fraction)}" for kind, found in self.code.items()]
        beats = sum(self.count(core, "beats") for core in self.cores)
        lines = [
            f"compared: {beats:,} output beats; the decoder's {self.decoded('blocks'):,} "
            f"blocks and {self.decoded('attempts'):,} attempts",
            f"coverage: {', '.join(coverage)}",
            *self._ranking_lines(),
            *[f"wrote: {', '.join(self.files)}"] * bool(self.files),
            *(f"note: {note}" for note in self.notes),
        ]
        for cause, (first, *others) in self.causes().items():
            lines += ["", f"FAILED {len(others) + 1} x {cause}"]
            lines += [f"  {line}" for line in failure_lines(first)]
        return [*lines, *(f"FAILED: {goal}" for goal in self.missed_goals()), "", self.headline()]

    def _ranking_lines(self) -> list[str]:
        ranking, fewest = self.ranking
        if len(ranking) < 2 or not fewest:
            return []
        best = ", ".join(f"{seed} (+{adds:,})" for seed, adds in ranking[:8])
        return [
            f"seeds, by the bins and counters that each adds: {best}{', ...' * (len(ranking) > 8)}",
            f"the fewest that keep the coverage: --seed {','.join(map(str, fewest))}",
        ]

    @property
    def cores(self) -> list[str]:
        compared = {core for case in self.cases for core in case.counts}
        return [core for core in ("encoder", "decoder", "sender", "receiver") if core in compared]

    @property
    def seeds(self) -> int:
        return len({case.seed for case in self.cases})

    def headline(self) -> str:
        passed, seeds, results = len(self.cases) - len(self.failed), self.seeds, self.results
        terms = [
            *["but a coverage goal is missed"] * bool(self.missed_goals()),
            f"{seeds} seed{'s' * (seeds != 1)}",
            *results.simulators,
            f"{results.seconds:.0f} s",
        ]
        return (
            f"{'PASS' if self.ok else 'FAIL'}: {passed} of {len(self.cases)} tests passed, "
            f"{', '.join(terms)}"
        )


def percent(fraction: float) -> str:
    """Round down, so that only full coverage reads as 100 %."""
    return f"{int(fraction * 1000 + 1e-9) / 10:.1f}%"
