"""Adding results together: a run's jobs as they end, or the files of many runs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from spinal_golden.code.config import Config
from spinal_golden.support.errors import SpinalError
from spinal_verif.coverage.bins import merge
from spinal_verif.coverage.results import Part, Results, Tested, load_results

_EXACT_SEEDS = 12  # of so many, every set is tried in the search for the fewest


def _counters(results: Results) -> dict[str, int]:
    """Every bin and counter, in the order of the bits of `Results.reached`."""
    bins = {f"{point}\n{one}": n for point, some in results.hits.items() for one, n in some.items()}
    return bins | results.code_hits


def _bits(flags: np.ndarray) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _moved(bits: int, places: np.ndarray) -> int:
    """Move each bit n to `places[n]`."""
    data = np.frombuffer(bits.to_bytes(len(places) // 8 + 1, "little"), np.uint8)
    flags = np.zeros(places.max(initial=0) + 1, bool)
    flags[places] = np.unpackbits(data, bitorder="little")[: len(places)]
    return _bits(flags)


def all_reached(results: Results) -> str:
    """The entry of `reached` for results of one seed."""
    return f"{_bits(np.array(list(_counters(results).values())) > 0):x}"


class Merger:
    """Keeps only the sums and the verdicts, so that any number of results fit."""

    def __init__(self) -> None:
        self._total = Results()
        self._places: dict[str, int] = {}
        self._reached: dict[int, int] = defaultdict(int)  # by seed, with its bits at `_places`

    def add(self, results: Results) -> None:
        total = self._total
        for design in results.designs:
            total.add_design(Config(**design.config), design.digests, *design.seeds)
        total.parts += results.parts
        total.cases += results.cases
        total.seconds += results.seconds
        total.simulators = sorted({*total.simulators, *results.simulators})
        total.notes = list(dict.fromkeys(total.notes + results.notes))
        total.sources |= results.sources
        total.hits = merge([total.hits, results.hits])
        for sums, counts in (total.draws, results.draws), (total.code_hits, results.code_hits):
            for name, count in counts.items():
                sums[name] = sums.get(name, 0) + count
        places = self._places_of(results)
        for seed, bits in results.reached.items():
            self._reached[int(seed)] |= _moved(int(bits, 16), places)

    def _places_of(self, results: Results) -> np.ndarray:
        places = self._places
        return np.array([places.setdefault(name, len(places)) for name in _counters(results)], int)

    def total(self) -> Results:
        """The sum, in an order that does not depend on that of the parts."""
        total = self._total
        total.cases.sort(key=lambda case: (case.sim, case.seed, case.place))
        total.designs.sort(key=lambda design: design.seeds)
        total.hits = dict(sorted(total.hits.items()))
        total.code_hits = dict(sorted(total.code_hits.items()))
        back = np.argsort(self._places_of(total))
        total.reached = {
            str(seed): f"{_moved(bits, back):x}" for seed, bits in sorted(self._reached.items())
        }
        return total


def merge_files(paths: Iterable[Path]) -> Results:
    """Add up stored results, which must be of one design, and hold each shard once."""
    merger, given = Merger(), dict[tuple[str, int, int], Path]()
    designs: dict[str, tuple[Tested, Path]] = {}
    for path in paths:
        results = load_results(path)
        for design in results.designs:
            _check_design(design, path, designs)
        for part in results.parts:
            if (key := (part.plan, part.shard, part.shards)) in given:
                raise SpinalError(f"{_name(part)} is given twice: in {given[key]} and in {path}")
            given[key] = path
        merger.add(results)
    _check_whole(given)
    return merger.total()


def _name(part: Part) -> str:
    return f"shard {part.shard}/{part.shards}" if part.shards > 1 else "the same run"


def _check_design(design: Tested, path: Path, seen: dict[str, tuple[Tested, Path]]) -> None:
    """Drawn configurations may differ from each other, but the Verilog of one may not."""

    def refuse(other: Path, how: str) -> SpinalError:
        return SpinalError(f"{other} and {path} are results of different designs: {how}")

    first, where = seen.setdefault("", (design, path))
    if first.config != design.config and not (first.seeds and design.seeds):
        key = next(key for key, value in first.config.items() if design.config.get(key) != value)
        raise refuse(where, f"{key} is {first.config[key]} and {design.config.get(key)}")
    for core, digest in design.digests.items():
        other, where = seen.setdefault(f"{core} of {design.config}", (design, path))
        if other.digests[core] != digest:
            raise refuse(where, f"the Verilog of the {core} differs")


def _check_whole(given: dict[tuple[str, int, int], Path]) -> None:
    first: dict[str, tuple[int, Path]] = {}
    for (plan, _, shards), path in given.items():
        if first.setdefault(plan, (shards, path))[0] != shards:
            cuts = f"{first[plan][0]} and in {shards}"
            raise SpinalError(
                f"{first[plan][1]} and {path} are one run twice, cut in {cuts} shards"
            )
    for plan, (shards, path) in first.items():
        numbers = range(1, min(shards, len(given) + 8) + 1)
        if missing := [f"{one}/{shards}" for one in numbers if (plan, one, shards) not in given]:
            raise SpinalError(
                f"shard {', '.join(missing[:8])} of the run in {path} is missing; "
                "the shards of a run must all have the same flags"
            )


def rank_seeds(results: Results) -> tuple[list[tuple[int, int]], list[int]]:
    """Each seed with the bins and counters that it adds, best first; and the fewest with all."""
    reached = {int(seed): int(bits, 16) for seed, bits in results.reached.items()}
    left, ranking, covered = dict(reached), [], 0
    while left:
        gains = {seed: (bits & ~covered).bit_count() for seed, bits in left.items()}
        best = max(gains, key=gains.__getitem__)
        if not gains[best]:
            break
        ranking.append((best, gains[best]))
        covered |= left.pop(best)

    def suffice(seeds: Sequence[int]) -> bool:
        bits = 0
        for seed in seeds:
            bits |= reached[seed]
        return bits == covered

    fewest = [seed for seed, _ in ranking]
    for seed in fewest[:]:
        if suffice(others := [one for one in fewest if one != seed]):
            fewest = others
    if len(reached) <= _EXACT_SEEDS:
        smaller = (some for size in range(len(fewest)) for some in combinations(reached, size))
        fewest = list(next(filter(suffice, smaller), fewest))
    return ranking + [(seed, 0) for seed in left], sorted(fewest)
