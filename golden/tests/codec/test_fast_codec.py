"""The compiled encoder and decoder give exactly what the reference gives."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spinal_golden.code.config import MAX_WEIGHT, PRESETS, Config
from spinal_golden.code.constellation import unit_points
from spinal_golden.codec import decoder, reference
from spinal_golden.codec.encoder import encode
from spinal_golden.codec.metric import quantise, sample_range
from spinal_golden.support.errors import SpinalError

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
    """Values and reliabilities from a channel of random quality that suits the metric."""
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
@seeded(120)
@given(seed=SEEDS)
def test_decoder_equals_reference(arith, corner, seed):
    random = np.random.default_rng([seed, len(corner)])
    config = random_config(random)
    block = random_block(config, random, arith, corner)
    assert decoder.decode(config, *block, arith) == reference.decode(config, *block, arith)


@pytest.mark.parametrize("corner", ["noise", "erasures", "ties", "full scale"])
@pytest.mark.parametrize("kernel", ["vector", "any fixed", "float"])
@seeded(8)
@given(seed=SEEDS)
def test_stack_decoder_equals_reference(kernel, corner, seed):
    random = np.random.default_rng([seed, len(corner)])
    keys = {"search": "stack", "block_bytes": 6, "crc": int(random.choice([16, 24, 32]))}
    keys["stack"] = int(random.choice([1, 2, 7, 8, 9, 16, 17, 18, 32, 33, 64]))
    keys["effort"] = int(random.choice([0, 90, 128]))
    keys["metric"] = str(random.choice(["euclid", "euclid", "table"]))
    if kernel == "vector":
        keys |= {"hash": "affine", "k": int(random.integers(1, 5))}
        keys["path_bits"] = int(random.choice([0, 0, 4, 7, 12]))
    config, arith = random_config(random, **keys), "float" if kernel == "float" else "fixed"
    block = random_block(config, random, arith, corner)
    assert decoder.decode(config, *block, arith) == reference.decode(config, *block, arith)


@seeded(200)
@given(seed=SEEDS, payload=st.binary(min_size=1, max_size=32), passes=st.integers(0, 80))
def test_encoder_equals_reference(seed, payload, passes):
    config = random_config(np.random.default_rng(seed))
    assert np.array_equal(
        encode(config, payload, passes), reference.encode(config, payload, passes)
    )


@pytest.mark.parametrize("arith", ["fixed", "float"])
@pytest.mark.parametrize(("beam", "k"), [(1000, 8), (5000, 3), (65_536, 4)])
def test_wide_beams_equal_reference(beam, k, arith):
    config, random = Config(beam=beam, k=k, crc=16, screen=1), np.random.default_rng(beam)
    symbols = receive(config, encode(config, b"w", 2), random)
    block = (1, *(quantise(config, *symbols) if arith == "fixed" else symbols))
    assert decoder.decode(config, *block, arith) == reference.decode(config, *block, arith)


@pytest.mark.parametrize("beam", [4, 16, 40])
def test_a_path_cost_of_sixteen_bits_saturates(beam):
    config = Config(beam=beam, error_bits=6, max_passes=200, path_bits=16, crc=0)
    samples, weights = np.full(200 * 2, 255), np.full(200 * 2, MAX_WEIGHT)
    attempt = decoder.decode(config, 1, samples, weights)
    assert attempt == reference.decode(config, 1, samples, weights)
    assert attempt.cost == 2 * (2**16 - 1)


def test_a_code_too_large_for_rows_equals_reference():
    config, random = Config(k=8, c=12, screen=1), np.random.default_rng(1)
    block = random_block(config, random, "fixed", "noise")
    assert decoder.decode(config, *block) == reference.decode(config, *block)


def test_the_longest_block_round_trips():
    config, payload = replace(FAST, k=1, block_bytes=1024), np.random.default_rng(1).bytes(1024)
    points = unit_points(config)[encode(config, payload, 2)]
    attempt = decoder.decode(config, 1024, *quantise(config, points, np.full(len(points), 100)))
    assert (attempt.payload, attempt.crc_holds) == (payload, True)


@pytest.mark.parametrize("arith", ["fixed", "float"])
@pytest.mark.parametrize(("beam", "threads"), [(4, 1), (16, 2), (24, 3)])
def test_a_batch_equals_reference(beam, threads, arith):
    config, random = replace(FAST, beam=beam, crc=16), np.random.default_rng(beam)
    points = unit_points(config)[[encode(config, random.bytes(3), 4) for _ in range(100)]]
    symbols = points + random.normal(0, 0.4, points.shape), np.full(points.shape, 6.25)
    samples, weights = quantise(config, *symbols) if arith == "fixed" else symbols
    counts = random.integers(points.shape[1] + 1, size=len(points))
    batch = decoder.decode_batch(config, 3, samples, weights, arith, counts=counts, threads=threads)
    for row, count in enumerate(counts):
        fields = batch.payloads[row].tobytes(), batch.crc_holds[row], batch.costs[row]
        expected = reference.decode(config, 3, samples[row, :count], weights[row, :count], arith)
        assert reference.Attempt(*fields, batch.ranks[row]) == expected
    assert 0 < batch.crc_holds.sum() < len(points)
    assert batch.ranks.any()


def test_a_batch_may_be_empty():
    assert decoder.decode_batch(FAST, 3, np.zeros((0, 5)), np.zeros((0, 5))).payloads.shape == (
        0,
        3,
    )


@pytest.mark.parametrize(
    ("preset", "samples", "weights", "arith", "message"),
    [
        ("fast", [256], [1], "fixed", "samples must be integers from -256 to 255, not 256"),
        ("fast", [-257], [1], "fixed", "not -257"),
        ("fast", [0.5], [1], "fixed", "not 0.5"),
        ("fast", [0], [16], "fixed", "weights must be integers from 0 to 15, not 16"),
        ("fast", [0], [-1], "fixed", "not -1"),
        ("fast", [-(2**63)], [1], "fixed", "samples must be"),
        ("fast", [np.nan], [1], "float", "values must be real numbers .* not nan"),
        ("fast", [1j], [1], "float", "not complex128"),
        ("fast", [0], [np.inf], "float", "reliabilities must be .* not inf"),
        ("bsc", [2], [1], "float", "values must be integers from 0 to 1, not 2"),
        ("bsc", [-1], [1], "fixed", "samples must be integers from 0 to 1, not -1"),
        ("fast", [0, 0], [1], "fixed", "shape"),
        ("fast", [[0]], [[1]], "fixed", "dimension|a row for each"),
        ("fast", [0] * 257, [1] * 257, "fixed", "allows this block 256 symbols, not 257"),
        ("fast", [0], [1], "double", "arith must be fixed or float"),
    ],
)
def test_bad_symbols_are_refused(preset, samples, weights, arith, message):
    with pytest.raises(SpinalError, match=message):
        decoder.decode(PRESETS[preset], 1, samples, weights, arith)
    with pytest.raises(SpinalError, match=message):
        decoder.decode_batch(PRESETS[preset], 1, [samples], [weights], arith)


@pytest.mark.parametrize("counts", [[3], [-1], [1, 1], [0.5]])
def test_bad_counts_are_refused(counts):
    with pytest.raises(SpinalError, match="counts needs an integer from 0 to 2"):
        decoder.decode_batch(FAST, 1, [[0, 0]], [[1, 1]], counts=counts)


@pytest.mark.parametrize(
    ("payload", "passes"), [(b"", 1), (bytes(33), 1), (b"a", -1), (b"a", 1025)]
)
def test_the_encoder_refuses_what_is_out_of_range(payload, passes):
    with pytest.raises(SpinalError, match=r"1 to 32 bytes|from 0 to 1024"):
        encode(FAST, payload, passes)
