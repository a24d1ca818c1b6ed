"""The compiled encoder and decoder give exactly what the reference gives."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spinal_golden import fast, reference
from spinal_golden.config import MAX_WEIGHT, PRESETS, Config
from spinal_golden.constellation import unit_points
from spinal_golden.encoder import encode
from spinal_golden.errors import SpinalError
from spinal_golden.frame import frame
from spinal_golden.metric import quantise, sample_range

FAST = PRESETS["fast"]
SEEDS = st.integers(0, 2**32 - 1)


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, database=None, deadline=None)


def random_config(random, **fixed):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    keys = {
        "k": pick(1, 2, 3, 4, 4, 5, 6, 7, 8),
        "c": pick(1, 2, 3, 5, 6, 6, 8, 11, 12),
        "hash": pick("affine", "affine", "affine", "lookup3"),
        "mapping": pick("gaussian", "uniform"),
        "code_seed": pick(0, 1, 2**63 - 1),
        "screen": 1,
        "crc": pick(0, 16, 24, 32),
        "tail": pick(0, 0, 1, 3),
        "subpasses": pick(1, 2, 4, 8),
        "max_passes": pick(1, 2, 3, 8, 13, 70),
        "beam": pick(1, 2, 3, 4, 5, 8, 15, 16, 17, 33, 64, 300),
        "metric": pick("euclid", "euclid", "hamming", "table"),
        "sample_bits": pick(6, 9, 12),
        "error_bits": pick(4, 5, 6),
        "path_bits": pick(0, 0, 4, 7, 16),
    } | fixed
    keys["nu"] = 32 if keys["hash"] == "lookup3" else pick(16, 17, 32, 45, 63, 64)
    if keys["metric"] == "table":
        keys["c"] = min(keys["c"], 5)
        rows = random.random((2 ** keys["c"], pick(2, 3, 7, 32))) ** 8
        rows[:, 1:] *= random.random(rows[:, 1:].shape) < 0.8
        keys["transitions"] = (rows / rows.sum(axis=1, keepdims=True)).tolist()
    return Config(**keys)


def receive(config, labels, random):
    """Give values and reliabilities from a channel of random quality that suits the metric."""
    if config.metric == "euclid":
        snr = 10 ** random.uniform(-0.5, 3) * random.exponential(size=len(labels))
        return unit_points(config)[labels] + random.normal(size=len(labels)) / snr**0.5, snr
    if config.metric == "hamming":
        flips = random.integers(2**config.c, size=len(labels))
        values = labels ^ flips * (random.random(len(labels)) < random.uniform(0, 0.3))
    else:
        below = np.cumsum(config.transitions, axis=1)[labels, :-1]
        values = (below < random.random((len(labels), 1))).sum(axis=1)
    return values, random.choice([1, 1, 1, 2.5, 15], len(labels))


def random_block(config, random, arith, corner):
    length = int(random.integers(1, 7))
    labels = encode(config, random.bytes(length), config.max_passes)
    samples, weights = receive(config, labels[: random.integers(len(labels) + 1)], random)
    if arith == "fixed":
        samples, weights = quantise(config, samples, weights)
    if corner == "erasures":
        weights = weights * (random.random(len(weights)) < random.choice([0, 0.2, 0.7]))
    elif corner == "ties":
        samples, weights = np.zeros_like(samples), np.ones_like(weights)
    elif corner == "full scale" and arith == "fixed":
        samples = random.choice(sample_range(config), len(samples))
        weights = np.full_like(weights, MAX_WEIGHT)
    return length, samples, weights


@pytest.mark.parametrize("corner", ["noise", "erasures", "ties", "full scale"])
@pytest.mark.parametrize("arith", ["fixed", "float"])
@seeded(150)
@given(seed=SEEDS)
def test_decoder_equals_reference(arith, corner, seed):
    random = np.random.default_rng([seed, len(corner)])
    config = random_config(random)
    block = random_block(config, random, arith, corner)
    assert fast.decode(config, *block, arith) == reference.decode(config, *block, arith)


@seeded(200)
@given(seed=SEEDS, payload=st.binary(min_size=1, max_size=32), passes=st.integers(0, 80))
def test_encoder_equals_reference(seed, payload, passes):
    config = random_config(np.random.default_rng(seed))
    assert np.array_equal(
        encode(config, payload, passes), reference.encode(config, payload, passes)
    )
