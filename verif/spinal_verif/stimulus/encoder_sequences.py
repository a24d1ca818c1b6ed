"""Sequences for the encoder."""

from collections.abc import Iterator

from spinal_golden.code.frame import frame
from spinal_rtl.ports import SUBPASSES_WIDTH
from spinal_verif.model.cores import Beat, payload_beats
from spinal_verif.model.deadlines import load_clocks
from spinal_verif.stimulus.kit import Burst, Dialogue, Kit
from spinal_verif.stimulus.registry import sequence
from spinal_verif.stimulus.steps import Drain, Hold, Reset, Step

_MOST_SUBPASSES = 2**SUBPASSES_WIDTH - 1


def message(kit: Kit, tid: int, payload: bytes, subpasses: int) -> Burst:
    """A payload's beats. Only the last one's tuser counts, so the others carry noise."""
    *body, last = payload_beats("s_axis_msg", tid, payload, subpasses)
    return [*(Beat(*beat[:3], kit.rng.getrandbits(16)) for beat in body), last]


def request(tid: int, subpasses: int) -> Burst:
    return [Beat("s_axis_req", tid, subpasses)]


def _next_block(kit: Kit, tid: int) -> Burst:
    return message(kit, tid, kit.payload(kit.short()), 1) + request(tid, 1)


def _random_dialogue(kit: Kit) -> Dialogue:
    first = message(kit, 0, kit.payload(), kit.draw("subpasses"))
    return [first, *(request(0, kit.draw("subpasses")) for _ in range(kit.draw("attempts") - 1))]


@sequence("encoder")
def random(kit: Kit) -> Iterator[Step]:
    """Lengths, requests, interleaving and stalls as the constraints give them."""
    for share in range(4):
        yield kit.stalls()
        dialogues = [_random_dialogue(kit) for _ in range(share, kit.blocks, 4)]
        yield from kit.mix(dialogues, kit.draw("in_flight"), kit.draw("interleave"))


@sequence("encoder")
def lengths(kit: Kit) -> Iterator[Step]:
    """The shortest and the longest payload, all zeros and all ones, a subpass at a time."""
    config = kit.config
    for length, byte in (1, 0), (config.block_bytes, 255), (kit.short(), 255):
        tid = kit.context()
        yield from message(kit, tid, bytes([byte]) * length, 0)
        yield from request(tid, 1) * config.subpasses
        yield Drain()
        yield from request(tid, 1)


@sequence("encoder")
def sweep(kit: Kit) -> Iterator[Step]:
    """Every length to its last pass, every bit of a count, and every context at once."""
    config, dialogues = kit.config, []
    for length in kit.every_length():
        first = message(kit, 0, kit.payload(length), kit.rng.randint(1, config.subpasses))
        dialogues.append([first, request(0, 1), request(0, _MOST_SUBPASSES), request(0, 1)])
    yield from kit.mix(dialogues)
    # A count with one bit set is 0 to a counter that has lost that bit.
    counts = [1 << bit for bit in kit.sweep(range(SUBPASSES_WIDTH))]
    yield from kit.mix([message(kit, 0, kit.payload(1), one), request(0, one)] for one in counts)
    yield Drain()
    length = config.block_bytes if kit.is_thorough else 1
    payloads = [kit.payload(length) for _ in kit.sweep(range(config.contexts))]
    whole_pass = request(0, config.subpasses)
    yield from kit.mix(([message(kit, 0, one, 0), whole_pass] for one in payloads), style="beat")


@sequence("encoder")
def exhausted(kit: Kit) -> Iterator[Step]:
    """Requests that end on the last pass, run past it, and come after it."""
    config, tid = kit.config, kit.context()
    length = kit.short()
    most = frame(config, length).max_subpasses
    yield from message(kit, tid, kit.payload(length), most - 1)
    yield from request(tid, 1) + request(tid, 0) + request(tid, 1)
    yield from _next_block(kit, tid)
    yield from request(tid, _MOST_SUBPASSES) + request(tid, _MOST_SUBPASSES)
    for length in kit.each_length():
        yield from message(kit, tid, kit.payload(length), _MOST_SUBPASSES)
    yield from _next_block(kit, tid)


@sequence("encoder")
def replace(kit: Kit) -> Iterator[Step]:
    """A new payload over an old one, with a request for the old one while it arrives."""
    for _ in kit.repeats(16):
        tid = kit.context()
        yield from _next_block(kit, tid)
        beats = message(kit, tid, kit.payload(min(3, kit.config.block_bytes)), 1)
        yield from beats[:-1] + request(tid, 1) + beats[-1:] + request(tid, 1)


