import random
from functools import partial

import pytest

from spinal_golden.code.affine import affine_hash
from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.code.outcome import Outcome
from spinal_rtl.blocks.memory import write_port
from spinal_rtl.blocks.queue import handshake
from spinal_rtl.blocks.wires import bus, flag, like
from spinal_rtl.decoder import records
from spinal_rtl.decoder.beam.scheduler import new_beam_job, scheduler
from spinal_rtl.decoder.beam.survivors import survivors, survivors_latency
from spinal_rtl.decoder.beam.traceback import traceback
from spinal_rtl.decoder.beam.verdict import new_verdict, verdict
from spinal_rtl.sizes import Sizes


def test_survivors_follow_the_keys_back_to_their_spines(clock):
    config = Config(k=2, beam=2, contexts=2, nu=16, crc=16)
    sizes, code, rng = Sizes(config), affine_hash(config), random.Random(1)
    step, job, keys = records.new_step(sizes), new_beam_job(sizes), like([bus(sizes.key_width)] * 2)
    parents, spines = [records.new_parent(sizes), records.new_parent(sizes)], [0, 0]

    def test():
        clock.drive(step, valid=1, root=1)
        for level in range(8):
            job.attempt.context.next, job.distance.next = 1, 9 - level
            if level:
                picks = [(rng.randrange(2), rng.randrange(4)) for _ in spines]
                spines[:] = [int(code.next_spines(spines[rank], m)) for rank, m in picks]
                low, high = (rank << 2 | m for rank, m in picks)
                keys[0].next, keys[1].next = 20 << 3 | low, 27 << 3 | high
                step.root.next = False
            yield from range(survivors_latency(sizes) + 3)
            assert [int(one.state.spine) for one in parents] == code.next_spines(spines, 0).tolist()
            assert [(one.alive, one.cost) for one in parents] == [
                (1, 0),
                (1, 7) if level else (0, 0),
            ]

    clock.run(
        partial(survivors, clock.domain, sizes, step=step, level=job, beam=keys, parents=parents),
        test,
    )


def test_scheduler_steps_through_batches_folds_and_levels(clock):
    sizes = Sizes(Config(k=1, beam=2, lanes=2, contexts=2))
    start, new, job, step = (
        handshake(),
        records.new_job(sizes),
        new_beam_job(sizes),
        records.new_step(sizes),
    )
    keys, ended, ending = like([bus(sizes.key_width)] * 2), flag(), records.new_report(sizes)
    selected, best, seen, costs = flag(), like(keys), [], []

    def test():
        yield from clock.reset()
        best[0].next = 5 << sizes.index_width
        clock.drive(new.attempt, context=1, top=1, last_batch=1)
        for time in range(40):
            start.valid.next = time == 0
            selected.next = step.valid and step.last and not job.final
            yield
            if step.valid:
                seen.append(
                    ("end" if job.final else int(job.distance), int(step.fold), int(step.batch))
                )
            costs.extend([int(ending.cost)] if ended else [])

    inputs = {"start": start, "first_job": new, "selected": selected, "best": best}
    outputs = {"step": step, "job": job, "beam": keys, "ended": ended, "ending": ending}
    clock.run(partial(scheduler, clock.domain, sizes, **inputs, **outputs), test)
    levels = [(distance, fold, batch) for distance in (1, 0) for fold in (0, 1) for batch in (0, 1)]
    assert seen == [*levels, ("end", 0, 0), ("end", 1, 0)]
    assert costs == [10]


@pytest.mark.parametrize(
    "holding, is_sure, rank",
    [([], 1, None), ([0, 3], 1, 0), ([2, 3], 1, 2), ([1, 3], 1, 3), ([0], 0, None)],
)
def test_verdict_names_the_best_living_survivor_whose_crc_holds(clock, holding, is_sure, rank):
    sizes = Sizes(Config(lanes=32))
    step, job, parents = (
        records.new_step(sizes),
        new_beam_job(sizes),
        [records.new_parent(sizes), records.new_parent(sizes)],
    )
    judged, answer, inputs = flag(), new_verdict(sizes), [[] for _ in range(14)]
    sure = flag()
    inputs[0] += [(sure, is_sure)]
    inputs[2] += clock.fill(step, valid=0)
    for fold in range(2):
        inputs[fold] += clock.fill(
            step, valid=1, first=not fold, last=fold, fold=fold
        ) + clock.fill(job, final=1)
        for at, one in enumerate(parents, 2 * fold):
            values = clock.fill(one, alive=at != 1, cost=10 * at)
            values += clock.fill(one.state, crc=at not in holding)
            inputs[fold + survivors_latency(sizes)] += values
    got = clock.stream(
        partial(
            verdict,
            clock.domain,
            sizes,
            step=step,
            job=job,
            parents=parents,
            sure=sure,
            judged=judged,
            answer=answer,
        ),
        inputs,
        lambda: (judged and (answer.found.val, int(answer.rank), int(answer.cost))) or None,
        1,
    )
    assert list(filter(None, got)) == [(False, 0, 0) if rank is None else (True, rank, 10 * rank)]


@pytest.mark.parametrize("k", [1, 3, 4, 6])
def test_traceback_spells_the_payload(clock, k):
    config = Config(k=k, beam=2, block_bytes=4, crc=16, tail=1, contexts=2)
    sizes, rng, payload = Sizes(config), random.Random(k), b"\x93\x5a\xc1"
    step, job, keys = records.new_step(sizes), new_beam_job(sizes), like([bus(sizes.key_width)] * 2)
    ended, ending, judged, answer = flag(), records.new_report(sizes), flag(), new_verdict(sizes)
    write, traced, report = write_port(sizes.payload_words, 8), flag(), records.new_report(sizes)
    groups, written, reports = frame(config, 3).groups(payload).tolist(), {}, []

    def test():
        yield from clock.reset()
        rank = 0
        for level, group in enumerate(groups):
            index, rank = rank << k | group, rng.randrange(2)
            keys[rank].next, keys[1 - rank].next = index, 0
            clock.drive(step, valid=1, first=1)
            job.attempt.context.next, job.distance.next = 1, len(groups) - level - 2
            yield
        clock.drive(ending, context=1, length=3, cost=40, outcome=int(Outcome.RETRY))
        clock.drive(answer, found=1, rank=rank, cost=2)
        for time in range(len(groups) + 20):
            step.valid.next, ended.next, judged.next = False, time == 0, time == 3
            yield
            written.update({int(write.address): int(write.data)} if write.enable else {})
            reports.extend([(int(report.outcome), int(report.cost))] if traced else [])

    search = {"step": step, "level": job, "beam": keys, "ended": ended, "ending": ending}
    rest = {"judged": judged, "answer": answer, "payload": write, "traced": traced}
    clock.run(partial(traceback, clock.domain, sizes, report=report, **search, **rest), test)
    assert written == dict(enumerate(payload, 4))
    assert reports == [(Outcome.DECODED, 42)]
