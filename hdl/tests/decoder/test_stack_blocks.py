import random
from collections import deque
from functools import partial

import numpy as np
import pytest

from spinal_golden.code.affine import affine_hash
from spinal_golden.code.config import Config
from spinal_golden.code.fano import fixed_credits, tolls
from spinal_golden.code.frame import frame
from spinal_rtl.blocks.memory import write_port
from spinal_rtl.blocks.queue import handshake
from spinal_rtl.blocks.wires import bus, flag, like
from spinal_rtl.decoder.records import new_job, new_parent, new_step, new_symbols
from spinal_rtl.decoder.stack import records
from spinal_rtl.decoder.stack.fano import fano, fano_latency
from spinal_rtl.decoder.stack.frontier import frontier
from spinal_rtl.decoder.stack.nodes import nodes, nodes_latency
from spinal_rtl.decoder.stack.scheduler import scheduler
from spinal_rtl.decoder.stack.stacks import stacks, stacks_stages
from spinal_rtl.decoder.stack.traceback import traceback
from spinal_rtl.decoder.stack.verdict import verdict
from spinal_rtl.sizes import Sizes

CONFIG = Config(search="stack", stack=5, effort=32, k=2, crc=16, block_bytes=3, contexts=2)
SIZES = Sizes(CONFIG)


def test_scheduler_numbers_the_nodes_and_adds_up_signed_costs(clock):
    start, first_job, step = handshake(), new_job(SIZES), new_step(SIZES)
    returned, popped, job = flag(), records.new_popped(SIZES), records.new_stack_job(SIZES)
    path, ended, ending = records.new_link(SIZES), flag(), records.new_ending(SIZES)
    issued, endings = [], []

    def test():
        yield from clock.reset()
        in_search = deque([False] * 3)
        for time in range(50):
            in_search.append(bool(step.valid and not job.final))
            start.valid.next, returned.next = time == 0, in_search.popleft()
            node = issued[-1][0] if issued else 0
            clock.drive(popped, cost=SIZES.cost_offset + [5, -9, 1, 77][node % 4])
            clock.drive(popped, ends=node == 3, found=node == 3)
            popped.path.node.next = node
            yield
            if step.valid and not job.final:
                issued.append((int(job.node), None if step.root else int(path.node)))
            if ended:
                endings.append((ending.report.cost.val.signed(), int(ending.last_node)))

    inputs = {"start": start, "first_job": first_job, "returned": returned, "popped": popped}
    outputs = {"step": step, "job": job, "path": path, "ended": ended, "ending": ending}
    clock.run(partial(scheduler, clock.domain, SIZES, **inputs, **outputs), test)
    assert issued == [(0, None), (1, 0), (2, 1), (3, 2)]
    assert endings == [(-3, 3)]


def test_nodes_follow_any_earlier_node_and_know_a_whole_path(clock):
    issued, job, path = new_step(SIZES), records.new_stack_job(SIZES), records.new_link(SIZES)
    step, expansion, parent = like(issued), records.new_expansion(SIZES), new_parent(SIZES)
    code, rng, made = affine_hash(CONFIG), random.Random(1), []

    def test():
        clock.drive(issued, valid=1, first=1)
        clock.drive(job.attempt, context=1, top=2)
        for number in range(20):
            depth, spine = 0, 0
            if number:
                node = rng.choice([at for at, (level, _) in enumerate(made) if level < 3])
                group = rng.randrange(4)
                clock.drive(path, node=node, group=group)
                depth, spine = made[node][0] + 1, int(code.next_spines(made[node][1], group))
            made.append((depth, spine))
            job.node.next, issued.root.next = number, number == 0
            yield from range(nodes_latency(SIZES) + 4)
            assert parent.state.spine == int(code.next_spines(spine, 0))
            assert (parent.alive, expansion.distance) == (depth < 3, max(0, 2 - depth))

    ports = {"issued": issued, "job": job, "path": path, "step": step, "expansion": expansion}
    clock.run(partial(nodes, clock.domain, SIZES, parent=parent, **ports), test)
    assert {depth for depth, _ in made} == {0, 1, 2, 3}


def test_frontier_tells_only_the_first_visit_to_a_level(clock):
    step, level, deeper = new_step(SIZES), records.new_expansion(SIZES), flag()
    inputs = []
    for root, distance in (1, 2), (0, 1), (0, 1), (0, 0), (0, 1), (0, 0), (1, 2), (0, 1):
        inputs += [[*clock.fill(step, valid=1, last=1, root=root), (level.distance, distance)]]
        inputs += [clock.fill(step, valid=0)]
    build = partial(frontier, clock.domain, step=step, level=level, deeper=deeper)
    assert clock.stream(build, inputs, deeper.__int__, 1)[::2] == [1, 1, 0, 1, 0, 0, 1, 1]


