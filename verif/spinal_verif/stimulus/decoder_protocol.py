"""Sequences for the decoder's contexts, streams and reset."""

from collections.abc import Iterator
from dataclasses import replace

from spinal_golden.code.frame import frame
from spinal_verif.model.deadlines import attempt_clocks
from spinal_verif.stimulus import blocks
from spinal_verif.stimulus.blocks import Received, burst, bursts, next_block
from spinal_verif.stimulus.kit import Burst, Kit
from spinal_verif.stimulus.registry import sequence
from spinal_verif.stimulus.steps import Drain, Hold, Reset, Step

_SEARCHES = 20


def _more(kit: Kit, tid: int, count: int, last: bool = True) -> Burst:
    """Noise that does not open a block."""
    return burst(kit, tid, blocks.noise(kit, 1, count), first=False, last=last)


@sequence("decoder")
def exhausted(kit: Kit) -> Iterator[Step]:
    """Attempts one symbol short of the last pass, on it and past it; and decoding only there."""
    config, length = kit.config, kit.short()
    full = frame(config, length).max_symbols
    hopeless = bursts(kit, blocks.noise(kit, length, full + 5), [full - 1, full, full + 5])
    overrun = burst(kit, 0, blocks.noise(kit, length, full + 3), ragged=True)
    # Only the last passes are heard, so they must have been stored in the right place.
    payload = kit.payload(length)
    late = blocks.clean(config, payload, config.max_passes)
    late.weights[: full - len(blocks.decodable(config, payload, spare=2))] = 0
    dialogues = [[*hopeless, next_block(kit)], [overrun], [burst(kit, 0, late)]]
    for length in kit.each_length():
        noisy = blocks.noise(kit, length, frame(config, length).max_symbols + 1)
        dialogues.append(bursts(kit, noisy, [0, len(noisy)]))
    yield from kit.mix(dialogues, style="beat")


@sequence("decoder")
def delivered(kit: Kit) -> Iterator[Step]:
    """Symbols and attempts after a block has been delivered."""
    after = [_more(kit, 0, 0), _more(kit, 0, 5), _more(kit, 0, 3, last=False)]
    yield from kit.mix([next_block(kit), *after, next_block(kit)] for _ in kit.repeats(16))


@sequence("decoder")
def restart(kit: Kit) -> Iterator[Step]:
    """A first beat within a burst, straight after an attempt, and over a longer block."""
    config, dialogues = kit.config, []
    for _ in kit.repeats(16):
        for last in False, True:
            length = min(4, config.block_bytes)
            count = min(4, config.max_passes) * frame(config, length).levels - 1
            old = burst(kit, 0, blocks.noise(kit, length, count), last=last)
            # The new block's first attempt has levels with no symbol, where the old one's lie.
            new = blocks.decodable(config, kit.payload(kit.short()))
            dialogues.append([old, *bursts(kit, new, [2, len(new)])] if last else [old])
            dialogues[-1].append(next_block(kit))
    yield from kit.mix(dialogues, style=kit.draw("interleave"))


@sequence("decoder")
def illegal(kit: Kit) -> Iterator[Step]:
    """Symbols with no block open, bad lengths, and tids that name no context."""
    config, tid = kit.config, kit.context()
    yield from _more(kit, tid, 3) + _more(kit, tid, 0) + next_block(kit, tid)
    # A length that is legal in its low bits shows a comparison that is too narrow.
    wrapped = [1 | 1 << bit for bit in blocks.spare_length_bits(config)]
    bad = [0, config.block_bytes + 1, 2047, *wrapped]
    opened = blocks.noise(kit, kit.short(), 3)
    for length in bad:
        yield from burst(kit, tid, opened, last=False)
        yield from burst(kit, tid, replace(opened, length=length)[: kit.rng.randrange(4)])
        yield from _more(kit, tid, 2)
    yield from next_block(kit, tid)
    for missing in kit.missing_contexts():
        for alias in kit.aliases(missing):
            block = next_block(kit, alias)
            stray = [beat._replace(tid=missing) for beat in next_block(kit) + block]
            yield from block[:-1] + stray + _more(kit, missing, 1) + block[-1:]
    for missing in kit.other_missing_contexts():
        yield from burst(kit, missing, opened)


