"""Sequences for the encoder."""

from collections.abc import Iterator

from spinal_golden.code.frame import frame
from spinal_verif.model.cores import Beat, payload_beats
from spinal_verif.stimulus.kit import Burst, Dialogue, Kit
from spinal_verif.stimulus.registry import sequence
from spinal_verif.stimulus.steps import Drain, Hold, Reset, Step

_MOST_SUBPASSES = 2**16 - 1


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
        yield from request(tid, 1) * (config.subpasses + 1)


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
    # A count whose low bits are zeros shows a counter that is too narrow.
    for _ in kit.repeats(16):
        yield from message(kit, tid, kit.payload(1), 1 << kit.rng.randrange(most.bit_length(), 16))
    for length in kit.each_length():
        yield from message(kit, tid, kit.payload(length), _MOST_SUBPASSES)
        yield from message(kit, tid, kit.payload(length), 1) + request(tid, _MOST_SUBPASSES)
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
        alias = missing % kit.config.contexts
        yield from _next_block(kit, alias)
        yield from _next_block(kit, missing) + message(kit, missing, kit.payload(most + 1), 0)
        yield from request(alias, 1) + _next_block(kit, alias)
    for missing in kit.other_missing_contexts():
        yield from message(kit, missing, kit.payload(min(2, most)), 1) + request(missing, 1)


@sequence("encoder")
def backpressure(kit: Kit) -> Iterator[Step]:
    """Each output blocked until the inputs back up, then everything at full speed."""
    yield kit.no_stalls()
    count, wait = min(max(kit.config.contexts, 4), 4 * kit.blocks), 100 + 4 * kit.blocks
    yield Hold("m_axis_status", wait)
    yield from (beat for _ in range(count + 8) for beat in request(kit.context(), 1))
    yield Drain()
    yield Hold("m_axis_sym", 3 * wait)
    for style in "burst", "beat":
        firsts = [message(kit, 0, kit.payload(kit.short()), 3) for _ in range(count)]
        yield from kit.mix(([first, request(0, 2)] for first in firsts), style=style)


@sequence("encoder")
def reset(kit: Kit) -> Iterator[Step]:
    """A reset when idle, within a payload, within a burst, and with either output blocked."""
    rng = kit.rng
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
                after += 60
            case 4:
                yield from beats
                yield Drain()
        yield Reset(after, rng.choice((1, 1, 3)), rng.choice((None, beats[-1], *request(tid, 1))))
        yield kit.stalls()
        yield from request(tid, 1) + _next_block(kit, tid)
        yield from (Drain(), Reset())
