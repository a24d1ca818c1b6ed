"""Every state that a tiny link can reach, under any loss, delay or repetition, with no codec.

No group is repeated, lost or reordered, and every state can still deliver. Numbers wrap, so this
covers runs of any length.
"""

import pytest

from spinal_golden.code.config import Config
from spinal_golden.protocol import receiver as receiving
from spinal_golden.protocol import sender as sending
from spinal_golden.protocol.constants import Protocol, Says
from spinal_golden.protocol.packets import coded_block

from .ends import copy_ends, is_answer, shallow

SIGNOFF = pytest.mark.signoff


class Narrow(Protocol):
    """Two groups in the window and eight numbers: far less room than the real protocol has."""

    slot_bits, number_bits = 1, 3


class Steady:
    first, need = 1, 0

    def total(self, sent, failures, lack):
        return sent + 1

    def learn(self, sent, failures, decoded, failed):
        pass


class World:
    """Both ends, and one word under way in each direction: it may be lost, kept or repeated."""

    def __init__(self, **keys):
        config = Config(**{"block_bytes": 1, "subpasses": 1, "max_passes": 1} | keys)
        self.sender, self.receiver = sending.Sender(config, 32), receiving.Receiver(config)
        self.protocol = self.sender.protocol = self.receiver.protocol = Narrow(config)
        self.sender.pacer = Steady()
        self.forward = self.back = None
        self.must_visit = False
        self.decoding = {}  # by process and place
        self.taken = self.given = 0  # payloads count twice as far as numbers do

    def payload(self, count):
        return bytes(16 * place + count for place in range(self.protocol.group_bytes))

    def key(self):
        """All that can change what an end does next, on a link with no pool."""
        sender, receiver = self.sender, self.receiver
        flights = [(at, *vars(one).values()) for at, one in sorted(sender.flights.items())]
        groups = [
            (at, *{**vars(one), "decoded": frozenset(one.decoded.items())}.values())
            for at, one in sorted(receiver.listening.items())
        ]
        return (
            *(sender.session, sender.number, sender.base, sender.visiting, *sender.free, *flights),
            *(None, receiver.session, receiver.closing, receiver.offered, receiver.base, *groups),
            *(None, *sorted(receiver.held.items()), *sorted(self.decoding.items())),
            *(self.forward, self.back, self.taken, self.given, self.must_visit),
        )

    def moves(self):
        yield "visit", None
        if self.sender.can_begin:
            yield "begin", None
        if self.back and not self.must_visit:
            yield "answer", None
        if self.forward:
            yield "hear", None
        if self.receiver.closing:
            yield "reopen", None
        if self.receiver.holds(self.receiver.base):
            yield "deliver", None
        for block in self.decoding:
            yield "fail", block
            yield "decode", block

    def after(self, move, block):
        """The worlds that a move leads to: its word is lost, or replaces the one under way."""
        world = copy_ends(self)
        world.decoding = dict(self.decoding)
        sender, receiver, sent, word = world.sender, world.receiver, None, None
        if move == "visit":
            sent, world.must_visit = sender.visit(), False
        elif move == "begin":
            sent = sender.begin(world.payload(world.taken), True)
            world.taken = (world.taken + 1) % 16
        elif move == "answer":
            # With one process, the search also covers a sender that omits the visit.
            world.must_visit = self.protocol.processes > 1 and is_answer(sender, world.back)
            sent = sender.hear(world.back)
        elif move == "hear":
            word = world.hear(world.forward)
        elif move == "reopen":
            word = receiver.reopen()
        elif move == "deliver":
            piece, word = receiver.deliver()
            is_next = piece.payload == world.payload(world.given)
            assert is_next, "a group is repeated, lost or out of order"
            world.given = (world.given + 1) % 16
        else:
            payload = world.decoding.pop(block)
            word = receiver.conclude(*block, payload if move == "decode" else None)
        assert not receiver.resets, "right words end a session"
        yield world
        if sent or word:
            world = shallow(world)
            world.forward, world.back = sent or world.forward, word or world.back
            yield world

    def hear(self, sent):
        header = sent.header
        is_kept, word = self.receiver.hear(header)
        if not is_kept:
            return word
        for place in header.blocks:
            block = coded_block(self.protocol, sent.payload, place, header.round)
            self.decoding[header.context, place] = block
        return self.receiver.fed(header.context, len(header.blocks), 0)