def _all_different(kit: Kit) -> list[Received]:
    """Short blocks that decode, no two with the same payload or the same status word."""
    config, found = kit.config, dict[object, Received]()
    length, first = min(2, config.block_bytes), kit.rng.randrange(256)
    for number in range(kit.brimful):
        payload = bytes([(first + number) % 256]) + kit.rng.randbytes(length - 1)
        clean = blocks.decodable(config, payload)
        for _ in range(_SEARCHES):
            faint = blocks.noise(kit, length, kit.rng.randrange(12))
            block = clean.followed_by(faint.samples, faint.weights * 3 // 4)
            block = block[: frame(config, length).max_symbols]
            attempt = block.attempt(config)
            if (word := (len(block), attempt.cost)) not in found and attempt.payload == payload:
                break
        found[number if word in found else word] = block
    # The quickest come first, so that contexts are freed in the order in which they are used again.
    return sorted(found.values(), key=lambda block: block.attempt(config).steps)


@sequence("decoder")
def backpressure(kit: Kit) -> Iterator[Step]:
    """Each output alone blocked until every queue is full of words that differ, then both."""
    config, outputs = kit.config, ["m_axis_msg", "m_axis_status"]
    for held in [outputs[:1], outputs[1:], outputs] if kit.is_thorough else [outputs]:
        some = _all_different(kit)[: config.contexts + 2 if held == outputs else None]
        length, longest = some[0].length, max(map(len, some))
        passes, in_flight = -(-longest // config.levels(length)), min(len(some), config.contexts)
        wait = attempt_clocks(config, length, passes, in_flight) + longest * in_flight
        wait *= -(-len(some) // in_flight)
        yield kit.no_stalls() if held == outputs else kit.halting(held[0])
        yield from (Hold(stream, wait + kit.rng.randrange(50, 100)) for stream in held)
        yield from kit.mix([burst(kit, 0, block)] for block in some)
        yield Drain()
    # A long payload comes at full speed, so that most is on its way when its queue says stop.
    for block in [blocks.decodable(config, kit.payload(config.block_bytes))] * kit.is_thorough:
        passes = len(block) // config.levels(block.length)
        yield kit.no_stalls()
        yield Hold(
            "m_axis_msg", 2 * len(block) + attempt_clocks(config, block.length, passes) + 200
        )
        yield from burst(kit, kit.context(), block)
        yield Drain()
    # Answers that need no search come faster than this stall lets them go, so the queue stays at
    # its brim while its pointers go round.
    yield kit.halting("m_axis_status", 99 if kit.is_thorough else 50)
    yield Hold("m_axis_status", 100)
    for _ in range(2 * kit.brimful if kit.is_thorough else 0):
        yield from _more(kit, kit.context(), 0)
    closed = blocks.noise(kit, 0, 0)
    yield from (beat for _ in range(kit.brimful) for beat in burst(kit, kit.context(), closed))


@sequence("decoder")
def reset(kit: Kit) -> Iterator[Step]:
    """A reset within a burst, at any clock of an attempt, with an output blocked, and when idle."""
    config, rng = kit.config, kit.rng
    turns = max(2, kit.blocks // 4)
    # A pointer that misses the reset shows only if its queue is full of old words.
    yield from kit.mix([next_block(kit)] for _ in range(kit.brimful * kit.is_thorough))
    yield Drain()
    for turn in range(turns):
        tid, block = kit.context(), blocks.decodable(config, kit.payload(kit.short()))
        beats = burst(kit, tid, block)
        passes = len(block) // frame(config, block.length).levels
        clocks = attempt_clocks(config, block.length, passes)
        after = rng.randrange(clocks)
        match (turn if turns >= 6 else rng.randrange(6)) % 6:
            case 0:
                yield from beats[:-1]
                after = rng.randrange(4)
            case 1:
                yield from beats
            case 2:
                yield from kit.mix([next_block(kit)] for _ in range(min(config.contexts, turns)))
            case 3 | 4 as blocked:
                yield Hold(("m_axis_msg", "m_axis_status")[blocked - 3], 2 * clocks)
                yield from beats
                after += clocks
            case 5:
                yield from beats
                yield Drain()
                after = rng.randrange(4)
        yield Reset(after, rng.choice((1, 1, 3)), rng.choice((None, beats[0], beats[-1])))
        yield kit.stalls()
        yield from _more(kit, tid, 1) + next_block(kit, tid)
        yield Drain()