@sequence("encoder")
def illegal(kit: Kit) -> Iterator[Step]:
    """Requests to an empty context, payloads that are too long, and tids that name no context."""
    most, tid = kit.config.block_bytes, kit.context()
    yield from request(tid, 1) + request(tid, 0) + _next_block(kit, tid)
    # The second length takes a byte counter round to a legal value, unless it saturates.
    for length in most + 1, 2 ** (most + 1).bit_length() + 1:
        yield from message(kit, tid, kit.payload(length), kit.rng.randrange(3))
        yield from request(tid, 1) + _next_block(kit, tid)
    yield from message(kit, tid, kit.payload(most + 2), 1) + _next_block(kit, tid)
    for missing in kit.missing_contexts():
        for alias in kit.aliases(missing):
            yield from _next_block(kit, alias)
            yield from _next_block(kit, missing) + message(kit, missing, kit.payload(most + 1), 0)
            yield from request(alias, kit.config.subpasses) + _next_block(kit, alias)
    for missing in kit.other_missing_contexts():
        yield from message(kit, missing, kit.payload(min(2, most)), 1) + request(missing, 1)


def _refusals(kit: Kit) -> Burst:
    """Inputs that are refused for every reason, so that a lost word shows.

    They go to every context in turn, as a beat for a busy one would hold the others back.
    """
    contexts, too_long = kit.config.contexts, kit.config.block_bytes + 1
    tids = kit.rng.sample(range(contexts), contexts) + kit.missing_contexts()[:1]
    beats = []
    for number in range(kit.brimful):
        other = tids[number % len(tids)] if number < contexts + 8 else kit.rng.choice(tids)
        overlong = number % 16 == 9
        beats += message(kit, other, kit.payload(too_long), 1) if overlong else request(other, 1)
    return beats


@sequence("encoder")
def backpressure(kit: Kit) -> Iterator[Step]:
    """Each output alone blocked until every queue is full of words that differ."""
    config, beats = kit.config, _refusals(kit)
    yield kit.no_stalls()
    if kit.is_thorough:
        # A long burst comes at full speed, so that most is on its way when a queue says stop.
        yield Hold("m_axis_sym", 2 * load_clocks(config, config.block_bytes) + 200)
        yield from message(kit, beats[0].tid, kit.payload(config.block_bytes), 2 * config.subpasses)
        yield from message(kit, beats[0].tid, kit.payload(1), _MOST_SUBPASSES)
        yield Drain()
    yield kit.halting("m_axis_status", 90)
    yield Hold("m_axis_status", len(beats) + 32 * kit.brimful)
    yield from beats
    yield Drain()
    for style in "burst", "beat":
        yield kit.halting("m_axis_sym") if style == "burst" else kit.no_stalls()
        yield Hold("m_axis_sym", 2 * kit.brimful * load_clocks(config, 2))
        firsts = [message(kit, 0, kit.payload(kit.short()), 3) for _ in range(kit.brimful)]
        # A request passes the payloads of other contexts, and then holds them back.
        more = [request(0, 2)] if style == "beat" else []
        yield from kit.mix(([first, *more] for first in firsts), style=style)
        yield Drain()


@sequence("encoder")
def reset(kit: Kit) -> Iterator[Step]:
    """A reset when idle, within a payload, within a burst, and with either output blocked."""
    rng = kit.rng
    # A pointer that misses the reset shows only if its queue is full of old words.
    yield from kit.mix([_next_block(kit, 0)] for _ in range(kit.brimful * kit.is_thorough))
    yield Drain()
    for turn in range(max(5, kit.blocks // 3)):
        tid = kit.context()
        beats = message(kit, tid, kit.payload(min(3, kit.config.block_bytes)), 8)
        after = rng.randrange(2 << rng.randrange(6))
        match turn % 5:
            case 0:
                yield from beats[:-1]
            case 1:
                yield from beats
            case 2 | 3:
                yield Hold(("m_axis_sym", "m_axis_status")[turn % 5 - 2], 300)
                yield from request(tid, 1) if turn % 5 == 3 else beats
                after += 60 + load_clocks(kit.config, 3)
            case 4:
                yield from beats
                yield Drain()
        yield Reset(after, rng.choice((1, 1, 3)), rng.choice((None, beats[-1], *request(tid, 1))))
        yield kit.stalls()
        yield from request(tid, 1) + _next_block(kit, tid)
        yield from (Drain(), Reset())
