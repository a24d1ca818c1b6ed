"""A configuration is checked as it is made, and its widths follow from its keys."""

from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from spinal_golden.code.config import CHOICES, CODE_KEYS, MAX_WEIGHT, PRESETS, RANGES, Config
from spinal_golden.code.constants import constants
from spinal_golden.codec.metric import fixed_costs, quantise, sample_range
from spinal_golden.support.errors import SpinalError


@pytest.mark.parametrize("key", RANGES)
def test_a_range_takes_its_ends_and_nothing_else(key):
    low, high = RANGES[key]
    assert [getattr(Config(**{key: end}), key) for end in (low, high)] == [low, high]
    for value in (low - 1, high + 1, float(high), str(high), True, None):
        with pytest.raises(SpinalError, match=f"^{key} must be"):
            Config(**{key: value})


@pytest.mark.parametrize("key", CHOICES)
def test_a_choice_lists_what_it_takes(key):
    for value in ("other", 3, True, None):
        with pytest.raises(SpinalError, match=f"^{key} must be one of {CHOICES[key][0]}, "):
            Config(**{key: value})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lanes": 48}, "power of two"),
        ({"path_bits": 3}, "4 to 16"),
        ({"beta": float("nan")}, "beta must be"),
        ({"beta": 0.4}, "beta must be"),
        ({"hash": "lookup3", "nu": 64}, "nu = 32 only"),
        ({"metric": "table"}, "a row for each of the 64 labels"),
        ({"transitions": [[1, 0], [1]]}, "row 2 is not as long"),
        ({"transitions": [[1.5, -0.5]]}, "row 1 has an entry outside"),
        ({"transitions": [[float("nan"), 1]]}, "row 1 has an entry outside"),
        ({"transitions": [[1, 0], [0.5, 0.4]]}, "row 2 sums to 0.9"),
        ({"transitions": [1, 0]}, "rows of numbers"),
        ({"transitions": [[1]] * 4097}, "at most 4096"),
        ({"search": "stack", "metric": "hamming"}, "use metric table"),
        ({"search": "stack", "crc": 0}, "needs a CRC"),
        ({"search": "stack", "effort": 70}, "more than the 70 levels"),
        ({"store_pages": 7}, "cannot hold one block: max_passes = 32 takes 8 pages"),
        ({"store_pages": 8, "max_passes": 33}, "cannot hold one block: max_passes = 33 takes 9"),
        ({"parallel_attempts": 257}, "parallel_attempts must be an integer from 0 to 256, not 257"),
        ({"group_blocks": 3}, "group_blocks must be one of 1, 2, 4, 8, 16, 32, not 3"),
        ({"group_blocks": 4}, "contexts must be a multiple of group_blocks = 4, .* 42 is not"),
    ],
)
def test_what_cannot_work_is_refused(keys, message):
    with pytest.raises(SpinalError, match=message):
        Config(**keys)


def test_the_smallest_pool_holds_one_block():
    assert Config(store_pages=8).safe_contexts == 1


def test_no_more_attempts_run_at_once_than_there_are_contexts():
    assert [Config(parallel_attempts=count).seats for count in (0, 1, 43)] == [42, 1, 42]


def test_a_configuration_is_frozen_and_hashable():
    config = Config(c=1, metric="table", transitions=[[1, 0], [0.25, 0.75]], beta=2)
    assert config in {replace(config, beta=2.0, transitions=((1.0, 0.0), (0.25, 0.75)))}
    with pytest.raises(FrozenInstanceError):
        config.k = 3


def test_fast_wide_and_small_are_one_code():
    fast, wide, small = (PRESETS[name] for name in ("fast", "wide", "small"))
    assert constants(fast) == constants(wide) == constants(small)
    assert (small.beam, small.path_width) == (fast.beam, fast.path_width)


def test_the_stack_presets_decode_what_fast_sends():
    for name in ("stack", "deep", "link", "link25"):
        assert all(getattr(PRESETS[name], key) == getattr(Config(), key) for key in CODE_KEYS)


def test_effort_and_the_batch_are_derived_unless_given():
    steps = [Config(block_bytes=length).max_steps for length in (1, 18, 19, 32, 1024)]
    assert (steps, Config(effort=71).max_steps) == ([64, 128, 256, 256, 8192], 71)
    assert [Config(symbols_per_beat=1, passes_per_clock=n).batch for n in (0, 4)] == [1, 4]


def test_the_widest_derived_path_cost_fits_sixteen_bits():
    """The fast decoder's lanes are that wide."""
    widest = Config(error_bits=RANGES["error_bits"][1], max_passes=RANGES["max_passes"][1])
    assert max(widest.path_width, RANGES["path_bits"][1]) <= 16


def test_a_weight_is_a_step_of_three_decibels_and_zero_erases():
    config = Config()
    _, weights = quantise(config, np.zeros(6), [0, 1, 2, 4, 1e9, np.inf])
    assert (weights[0], *np.diff(weights[1:4]), *weights[4:]) == (0, 1, 1, MAX_WEIGHT, MAX_WEIGHT)
    costs = fixed_costs(config, np.full(6, 20), weights)
    assert not costs[0].any()
    assert costs[2].sum() / costs[1].sum() == pytest.approx(2, rel=0.1)
    assert costs.max() == 2**config.cost_width - 1


def test_samples_clip_at_full_scale():
    assert tuple(quantise(Config(), [-1e6, 1e6], 1)[0]) == sample_range(Config())


@pytest.mark.parametrize(
    ("preset", "values", "reliabilities", "message"),
    [
        ("fast", [np.nan], 1, "values must be real"),
        ("fast", [1 + 1j], 1, "not complex"),
        ("fast", [0], -3, "reliabilities must be real numbers from 0"),
        ("fast", [0, 0], [1, 1, 1], "shape"),
        ("bsc", [0.3], 1, "values must be integers from 0 to 1, not 0.3"),
    ],
)
def test_quantise_refuses_what_it_would_misread(preset, values, reliabilities, message):
    with pytest.raises(SpinalError, match=message):
        quantise(PRESETS[preset], values, reliabilities)
