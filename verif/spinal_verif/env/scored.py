"""What the benches of the codecs and of the link share: their results, and users' bins."""

import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cocotb_coverage.coverage import CoverPoint

from spinal_golden.code.config import Config
from spinal_golden.support.files import write_text
from spinal_verif.coverage.bins import Hits, merge, users_hits
from spinal_verif.coverage.results import RESULTS, Case, Part, Problem, Results, digest_of
from spinal_verif.env.domain import Domain
from spinal_verif.stimulus.registry import POINTS

_BENCHES: list["Scored"] = []


class Scored:
    """A bench that compares and counts. `on_answer` hears each answer that has been scored."""

    domain: Domain

    def __init__(self, dut: Any, core: str, config: Config, seed: int | str) -> None:
        self.core, self.config, self._seed = core, config, seed
        self.on_answer: list[Callable[[Any], None]] = []
        self.on_watch: list[Callable[[], None]] = []  # called every few hundred clocks
        self._name = f"{dut._name}_{core}_{len(_BENCHES) + 1}"
        self._sampled: Counter[tuple[str, str]] = Counter()
        self._published: Counter[tuple[str, str]] = Counter()
        self._began, self._seconds = time.monotonic(), 0.0
        self._clocks: int | None = None  # once it has finished
        _BENCHES.append(self)

    @property
    def compared(self) -> dict[str, dict[str, int]]:
        """By core, the blocks, attempts and output beats that have been compared."""
        raise NotImplementedError

    def _own_hits(self) -> Hits:
        raise NotImplementedError

    def hits(self) -> Hits:
        """The count of each bin, by its point's name and its own."""
        hits = self._own_hits() | users_hits(self.core, self._sampled)
        self._publish(hits)
        return hits

    def _answer(self, answer: Any) -> None:
        for name, point in POINTS.items():
            if point.core == self.core and (value := point.sample(answer)) is not None:
                if str(value) not in point.bins:
                    raise ValueError(f"{name} gave {value!r}, and has the bins {point.bins}")
                self._sampled[name, str(value)] += 1
        for listener in self.on_answer:
            listener(answer)

    def _finished(self, clocks: int) -> None:
        self._clocks, self._seconds = clocks, time.monotonic() - self._began
        self.hits()

    def _publish(self, hits: Hits) -> None:
        """Add what is new to cocotb-coverage's database, which holds one copy of each point."""
        for name, bins in hits.items():
            point = CoverPoint(f"spinal.{name}", bins=list(bins))
            sample = point(lambda value: None)
            for one, count in bins.items():
                if (new := count - self._published[name, one]) and one in point.detailed_coverage:
                    sample(one)  # the library is slow to take a sample, so it takes only one
                    point.detailed_coverage[one] += new - 1
                self._published[name, one] = count

    def _case(self) -> Case:
        unfinished = Problem("the bench did not finish: its test failed, or never awaited finish()")
        return Case(
            test=self._name,
            seed=self._seed if isinstance(self._seed, int) else 0,
            sim="own_bench",
            seconds=self._seconds,
            clocks=self._clocks or 0,
            counts=self.compared,
            problem=unfinished if self._clocks is None else None,
        )


def save_results(folder: str | Path) -> None:
    """Write `results.json` for `spinal merge`, with every bench that this simulation has made.

    A bench that has not finished is a failed test, and its bins do not count.
    """
    results = Results(cases=[bench._case() for bench in _BENCHES], simulators=["own bench"])
    for bench, case in zip(_BENCHES, results.cases, strict=True):
        results.add_design(bench.config, {})
        hits = bench.hits()
        zeros = {name: dict.fromkeys(bins, 0) for name, bins in hits.items()}
        results.hits = merge([results.hits, zeros if case.problem else hits])
    results.seconds = sum(case.seconds for case in results.cases)
    what = [(case.test, case.seed, case.clocks) for case in results.cases]
    results.parts.append(Part(digest_of(what, results.hits)))
    write_text(Path(folder, RESULTS), results.text())
