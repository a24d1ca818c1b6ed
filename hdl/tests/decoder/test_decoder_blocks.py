import random

import numpy as np
import pytest
from myhdl import block

from spinal_golden.code.affine import affine_hash
from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.code.outcome import Outcome
from spinal_golden.codec.metric import fixed_costs
from spinal_rtl.blocks.queue import handshake
from spinal_rtl.blocks.ram import write_port
from spinal_rtl.blocks.wiring import Record, bus, flag
from spinal_rtl.decoder import records
from spinal_rtl.decoder.branch_cost import branch_cost, controls, cost_latency, prepare
from spinal_rtl.decoder.intake import arrival
from spinal_rtl.decoder.labels import branch_offsets, parent_labels
from spinal_rtl.decoder.path_cost import path_cost
from spinal_rtl.decoder.scheduler import scheduler
from spinal_rtl.decoder.selection import selection, selection_latency
from spinal_rtl.decoder.store import store, store_latency
from spinal_rtl.decoder.survivors import parent, survivors, survivors_latency
from spinal_rtl.decoder.traceback import traceback
from spinal_rtl.decoder.verdict import verdict
from spinal_rtl.sizes import Sizes

NOISY = ((0.9, 0.1, 0.0), (0.2, 0.5, 0.3))


def fill(record, **values):
    return [(getattr(record, name), value) for name, value in values.items()]


def drive(record, **values):
    for wire, value in fill(record, **values):
        wire.next = value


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
    label, symbol, cost = bus(config.c), records.symbol(sizes), bus(config.cost_width)
    span = 2**config.sample_width
    samples = rng.integers(span, size=count) - (span // 2 if config.metric == "euclid" else 0)
    weights, labels = rng.integers(16, size=count), rng.integers(2**config.c, size=count)

    @block
    def lane():
        shared = controls(sizes)
        scorer = branch_cost(sizes)(clock.clk, sizes, label, shared, cost)
        return prepare(clock.clk, sizes, symbol, shared), scorer

    inputs = [[(label, int(one))] for one in labels] + [[]]
    for values, sample, weight in zip(inputs[1:], samples.tolist(), weights.tolist(), strict=True):
        values += fill(symbol, sample=sample % span, weight=weight)
    got = clock.stream((lane,), inputs, cost.__int__, cost_latency(sizes))[1:]
    assert got == fixed_costs(config, samples, weights)[np.arange(count), labels].tolist()


def test_path_cost_saturates_and_starts_afresh(clock):
    cost, first, start, dead, key = bus(7), flag(), bus(8), flag(), bus(9)
    batches = [(1, 100), (0, 100), (0, 100), (0, 127), (0, 127), (0, 127), (1, 1), (0, 2)]
    inputs = [[(start, 10), (first, opens), (cost, more)] for opens, more in batches]
    got = clock.stream(
        (path_cost, clock.clk, [cost], first, start, dead, key), inputs, key.__int__, 2
    )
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
        (selection, clock.clk, clock.rstn, folds, valid, keys, done, best),
        [*inputs, [(valid, 0)]],
        lambda: [int(key) for key in best] if done else None,
        selection_latency(lanes, folds, ranks),
    )
    assert [(time, found) for time, found in enumerate(got) if found] == expected


@pytest.mark.parametrize("config", [Config(), Config(nu=16, c=12, max_passes=5)])
def test_labels_are_the_children_s_stream(clock, config):
    sizes, code, width = Sizes(config), affine_hash(config), 2 * config.c
    first, batch, shared, labels = flag(), bus(sizes.batch_width), bus(config.nu), bus(width)
    offsets = [bus(width) for _ in range(15)]

    @block
    def both():
        stream = parent_labels(clock.clk, sizes, first, shared, labels)
        return stream, branch_offsets(clock.clk, sizes, batch, offsets)

    children = code.next_spines(12345, np.arange(16))
    inputs = [
        [(shared, int(children[0])), (first, not n), (batch, n)] for n in range(sizes.batches)
    ]
    got = clock.stream((both,), inputs, lambda: [int(labels) ^ int(o) for o in [0, *offsets]], 1)
    pairs = code.labels(children, 2 * sizes.batches).reshape(16, -1, 2)
    assert got == (pairs[..., 0] << config.c | pairs[..., 1]).T.tolist()


