import random
from collections import deque
from functools import partial

import pytest

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_rtl.blocks.address import row_address
from spinal_rtl.blocks.contexts import Beat, event, gate, mark_table
from spinal_rtl.blocks.memory import write_port
from spinal_rtl.blocks.puncture import PLACE_LATENCY, Cursor, advance, place_of
from spinal_rtl.blocks.queue import credit_queue, handshake
from spinal_rtl.blocks.ram import ram_latency, tiled_ram
from spinal_rtl.blocks.sequencer import new_run, sequencer
from spinal_rtl.blocks.stages import Stages
from spinal_rtl.blocks.tables import xor_matrix
from spinal_rtl.blocks.wires import bus, flag, like


def test_stages_tell_the_clocks_between_any_two():
    stages = Stages(address=1, read=3, skipped=0, mask=2)
    assert (stages.latency, stages["read"], stages.rest("address")) == (6, 3, 5)
    assert (stages.before("read"), stages.after("read")) == (1, 4)
    assert (stages.between("address", "mask"), stages.between("read", "mask")) == (3, 0)
    with pytest.raises(ValueError, match="less than no time"):
        Stages(wait=-1)


def test_xor_matrix_adds_the_chosen_columns(clock):
    rng = random.Random(1)
    columns = [rng.getrandbits(64) if bit // 4 != 2 else 0 for bit in range(19)]
    vector, value = bus(19), bus(64)
    picks = [[bit] for bit in range(19)] + [rng.sample(range(19), 9) for _ in range(20)]
    inputs = [[(vector, sum(1 << bit for bit in pick))] for pick in picks]
    got = clock.stream(
        partial(xor_matrix, vector, columns, value, 5), inputs, lambda: int(value), 1
    )
    for pick, result in zip(picks, got, strict=True):
        for bit in pick:
            result ^= columns[bit]
        assert result == 5


@pytest.mark.parametrize("depth", [16, 40, 150])
def test_ram_keeps_every_word_across_its_tiles(clock, depth):
    write, data = write_port(depth, 9), bus(9)
    address, latency = bus(len(write.address)), ram_latency(depth, 16)
    writes = [
        [(write.enable, 1), (write.address, at), (write.data, at + 99)] for at in range(depth)
    ]
    idle = [[(write.enable, 0), (write.data, 0)]] * 2
    reads = [[(address, at)] for at in range(depth)]
    build = partial(tiled_ram, clock.domain, depth, 16, write=write, address=address, data=data)
    got = clock.stream(build, writes + idle + reads, lambda: int(data), latency)
    assert got[-depth:] == [at + 99 for at in range(depth)]


@pytest.mark.parametrize("lag", [0, 1, 5])
@pytest.mark.parametrize("readiness", [0.2, 1])
def test_queue_loses_nothing_and_keeps_pace(clock, lag, readiness):
    rng, taken = random.Random(lag), []
    push, room, entry, out, head = flag(), flag(), bus(9), handshake(), bus(9)

    def test():
        granted, pushed = deque([False] * lag), 0
        for _ in range(200):
            granted.append(bool(room))
            push.next, entry.next = (go := granted.popleft()), pushed
            pushed += go
            out.ready.next = ready = rng.random() < readiness
            if ready and out.valid:
                taken.append(int(head))
            yield

    ports = {"room": room, "push": push, "entry": entry, "out": out, "head": head}
    clock.run(partial(credit_queue, clock.domain, lag, **ports), test)
    assert taken == list(range(len(taken)))
    assert len(taken) >= (196 - lag if readiness == 1 else 25)


def test_sequencer_runs_jobs_with_no_gap(clock):
    job, last_step, step, seen = handshake(), bus(3), new_run(), []

    def test():
        yield from clock.reset()
        jobs = deque([0, 2, 0, 1])
        for _ in range(9):
            job.valid.next = bool(jobs)
            if jobs:
                last_step.next = jobs.popleft() if job.ready else jobs[0]
            yield
            seen.append("FL"[not step.first : 1 + step.last] if step.valid else None)

    clock.run(partial(sequencer, clock.domain, job=job, last_clock=last_step, run=step), test)
    assert seen == ["FL", "F", "", "L", "FL", "F", "L", None, None]


def test_gate_holds_a_busy_context_until_its_release(clock):
    push, room, valid, passed = flag(), flag(), flag(), []
    offered = Beat(context=bus(1), last=flag())
    beat, release = like(offered), event(1)

    def test():
        yield from clock.reset()
        beats = deque([(0, True), (1, False), (0, False), (1, True)])
        for time in range(30):
            push.next = go = bool(room and beats)
            if go:
                offered.context.next, offered.last.next = beats.popleft()
            release.valid.next = time == 20
            yield
            if valid:
                passed.append((int(beat.context), time > 20))

    ports = {"room": room, "push": push, "offered": offered, "release": release}
    clock.run(partial(gate, clock.domain, 0, valid=valid, beat=beat, **ports), test)
    assert passed == [(0, False), (1, False), (0, True), (1, True)]


@pytest.mark.parametrize("bits", [1, 3, 6])
def test_a_mark_is_found_as_it_stands_after_the_clock_that_asks_for_it(clock, bits):
    rng, marked, inputs, expected = random.Random(bits), set(), [], []
    mark, unmark, coming, found = event(bits), event(bits), bus(bits), flag()
    for _ in range(600):
        asked = rng.getrandbits(bits)
        contexts = [rng.choice((asked, rng.getrandbits(bits))) for _ in range(2)]
        marks, unmarks = rng.random() < 0.4, rng.random() < 0.4
        marked -= {contexts[1]} if unmarks else set()
        marked |= {contexts[0]} if marks else set()
        wires = mark.valid, unmark.valid, mark.context, unmark.context, coming
        inputs.append(list(zip(wires, (marks, unmarks, *contexts, asked), strict=True)))
        expected.append(asked in marked)
    ports = {"mark": mark, "unmark": unmark, "coming": coming, "is_marked": found}
    build = partial(mark_table, clock.domain, **ports)
    assert clock.stream(build, inputs, lambda: bool(found), 1) == expected


@pytest.mark.parametrize("subpasses", [1, 2, 4, 8])
def test_places_follow_the_transmit_order(clock, subpasses):
    config = Config(k=5, crc=0, subpasses=subpasses)
    top, distance, place, inputs, expected = bus(6), bus(6), bus(6), [], []
    for length in range(1, 14):
        shape = frame(config, length)
        for sent, level in enumerate(shape.order.tolist()):
            inputs.append([(top, shape.levels - 1), (distance, shape.levels - 1 - level)])
            expected.append(shape.levels - 1 - sent)
    build = partial(place_of, clock.domain, subpasses, top=top, distance=distance, place=place)
    assert clock.stream(build, inputs, lambda: int(place), PLACE_LATENCY) == expected


def test_cursor_wraps_at_the_end_of_a_pass(clock):
    top, count, now = bus(4), bus(2), Cursor(place=bus(4), passes=bus(2))
    then, inputs, expected = like(now), [], []
    for levels in (2, 3, 9):
        for sent in range(3 * levels):
            for more in range(3):
                passes, index = divmod(sent, levels)
                where = [(now.place, levels - 1 - index), (now.passes, passes)]
                inputs.append([(top, levels - 1), (count, more), *where])
                passes, index = divmod(sent + more, levels)
                expected.append((levels - 1 - index, min(2, passes)))
    build = partial(advance, 2, top=top, count=count, now=now, then=then)
    assert clock.stream(build, inputs, lambda: (int(then.place), int(then.passes)), 1) == expected


def test_rows_of_contexts_do_not_overlap(clock):
    context, offset, row = bus(2), bus(3), bus(4)
    inputs = [[(context, at // 5 % 3), (offset, (at - 1) % 5)] for at in range(16)]
    build = partial(row_address, clock.domain, 3, 5, context=context, offset=offset, row=row)
    got = clock.stream(build, inputs, row.__int__, 1)
    assert got[1:] == list(range(15))
