"""The adaptive policy: its default plan never changes, and a mean that is set is met cheaply."""

import hashlib
import math
from collections import Counter

import numpy as np
import pytest

from spinal_golden.code.config import Config
from spinal_golden.link.needs import fit_needs
from spinal_golden.link.policy import Planner, Policy
from spinal_golden.support.errors import SpinalError


def gumbel(mode, scale, blocks):
    return np.ceil(np.random.default_rng(1).gumbel(mode, scale, blocks)).astype(int)


def follow(policy, needs, search="beam"):
    """Plan blocks that need so many subpasses, and list the attempts and subpasses of each."""
    planner, ends = Planner(Config(search=search), policy), []
    for block, need in enumerate(needs):
        stops = planner.stops(32, block)
        attempts = min(len(stops), 1 + sum(stop < need for stop in stops))
        planner.record(block, 32, attempts)
        ends.append((attempts, stops[attempts - 1]))
    return np.array(ends)


def best_fixed_schedule(needs, attempts):
    """The fewest mean subpasses of any equal steps that stay within a mean of attempts."""
    means = []
    for first in range(needs.min(), needs.max()):
        for step in range(1, 30):
            retries = np.ceil(np.maximum(needs - first, 0) / step).mean()
            if 1 + retries <= attempts:
                means.append(first + step * retries)
    return min(means)


def test_the_default_plan_is_frozen():
    ends = follow(Policy(), [80 + block * block % 41 for block in range(2000)])
    assert hashlib.sha256(repr(ends.tolist()).encode()).hexdigest()[:12] == "1b690b089a8d"


@pytest.mark.parametrize("attempts", [1.1, 1.25, 2, 6])
@pytest.mark.parametrize(("mode", "scale"), [(10.5, 0.6), (21, 1.5), (82, 10)])
def test_a_set_mean_is_met_with_as_few_symbols_as_the_best_schedule(mode, scale, attempts):
    needs = gumbel(mode, scale, 3000)
    made, subpasses = follow(Policy(attempts=attempts), needs).mean(axis=0)
    assert made == pytest.approx(attempts, rel=0.02)
    assert subpasses <= 1.015 * best_fixed_schedule(needs, attempts)


def test_the_stack_search_waits_for_a_subpass_that_decides_most_blocks():
    policy = Policy(attempts=1.2)
    # In the first, 34 % of blocks fail at 11 subpasses and 5 % at 12.
    steep, gentle = gumbel(10.56, 0.5, 4000), gumbel(21, 2, 4000)
    assert follow(policy, steep, "stack")[:, 0].mean() == pytest.approx(1.08, abs=0.03)
    assert follow(policy, steep, "beam")[:, 0].mean() == pytest.approx(1.2, abs=0.02)
    assert follow(policy, gentle, "stack")[:, 0].mean() == pytest.approx(1.2, abs=0.02)


@pytest.mark.parametrize("before", [12, 180, 999])
def test_a_set_mean_returns_after_the_channel_changes(before):
    needs = gumbel(50, 5, 7000)
    needs[:2000] = gumbel(before, before / 10, 2000)
    made, subpasses = follow(Policy(attempts=1.25), needs)[-2000:].mean(axis=0)
    assert made == pytest.approx(1.25, abs=0.05)
    assert subpasses <= 1.03 * best_fixed_schedule(needs[-2000:], 1.25)


@pytest.mark.parametrize("attempts", [50, 1e300])
def test_a_mean_beyond_reach_tries_after_every_subpass(attempts):
    needs = gumbel(21, 1.5, 300)
    assert (needs[10:] == follow(Policy(attempts=attempts), needs)[10:].T).all()


def test_the_fit_finds_the_law_from_its_tail_alone():
    needs = gumbel(40, 4, 20_000)
    stops = 46 + 7 * np.ceil(np.maximum(needs - 46, 0) / 7).astype(int)
    spans = Counter((stop - 7 if stop > 46 else 0, stop) for stop in stops.tolist())
    assert fit_needs(spans) == pytest.approx((40, 4), rel=0.05)


@pytest.mark.parametrize("attempts", [0, 1, 1.09, -2, math.nan, math.inf, "2", True])
def test_a_mean_that_cannot_be_met_is_refused(attempts):
    with pytest.raises(SpinalError, match=r"attempts must be a number from 1\.1 up"):
        Policy(attempts=attempts)


def test_only_the_adaptive_policy_takes_a_mean():
    with pytest.raises(SpinalError, match="cannot go with every"):
        Policy("every", attempts=2)
