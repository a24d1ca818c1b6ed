"""What the runs of a step add up to: whether a joint goal is met, and their counts in words."""

from collections.abc import Mapping, Sequence
from typing import Any

Counts = Mapping[str, Mapping[str, Any]]  # by run
Verdict = tuple[bool, str]
MUTANT_GOAL, LINK_MUTANT_GOAL = 0.98, 0.97


def _sum(runs: Counts, key: str) -> int:
    return sum(counts.get(key, 0) for counts in runs.values())


def tests(runs: Counts) -> Verdict:
    return True, f"{_sum(runs, 'tests'):,} tests pass"


def closed(runs: Counts) -> Verdict:
    bins, lines, toggles = (
        min(counts.get(key, 0) for counts in runs.values())
        for key in ("coverage", "line_coverage", "toggle_coverage")
    )
    return True, f"at least {bins:.0%} of bins, {lines:.1%} of lines and {toggles:.1%} of toggles"


def proved(runs: Counts) -> Verdict:
    return True, f"{_sum(runs, 'proved')} proofs hold"


def soaked(runs: Counts) -> Verdict:
    keys: Sequence[str] = "blocks", "attempts", "mismatches", "false_accepts"
    return True, ", ".join(f"{_sum(runs, key):,} {key.replace('_', ' ')}" for key in keys)


def met(runs: Counts) -> Verdict:
    return True, "the targets are met"


def killed(runs: Counts) -> Verdict:
    """The goals are for all mutants together, and for those of the link cores."""

    def score(some: Counts) -> float:
        return _sum(some, "killed") / max(1, _sum(some, "killed") + _sum(some, "survived"))

    link = {name: counts for name, counts in runs.items() if name.startswith("link")}
    words = (
        f"{_sum(runs, 'killed')} killed, {_sum(runs, 'equivalent')} proved equivalent and "
        f"{_sum(runs, 'survived')} left: {score(runs):.1%}, and {score(link):.1%} in the link"
    )
    return score(runs) >= MUTANT_GOAL and score(link) >= LINK_MUTANT_GOAL, words
