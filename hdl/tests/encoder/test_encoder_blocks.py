from functools import partial

import pytest

from spinal_golden.code.affine import affine_hash
from spinal_golden.code.config import Config
from spinal_golden.code.constellation import sent_points
from spinal_golden.code.frame import frame
from spinal_golden.code.outcome import Refusal
from spinal_rtl.blocks.memory import write_port
from spinal_rtl.blocks.sequencer import new_run
from spinal_rtl.blocks.wires import bus, flag
from spinal_rtl.encoder import records
from spinal_rtl.encoder.framer import framer, framer_latency
from spinal_rtl.encoder.mapper import MAPPER_LATENCY, mapper
from spinal_rtl.encoder.planner import planner
from spinal_rtl.encoder.spine import hash_chain
from spinal_rtl.sizes import Sizes


@pytest.mark.parametrize("k, crc", [(1, 16), (3, 24), (4, 0), (5, 32), (6, 24)])
def test_framer_appends_the_crc_and_the_known_zeros(clock, k, crc):
    config = Config(k=k, crc=crc, tail=2, block_bytes=8, contexts=2)
    sizes, payload, group = Sizes(config), b"\xa7\x01\xfe\x5c", bus(k)
    write = write_port(sizes.payload_words, 8)
    level, context, length = new_run(), bus(1), bus(4)
    stored = enumerate(payload + b"\xff" * 4)
    inputs = [[(write.enable, 1), (write.address, at), (write.data, byte)] for at, byte in stored]
    expected = frame(config, 4).groups(payload).tolist()
    inputs += [[(level.valid, 1), (length, 4), (level.first, 1)], [(level.first, 0)]]
    inputs += [[]] * (len(expected) - 2)
    build = partial(
        framer,
        clock.domain,
        sizes,
        payload=write,
        run=level,
        context=context,
        length=length,
        group=group,
    )
    assert clock.stream(build, inputs, group.__int__, framer_latency(sizes))[8:] == expected


def test_hash_chain_restarts_from_zero(clock):
    config = Config(nu=64)
    code, restart, group, value = affine_hash(config), flag(), bus(4), bus(64)
    inputs, expected, state = [], [], 0
    for at, bits in enumerate([3, 15, 0, 9, 3, 15]):
        inputs.append([(group, bits), (restart, at == 3)])
        expected.append(state := int(code.next_spines(0 if at == 4 else state, bits)))
    build = partial(
        hash_chain, clock.domain, Sizes(config), restart=restart, group=group, value=value
    )
    assert clock.stream(build, inputs, value.__int__, 1) == expected


def test_mapper_gives_any_pass_of_a_spine_value(clock):
    config, spine = Config(max_passes=12), 0xC0FFEE42
    number, value, present = bus(4), bus(32), flag()
    symbol, order = records.SentSymbol(point=bus(16), label=bus(6)), [11, 0, 5, 6, 2]
    got = clock.stream(
        partial(
            mapper,
            clock.domain,
            Sizes(config),
            number=number,
            value=value,
            present=present,
            symbol=symbol,
        ),
        [[(value, spine), (present, 1), (number, at)] for at in order],
        lambda: (int(symbol.label), int(symbol.point.val.signed())),
        MAPPER_LATENCY + 1,
    )
    labels = affine_hash(config).labels(spine, 12)[order]
    assert got == list(zip(labels.tolist(), sent_points(config)[labels].tolist(), strict=True))


@pytest.mark.parametrize("length", [1, 7])
def test_planner_counts_the_symbols_of_subpasses(clock, length):
    config = Config(k=3, crc=0, max_passes=3, contexts=8)
    sizes, shape, bursts = Sizes(config), frame(config, length), {2: [], 5: []}
    asked = [1, 0, 4, 99, 1]
    hashed, command, planned, burst = (
        flag(),
        records.new_command(sizes),
        flag(),
        records.new_burst(sizes),
    )

    def test():
        """Two contexts each get their next command as soon as their last has been planned."""
        command.length.next, free = length, [2, 5]
        for _ in range(300):
            hashed.next = bool(free)
            if free:
                done = len(bursts[context := free.pop(0)])
                clock.drive(command, context=context, new=not done, subpasses=asked[done])
            yield
            if planned:
                context = int(burst.context)
                bursts[context].append((int(burst.symbols), int(burst.refusal)))
                free += [context] * (len(bursts[context]) < len(asked))

    clock.run(
        partial(
            planner,
            clock.domain,
            sizes,
            hashed=hashed,
            command=command,
            planned=planned,
            burst=burst,
        ),
        test,
    )
    one, five, every = map(shape.symbols_after, (1, 5, 104))
    expected = [(one, 0), (0, 0), (five - one, 0), (every - five, 0), (0, Refusal.NO_PASSES)]
    assert bursts == {2: expected, 5: expected}