class RelativeWorld(World):
    """Takes states that differ only by a shift of all numbers as one, which leaves a sixteenth.

    It is for blocks without groups, whose payload is their count.
    """

    def key(self):
        sender, receiver, base, given = self.sender, self.receiver, self.receiver.base, self.given
        sent, word = self.forward, self.back
        if sent:
            number = (sent.header.number - base) % 8 if sent.header.session else 0
            payload = sent.payload and (sent.payload[0] - given) % 16
            sent = sent.header[:3], number, sent.header.turn, sent.header.length, payload
        if word and word.says != Says.WELCOME:
            word = word[:3], (word.number - base) % 8, word.turn, (word.base - base) % 8
        flights = [
            (at, (one.number - base) % 8, (one.payload[0] - given) % 16, one.turn, one.missed)
            for at, one in sorted(sender.flights.items())
        ]
        groups = [
            (at, (one.header.number - base) % 8, one.header.turn, one.answer, one.opened)
            for at, one in sorted(receiver.listening.items())
        ]
        held = [
            ((slot + 2 * one.lap - base) % 4, (one.payload[0] - given) % 16)
            for slot, one in receiver.held.items()
        ]
        decoding = [(at, (one[0] - given) % 16) for at, one in self.decoding.items()]
        return (
            *(sender.session, (sender.number - base) % 8, (sender.base - base) % 8),
            *(sender.visiting, *sender.free, *flights, None, *groups, None, *sorted(held)),
            *(receiver.session, receiver.closing, receiver.offered, *sorted(decoding)),
            *(sent, word, (self.taken - given) % 16, self.must_visit),
        )


def explore(start):
    """Visit every state; return them, each with its successors and whether it can deliver."""
    numbers, waiting, graph = {start.key(): 0}, [(0, start)], {}
    while waiting:
        number, world = waiting.pop()
        moves = list(world.moves())
        graph[number] = set(), ("deliver", None) in moves
        for move in moves:
            for following in world.after(*move):
                known = len(numbers)
                graph[number][0].add(found := numbers.setdefault(following.key(), known))
                if found == known:
                    waiting.append((found, following))
    return graph


def check_every_state(world=World, **keys):
    graph = explore(world(**keys))
    earlier = {number: [] for number in graph}
    for number, (following, _) in graph.items():
        for later in following:
            earlier[later].append(number)
    waiting = [number for number, (_, delivers) in graph.items() if delivers]
    alive = set(waiting)
    while waiting:
        fresh = set(earlier[waiting.pop()]) - alive
        alive |= fresh
        waiting += fresh
    assert len(alive) == len(graph), "a state can never deliver again"
    return len(graph)


@pytest.fixture
def narrow_counters(monkeypatch):
    for module in sending, receiving:
        monkeypatch.setattr(module, "TURN_BITS", 1)
    for name in "ROUND_BITS", "MOST_FAILURES", "SILENT_VISITS":
        monkeypatch.setattr(sending, name, 0)


@pytest.mark.parametrize(
    "keys",
    [
        {"contexts": 1},
        pytest.param({"contexts": 1, "max_passes": 2}, marks=SIGNOFF),
        pytest.param({"contexts": 2, "group_blocks": 2}, marks=SIGNOFF),
    ],
    ids=["one_burst", "two_bursts", "groups"],
)
def test_no_order_of_losses_repeats_reorders_or_stalls_a_group(narrow_counters, keys):
    assert check_every_state(**keys) > 1000


def test_nor_does_any_with_two_blocks_in_flight(narrow_counters):
    assert check_every_state(RelativeWorld, contexts=2) > 50_000


def test_the_search_finds_a_sender_that_omits_the_visit_after_an_answer(
    narrow_counters, monkeypatch
):
    monkeypatch.setitem(globals(), "is_answer", lambda sender, word: False)
    with pytest.raises(AssertionError, match=r"out of order|end a session"):
        check_every_state(RelativeWorld, contexts=2)


def test_the_search_finds_a_receiver_that_takes_an_old_block(narrow_counters, monkeypatch):
    honest = receiving.Receiver.hear

    def trusting(receiver, header):
        return honest(receiver, header._replace(number=receiver.base))

    monkeypatch.setattr(receiving.Receiver, "hear", trusting)
    with pytest.raises(AssertionError, match="out of order"):
        check_every_state(contexts=1)


def test_the_search_finds_a_sender_that_never_asks_again(narrow_counters, monkeypatch):
    honest = sending.Sender.visit
    monkeypatch.setattr(sending.Sender, "visit", lambda s: None if s.flights else honest(s))
    with pytest.raises(AssertionError, match="never deliver again"):
        check_every_state(contexts=1)
