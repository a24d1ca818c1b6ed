"""The stack search's rules, each on a case that shows it, in both the reference and the kernels."""

from dataclasses import replace

import numpy as np
import pytest

from spinal_golden import SpinalError, decode, decode_batch, encode, quantise, unit_points
from spinal_golden.code.config import PRESETS, STACK_CHILDREN
from spinal_golden.codec import decoder, reference
from spinal_golden.codec.kernels import tables
from spinal_golden.codec.stack_search import stack_steps
from spinal_golden.codec.tree import Tree

STACK = PRESETS["stack"]


def noisy(config, payloads, passes, snr, seed=1):
    points = unit_points(config)[[encode(config, bytes(row), passes) for row in payloads]]
    noise = np.random.default_rng(seed).normal(0, snr**-0.5, points.shape)
    return points + noise, np.full(points.shape, snr)


@pytest.mark.parametrize("arith", ["fixed", "float"])
@pytest.mark.parametrize("name", ["affine", "lookup3"])
def test_a_clean_block_takes_a_step_a_level_and_one_to_check(name, arith):
    config, payload = replace(STACK, hash=name), bytes(range(32))
    values = unit_points(config)[encode(config, payload, 4)]
    symbols = values, np.full(len(values), 100.0)
    attempt = decode(
        config, 32, *(quantise(config, *symbols) if arith == "fixed" else symbols), arith
    )
    assert (attempt.payload, attempt.crc_holds, attempt.steps) == (payload, True, 71)
    assert attempt.cost < 0


def test_floating_point_counts_in_nats_what_fixed_point_counts_in_its_unit():
    values, snrs = noisy(STACK, [bytes(32)], 6, 8.0)
    fixed = decode(STACK, 32, *quantise(STACK, values[0], snrs[0]))
    exact = decode(STACK, 32, values[0], snrs[0], "float")
    assert (fixed.crc_holds, exact.crc_holds) == (True, True)
    assert fixed.cost / 12.25 == pytest.approx(exact.cost, rel=0.1)


def test_noisy_blocks_meet_every_corner_and_the_kernel_agrees_on_all():
    seen = set()
    for keys in ({"stack": 1}, {"stack": 17, "path_bits": 6}, {"stack": 9}, {"stack": 100}):
        config = replace(STACK, block_bytes=2, crc=16, effort=40, **keys)
        assert tables.has_rows(config)
        symbols = quantise(config, *noisy(config, np.eye(12, 2, dtype=np.uint8), 3, 8.0))
        found = decode_batch(config, 2, *symbols, threads=2)
        for row, block in enumerate(zip(*symbols, strict=True)):
            fields = found.crc_holds[row], found.costs[row], found.ranks[row], found.steps[row]
            attempt = reference.Attempt(found.payloads[row].tobytes(), *fields)
            assert attempt == reference.decode(config, 2, *block)
            tree = Tree(config, 2, *block)
            for step in stack_steps(tree):
                assert len(step.children) in (0, STACK_CHILDREN)
                assert len(step.stack) <= config.stack
                costs = [entry.cost for entry in step.stack]
                corners = {
                    "accepted": step.accepted,
                    "failed CRC": not step.children and not step.accepted,
                    "full": step.overflowed,
                    "empty": not step.stack and not step.accepted,
                    "effort spent": step.number == config.effort - 1,
                    "tie": len(set(costs)) < len(costs),
                    "negative": step.path.cost < 0,
                    "saturated": tree.ceiling in step.raw,
                    "dropped": step.dropped,
                }
                seen |= {name for name, met in corners.items() if met}
    assert seen == corners.keys()


@pytest.mark.parametrize("seed", range(40))
def test_the_two_kernels_agree_on_far_more_blocks_than_the_reference_has_time_for(
    seed, monkeypatch
):
    random = np.random.default_rng(seed)
    choices = {
        "k": [1, 2, 3, 4, 4, 4],
        "stack": [1, 2, 8, 9, 16, 17, 18, 32, 33, 49, 64, 300],
        "effort": [70, 128, 129],
        "path_bits": [0, 0, 4, 7, 12],
        "error_bits": [4, 5, 6],
        "tail": [0, 2],
    }
    keys = {key: int(random.choice(values)) for key, values in choices.items()}
    config = replace(STACK, block_bytes=5, crc=16, screen=1, **keys)
    payloads = random.integers(256, size=(100, 5), dtype=np.uint8)
    samples, weights = quantise(config, *noisy(config, payloads, 12, 10 ** random.uniform(-0.5, 2)))
    weights *= random.random(weights.shape) < 0.9
    counts = (samples.shape[1] * random.random(len(payloads)) ** 2).astype(int)
    assert tables.has_rows(config)
    by_vectors = decode_batch(config, 5, samples, weights, counts=counts)
    monkeypatch.setattr(tables, "has_rows", lambda config: False)
    monkeypatch.setattr(decoder, "_plan", decoder._plan.__wrapped__)
    by_scalars = decode_batch(config, 5, samples, weights, counts=counts)
    np.testing.assert_equal(vars(by_vectors), vars(by_scalars))


def test_ties_go_to_the_newer_entry_and_then_to_the_lower_group():
    steps = list(stack_steps(Tree(replace(STACK, k=1, effort=0, block_bytes=1), 1, [], [])))
    assert [step.path.groups for step in steps[:5]] == [(), (0,), (1,), (1, 0), (1, 1)]


@pytest.mark.parametrize(("samples", "weights"), [([2**12], [1]), ([0], [16]), ([0], [-1])])
@pytest.mark.parametrize("k", [4, 5])
def test_symbols_out_of_range_are_refused(k, samples, weights):
    with pytest.raises(SpinalError, match="must be integers from"):
        decode(replace(STACK, k=k, screen=1), 1, samples, weights)
