import random
from functools import partial

import numpy as np
import pytest

from spinal_golden.code.affine import affine_hash
from spinal_golden.code.config import Config
from spinal_golden.code.doubt import may_accept, tells_table
from spinal_golden.code.frame import frame
from spinal_golden.codec.metric import fixed_costs
from spinal_rtl.blocks.wires import bus, flag
from spinal_rtl.decoder import records
from spinal_rtl.decoder.doubt import doubt
from spinal_rtl.decoder.labels import branch_offsets, label_stream
from spinal_rtl.decoder.level_sum import level_sum
from spinal_rtl.decoder.merge import merge, merge_latency
from spinal_rtl.decoder.metrics import METRICS
from spinal_rtl.decoder.selection import selection, selection_latency
from spinal_rtl.decoder.store import store, store_latency
from spinal_rtl.sizes import Sizes

NOISY = ((0.9, 0.1, 0.0), (0.2, 0.5, 0.3))


def new_level(sizes):
    job = records.new_job(sizes)
    return records.Level(job.attempt, job.final, distance=bus(sizes.level_width))


@pytest.mark.parametrize(
    "config",
    [
        Config(),
        Config(c=1, sample_bits=6, error_bits=6),
        Config(c=3, sample_bits=12, error_bits=4, mapping="uniform"),
        Config(c=5, metric="hamming", error_bits=4),
        Config(c=1, metric="table", transitions=NOISY),
    ],
)
def test_branch_cost_equals_the_golden_cost(clock, config):
    sizes, rng, count = Sizes(config), np.random.default_rng(1), 600
    label, symbol, cost = bus(config.c), records.new_symbols(sizes, 1)[0], bus(config.cost_width)
    span = 2**config.sample_width
    samples = rng.integers(span, size=count) - (span // 2 if config.metric == "euclid" else 0)
    weights, labels = rng.integers(16, size=count), rng.integers(2**config.c, size=count)

    metric = METRICS[config.metric]

    def lane():
        controls = metric.new_controls(sizes)
        metric.prepare(clock.domain, sizes, symbol=symbol, controls=controls)
        metric.branch_cost(clock.domain, sizes, label=label, controls=controls, cost=cost)

    inputs = [[(label, int(one))] for one in labels] + [[]]
    for values, sample, weight in zip(inputs[1:], samples.tolist(), weights.tolist(), strict=True):
        values += clock.fill(symbol, sample=sample % span, weight=weight)
    got = clock.stream(lane, inputs, cost.__int__, metric.latency)[1:]
    assert got == fixed_costs(config, samples, weights)[np.arange(count), labels].tolist()


def test_level_sum_saturates_and_starts_afresh(clock):
    cost, first, start, total = bus(7), flag(), bus(8), bus(8)
    batches = [(1, 100), (0, 100), (0, 100), (0, 127), (0, 127), (0, 127), (1, 1), (0, 2)]
    inputs = [[(start, 10), (first, opens), (cost, more)] for opens, more in batches]
    build = partial(
        level_sum, clock.domain, terms=[cost], first_batch=first, start=start, total=total
    )
    got = clock.stream(build, inputs, total.__int__, 2)
    assert got == [110, 210, 255, 255, 255, 255, 11, 13]


@pytest.mark.parametrize(
    "lanes, folds, ranks", [(16, 1, 4), (4, 4, 8), (1, 32, 2), (4, 16, 4), (32, 2, 16)]
)
def test_selection_is_a_stable_sort(clock, lanes, folds, ranks):
    rng, children = random.Random(lanes), lanes * folds
    valid, done, keys = flag(), flag(), [bus(3) for _ in range(lanes)]
    best = [bus(2 + children.bit_length()) for _ in range(ranks)]
    inputs, expected = [], []
    for _ in range(12):
        costs = [rng.randrange(8) for _ in range(children)]
        for fold in range(folds):
            inputs += [[(valid, 0)]] * rng.randrange(2)
            inputs.append([(valid, 1), *zip(keys, costs[fold * lanes :], strict=False)])
        ordered = sorted(cost * children + index for index, cost in enumerate(costs))
        expected.append((len(inputs) - 1, ordered[:ranks]))
    got = clock.stream(
        partial(selection, clock.domain, folds, valid=valid, keys=keys, done=done, best=best),
        [*inputs, [(valid, 0)]],
        lambda: [int(key) for key in best] if done else None,
        selection_latency(lanes, folds, ranks),
    )
    assert [(time, found) for time, found in enumerate(got) if found] == expected


@pytest.mark.parametrize("config", [Config(), Config(nu=16, c=12, screen=1, max_passes=5)])
def test_labels_are_the_children_s_stream(clock, config):
    sizes, code, width = Sizes(config), affine_hash(config), 2 * config.c
    first, batch, shared, labels = flag(), bus(sizes.batch_width), bus(config.nu), bus(width)
    offsets = [bus(width) for _ in range(15)]

    def both():
        label_stream(clock.domain, sizes, rewind=first, spine=shared, labels=labels)
        branch_offsets(clock.domain, sizes, batch=batch, offsets=offsets)

    children = code.next_spines(12345, np.arange(16))
    inputs = [
        [(shared, int(children[0])), (first, not n), (batch, n)] for n in range(sizes.batches)
    ]
    got = clock.stream(both, inputs, lambda: [int(labels) ^ int(o) for o in [0, *offsets]], 1)
    pairs = code.labels(children, 2 * sizes.batches).reshape(16, -1, 2)
    assert got == (pairs[..., 0] << config.c | pairs[..., 1]).T.tolist()


@pytest.mark.parametrize("beat, per_clock", [(1, 1), (2, 2), (2, 1), (1, 4), (2, 4)])
def test_store_gives_each_level_its_symbols_and_erases_the_rest(clock, beat, per_clock):
    config = Config(
        block_bytes=2,
        k=3,
        max_passes=4,
        contexts=3,
        symbols_per_beat=beat,
        passes_per_clock=per_clock,
        ram_words=16,
    )
    sizes, shape = Sizes(config), frame(config, 1)
    arriving, step, job = records.new_arrival(sizes), records.new_step(sizes), new_level(sizes)
    symbols, levels, inputs = records.new_symbols(sizes, per_clock), shape.levels, []
    for sent in range(0, 3 * levels + 1, beat):
        inputs.append(clock.fill(arriving, valid=1, context=2, count=beat, top=levels - 1))
        inputs[-1] += clock.fill(arriving.cursor, passes=sent // levels, place=~sent % levels)
        for slot, symbol in enumerate(arriving.symbols):
            inputs[-1] += clock.fill(symbol, sample=sent + slot, weight=15)
    stored, expected = 2 * levels + 4, []
    inputs += [
        clock.fill(arriving, valid=0) + clock.fill(job.attempt, context=2, top=levels - 1)
    ] * 3
    for index, level in enumerate(shape.order.tolist()):
        for batch in range(sizes.batches):
            where = clock.fill(job, distance=levels - 1 - level)
            where += clock.fill(job.attempt.stored, passes=2, place=levels - 1 - 4)
            inputs.append(where + clock.fill(step, batch=batch))
            sent = [(batch * per_clock + lane) * levels + index for lane in range(per_clock)]
            expected.append([(at, 15) if at < stored else (0, 0) for at in sent])
    got = clock.stream(
        partial(
            store, clock.domain, sizes, arrival=arriving, step=step, level=job, symbols=symbols
        ),
        inputs,
        lambda: [(int(one.sample), int(one.weight)) for one in symbols],
        store_latency(sizes),
    )
    assert got[-len(expected) :] == expected


@pytest.mark.parametrize("left, right, kept", [(0, 2, 1), (5, 8, 6), (31, 8, 32), (3, 3, 6)])
def test_merge_keeps_the_lowest_of_lists_of_any_lengths(clock, left, right, kept):
    rng, keys, best = random.Random(left), [bus(5) for _ in range(left + right)], []
    best += [bus(5) for _ in range(kept)]
    pairs = [[sorted(rng.choices(range(32), k=n)) for n in (left, right)] for _ in range(30)]
    got = clock.stream(
        partial(merge, clock.domain, left=keys[:left], right=keys[left:], best=best),
        [list(zip(keys, a + b, strict=True)) for a, b in pairs],
        lambda: [int(key) for key in best],
        merge_latency(max(left, right)),
    )
    assert got == [sorted(a + b)[:kept] for a, b in pairs]


def test_doubt_follows_the_golden_rule(clock):
    config = Config(block_bytes=1, crc=16, max_passes=2, contexts=2)
    sizes, rng, tells = Sizes(config), random.Random(1), tells_table(config)
    step, level, sure = records.new_step(sizes), new_level(sizes), flag()
    symbols, expected, got = records.new_symbols(sizes, 2), [], []

    def test():
        clock.drive(step, last=1, first_batch=1)
        for _ in range(40):
            level.attempt.length.next, told = 1, []
            for distance in reversed(range(6)):
                weights = rng.choices([0, 1, 15], [5, 1, 5], k=2)
                told.append(sum(tells[weight] for weight in weights))
                for symbol, weight in zip(symbols, weights, strict=True):
                    symbol.weight.next = weight
                level.distance.next, step.root.next = distance, distance == 5
                for time in range(store_latency(sizes) + 9):
                    step.valid.next = time == 0
                    yield
            expected.append(may_accept(config, [4] * 6, told))
            got.append(bool(sure))

    ports = {"step": step, "level": level, "symbols": symbols, "sure": sure}
    clock.run(partial(doubt, clock.domain, sizes, deeper=True, **ports), test)
    assert got == expected
    assert 5 < sum(expected) < 35