def test_fano_charges_the_toll_less_the_credits(clock):
    step, level, symbols = new_step(SIZES), records.new_expansion(SIZES), new_symbols(SIZES, 2)
    bias, rng = bus(SIZES.entry_cost_width), np.random.default_rng(1)

    def test():
        step.first_batch.next, level.distance.next = True, 1
        for _ in range(30):
            samples, weights = rng.integers(-256, 256, 2), rng.integers(16, size=2)
            for symbol, sample, weight in zip(symbols, samples, weights, strict=True):
                clock.drive(symbol, sample=int(sample), weight=int(weight))
            yield from range(fano_latency(SIZES))
            credits = int(fixed_credits(CONFIG, samples, weights).sum())
            assert bias == SIZES.cost_offset + tolls(CONFIG)[2] - credits

    clock.run(
        partial(fano, clock.domain, SIZES, step=step, level=level, symbols=symbols, bias=bias), test
    )


def test_verdict_needs_a_whole_path_a_crc_that_holds_and_no_doubt(clock):
    parent, sure, found = new_parent(SIZES), flag(), flag()
    cases = [(0, 0, 1), (1, 0, 1), (0, 1 << 15, 1), (0, 0, 0)]
    inputs = [[(parent.alive, a), (parent.state.crc, crc), (sure, s)] for a, crc, s in cases]
    build = partial(verdict, clock.domain, parent=parent, sure=sure, found=found)
    assert clock.stream(build, inputs, found.__int__, 1) == [1, 0, 0, 0]


def test_stacks_pop_in_the_order_of_a_sorted_list(clock):
    step, expansion = new_step(SIZES), records.new_expansion(SIZES)
    popped = records.new_popped(SIZES)
    bias, selected, returned = bus(SIZES.entry_cost_width), flag(), flag()
    children, rng = [bus(SIZES.key_width) for _ in range(4)], random.Random(2)
    lead, offset, ceiling = fano_latency(SIZES), SIZES.cost_offset, 2**CONFIG.path_width - 1
    dropped = []

    def test():
        stack = []
        for node in range(CONFIG.max_steps):
            keys = sorted((rng.choice([0, 1, 2, 1000, ceiling]), group) for group in range(4))
            gain = rng.choice([-60, 0, 0, 17])
            if node < 3:  # one good child, so that the others fall too far behind
                keys, gain = [(0, 0), (ceiling, 1), (ceiling, 2), (ceiling, 3)], -1
            for wire, (cost, group) in zip(children, keys, strict=True):
                wire.next = cost << 2 | group
            step.root.next, expansion.node.next, bias.next = node == 0, node, offset + gain
            for time in range(lead + stacks_stages(SIZES).latency):
                selected.next = time == lead
                yield
            stack = sorted(stack + [(cost + gain, -node, group) for cost, group in keys])[:5]
            lowest, age, group = stack.pop(0)
            assert returned and popped.ends == (node == CONFIG.max_steps - 1)
            assert (popped.cost, popped.path.node, popped.path.group) == (
                offset + lowest,
                -age,
                group,
            )
            dropped.extend(cost for cost, *_ in stack if cost - lowest > ceiling)
            stack = [(cost - lowest, *rest) for cost, *rest in stack if cost - lowest <= ceiling]

    inputs = {"step": step, "expansion": expansion, "found": flag(), "bias": bias}
    inputs |= {"selected": selected, "children": children}
    clock.run(
        partial(stacks, clock.domain, SIZES, lead, returned=returned, popped=popped, **inputs), test
    )
    assert dropped


@pytest.mark.parametrize("k", [2, 3, 5])
def test_traceback_skips_the_nodes_off_the_path(clock, k):
    config = Config(search="stack", effort=64, k=k, crc=16, block_bytes=4, contexts=2)
    sizes, rng, payload = Sizes(config), random.Random(k), b"\x93\x5a\xc1"
    step, job, path = new_step(sizes), records.new_stack_job(sizes), records.new_link(sizes)
    ended, ending, write = flag(), records.new_ending(sizes), write_port(sizes.payload_words, 8)
    traced, report, written, reports = flag(), like(ending.report), {}, []

    def test():
        yield from clock.reset()
        step.valid.next, job.attempt.context.next, parent, node = True, 1, 0, 0
        for group in frame(config, 3).groups(payload).tolist():
            detours = [(rng.randrange(node + 1), ~group % 2**k) for _ in range(rng.randrange(3))]
            for link in [*detours, (parent, group)]:
                job.node.next = node = node + 1
                path.node.next, path.group.next = link
                yield
            parent = node
        clock.drive(ending, found=1, last_node=node)
        clock.drive(ending.report, context=1, length=3, cost=42)
        for time in range(node + 20):
            step.valid.next, ended.next = False, time == 0
            yield
            written.update({int(write.address): int(write.data)} if write.enable else {})
            reports.extend([int(report.cost)] if traced else [])

    inputs = {"step": step, "job": job, "path": path, "ended": ended, "ending": ending}
    outputs = {"payload": write, "traced": traced, "report": report}
    clock.run(partial(traceback, clock.domain, sizes, **inputs, **outputs), test)
    assert written == dict(enumerate(payload, 4))
    assert reports == [42]