@pytest.mark.parametrize("beat", [1, 2])
def test_store_gives_each_level_its_symbols_and_erases_the_rest(clock, beat):
    config = Config(
        block_bytes=2, k=3, max_passes=4, contexts=3, symbols_per_beat=beat, ram_words=16
    )
    sizes, shape = Sizes(config), frame(config, 1)
    arriving, step, job = arrival(sizes), records.step(sizes), records.job(sizes)
    symbols, levels, inputs = [records.symbol(sizes) for _ in range(beat)], shape.levels, []
    for sent in range(0, 3 * levels + 1, beat):
        data = sum((15 << 9 | sent + slot) << 13 * slot for slot in range(beat))
        cursor = {"top": levels - 1, "passes": sent // levels, "place": ~sent % levels}
        inputs.append(fill(arriving, valid=1, context=2, count=beat, data=data, **cursor))
    stored, expected = 2 * levels + 4, []
    inputs += [fill(arriving, valid=0) + fill(job, context=2, top=levels - 1, passes=2)] * 3
    for index, level in enumerate(shape.order.tolist()):
        for batch in range(sizes.batches):
            where = fill(job, distance=levels - 1 - level, place=levels - 1 - 4)
            inputs.append(where + fill(step, batch=batch))
            sent = [(batch * beat + lane) * levels + index for lane in range(beat)]
            expected.append([(at, 15) if at < stored else (0, 0) for at in sent])
    got = clock.stream(
        (store, clock.clk, sizes, arriving, step, job, symbols),
        inputs,
        lambda: [(int(one.sample), int(one.weight)) for one in symbols],
        store_latency(sizes),
    )
    assert got[-len(expected) :] == expected


def test_survivors_follow_the_keys_back_to_their_spines(clock):
    config = Config(k=2, beam=2, contexts=2, nu=16, crc=16)
    sizes, code, rng = Sizes(config), affine_hash(config), random.Random(1)
    step, job, keys = records.step(sizes), records.job(sizes), bus(2 * sizes.key_width)
    parents, spines = [parent(sizes), parent(sizes)], [0, 0]

    def test():
        drive(step, valid=1, root=1)
        for level in range(8):
            drive(job, context=1, distance=9 - level)
            if level:
                picks = [(rng.randrange(2), rng.randrange(4)) for _ in spines]
                spines[:] = [int(code.next_spines(spines[rank], m)) for rank, m in picks]
                low, high = (rank << 2 | m for rank, m in picks)
                keys.next = (27 << 3 | high) << sizes.key_width | 20 << 3 | low
                step.root.next = False
            yield from range(survivors_latency(sizes) + 3)
            assert [int(one.shared) for one in parents] == code.next_spines(spines, 0).tolist()
            assert [(one.alive, one.cost) for one in parents] == [
                (1, 0),
                (1, 7) if level else (0, 0),
            ]

    clock.run((survivors, clock.clk, sizes, step, job, keys, parents), test)


def test_scheduler_steps_through_batches_folds_and_levels(clock):
    sizes = Sizes(Config(k=1, beam=2, lanes=2, contexts=2))
    start, new, job, step = handshake(), records.job(sizes), records.job(sizes), records.step(sizes)
    keys, ended, ending = bus(2 * sizes.key_width), flag(), records.report(sizes)
    selected, seen, costs = Record(valid=flag(), keys=bus(len(keys))), [], []

    def test():
        clock.rstn.next = False
        yield
        clock.rstn.next, selected.keys.next = True, 5 << sizes.index_width
        drive(new, context=1, distance=1, last_batch=1)
        for time in range(40):
            start.valid.next = time == 0
            selected.valid.next = step.valid and step.last and not job.final
            yield
            if step.valid:
                seen.append(
                    ("end" if job.final else int(job.distance), int(step.fold), int(step.batch))
                )
            costs.extend([int(ending.cost)] if ended else [])

    ports = start, new, selected, step, job, keys, ended, ending
    clock.run((scheduler, clock.clk, clock.rstn, sizes, *ports), test)
    levels = [(distance, fold, batch) for distance in (1, 0) for fold in (0, 1) for batch in (0, 1)]
    assert seen == [*levels, ("end", 0, 0), ("end", 1, 0)]
    assert costs == [10]


@pytest.mark.parametrize("holding, rank", [([], None), ([0, 3], 0), ([2, 3], 2), ([1, 3], 3)])
def test_verdict_names_the_best_living_survivor_whose_crc_holds(clock, holding, rank):
    sizes = Sizes(Config(lanes=32))
    step, job, parents = records.step(sizes), records.job(sizes), [parent(sizes), parent(sizes)]
    judged, answer, inputs = flag(), records.verdict(sizes), [[] for _ in range(14)]
    inputs[2] += fill(step, valid=0)
    for fold in range(2):
        inputs[fold] += fill(step, valid=1, first=not fold, last=fold, fold=fold) + fill(
            job, final=1
        )
        for at, one in enumerate(parents, 2 * fold):
            values = fill(one, alive=at != 1, cost=10 * at, crc=at not in holding)
            inputs[fold + survivors_latency(sizes)] += values
    got = clock.stream(
        (verdict, clock.clk, clock.rstn, sizes, step, job, parents, judged, answer),
        inputs,
        lambda: (judged and (answer.found.val, int(answer.rank), int(answer.cost))) or None,
        1,
    )
    assert list(filter(None, got)) == [(False, 0, 0) if rank is None else (True, rank, 10 * rank)]


@pytest.mark.parametrize("k", [1, 3, 4, 6])
def test_traceback_spells_the_payload(clock, k):
    config = Config(k=k, beam=2, block_bytes=4, crc=16, tail=1, contexts=2)
    sizes, rng, payload = Sizes(config), random.Random(k), b"\x93\x5a\xc1"
    step, job, keys = records.step(sizes), records.job(sizes), bus(2 * sizes.key_width)
    ended, ending, judged, answer = flag(), records.report(sizes), flag(), records.verdict(sizes)
    write, traced, report = write_port(sizes.payload_words, 8), flag(), records.report(sizes)
    groups, written, reports = frame(config, 3).groups(payload).tolist(), {}, []

    def test():
        clock.rstn.next = False
        yield
        clock.rstn.next, rank = True, 0
        for level, group in enumerate(groups):
            index, rank = rank << k | group, rng.randrange(2)
            keys.next = index << rank * sizes.key_width
            drive(step, valid=1, first=1)
            drive(job, context=1, distance=len(groups) - level - 2)
            yield
        drive(ending, context=1, length=3, cost=40, outcome=int(Outcome.RETRY))
        drive(answer, found=1, rank=rank, cost=2)
        for time in range(len(groups) + 20):
            step.valid.next, ended.next, judged.next = False, time == 0, time == 3
            yield
            written.update({int(write.address): int(write.data)} if write.enable else {})
            reports.extend([(int(report.outcome), int(report.cost))] if traced else [])

    ports = step, job, keys, ended, ending, judged, answer, write, traced, report
    clock.run((traceback, clock.clk, clock.rstn, sizes, *ports), test)
    assert written == dict(enumerate(payload, 4))
    assert reports == [(Outcome.DECODED, 42)]
