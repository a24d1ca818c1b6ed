"""Every order of events at a tiny size, with the codec abstracted to "it decodes, or not yet".

The search is over all reachable states, so it covers runs of any length, and block numbers wrap.
"""

import copy
from dataclasses import astuple
from functools import cached_property

import pytest

from spinal_golden.code.config import Config
from spinal_golden.protocol import receiver as receiving
from spinal_golden.protocol import sender as sending
from spinal_golden.protocol.constants import Protocol, Says
from spinal_golden.protocol.words import Feedback, Header, pack, unpack


class Narrow(Protocol):
    """Two blocks in the window and eight numbers: far less room than the real protocol has."""

    slot_bits, number_bits = 1, 3

    @cached_property
    def first_bursts(self):
        return (1,)


class Steady:
    first = 1

    def decoded(self, sent, failures):
        pass

    def failed(self, sent, failures):
        return sent + 1


class World:
    """Both ends, and one word under way in each direction: it may be lost, kept or repeated."""

    def __init__(self, contexts):
        config = Config(contexts=contexts, subpasses=1, max_passes=1)
        self.sender, self.receiver = sending.Sender(config, 32), receiving.Receiver(config)
        self.sender.protocol = self.receiver.protocol = Narrow(config)
        self.sender.pacer = Steady()
        self.forward = self.back = None
        self.decoding = {}
        self.taken = self.given = 0  # payloads count twice as far as block numbers do

    def key(self):
        sender, receiver = self.sender, self.receiver
        flights = [(context, astuple(one)) for context, one in sorted(sender.flights.items())]
        blocks = [(at, one.header, one.answer) for at, one in sorted(receiver.listening.items())]
        return (
            *(sender.session, sender.number, sender.base, sender.visiting, *sender.free, *flights),
            *(None, receiver.session, receiver.closing, receiver.offered, receiver.base, *blocks),
            *(None, *sorted(receiver.held.items()), *sorted(self.decoding.items())),
            *(self.forward, self.back, self.taken, self.given),
        )

    def copy(self):
        twin = copy.copy(self)
        twin.sender, twin.receiver = copy.copy(self.sender), copy.copy(self.receiver)
        twin.sender.free = self.sender.free.copy()
        twin.sender.flights = {at: copy.copy(one) for at, one in self.sender.flights.items()}
        twin.receiver.listening = {a: copy.copy(b) for a, b in self.receiver.listening.items()}
        twin.receiver.held, twin.decoding = dict(self.receiver.held), dict(self.decoding)
        return twin

    def moves(self):
        yield "visit", None
        if self.sender.can_begin:
            yield "begin", None
        if self.back:
            yield "answer", None
        if self.forward:
            yield "hear", None
        if self.receiver.closing:
            yield "reopen", None
        if self.receiver.base in self.receiver.held:
            yield "deliver", None
        for context in self.decoding:
            yield "fail", context
            yield "decode", context

    def after(self, move, context):
        """The worlds that a move leads to: its word is lost, or replaces the one under way."""
        world = self.copy()
        sender, receiver, sent, word = world.sender, world.receiver, None, None
        if move == "visit":
            sent = sender.visit()
        elif move == "begin":
            sent = sender.begin(bytes([world.taken]), True)
            world.taken = (world.taken + 1) % 16
        elif move == "answer":
            sent = sender.hear(world.back)
        elif move == "hear":
            kept, word = receiver.hear(world.forward.header)
            if kept:
                world.decoding[world.forward.header.context] = world.forward.payload
        elif move == "reopen":
            word = receiver.reopen()
        elif move == "deliver":
            piece, word = receiver.deliver()
            assert piece.payload[0] == world.given, "a block is repeated, lost or out of order"
            world.given = (world.given + 1) % 16
        else:
            payload = world.decoding.pop(context)
            word = receiver.conclude(context, payload if move == "decode" else None)
        yield world
        if sent or word:
            world = world.copy()
            world.forward, world.back = sent or world.forward, word or world.back
            yield world


def explore(contexts):
    """Visit every state; return them, each with its successors and whether it can deliver."""
    start = World(contexts)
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


@pytest.fixture
def narrow_counters(monkeypatch):
    for module in sending, receiving:
        monkeypatch.setattr(module, "TURN_BITS", 1)
    for name in "ROUND_BITS", "MOST_FAILURES", "SILENT_VISITS":
        monkeypatch.setattr(sending, name, 0)


def check(contexts):
    graph = explore(contexts)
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


def test_no_order_of_losses_repeats_reorders_or_stalls_a_block(narrow_counters):
    assert check(contexts=1) > 1000


def test_the_search_finds_a_receiver_that_takes_an_old_block(narrow_counters, monkeypatch):
    honest = receiving.Receiver.hear

    def trusting(receiver, header):
        return honest(receiver, header._replace(number=receiver.base))

    monkeypatch.setattr(receiving.Receiver, "hear", trusting)
    with pytest.raises(AssertionError, match="out of order"):
        check(contexts=1)


def test_words_have_the_bits_that_the_manual_counts():
    protocol = Protocol(Config())
    header, word = Header(2, 7, 41, 4095, 5, 3, 32, 1), Feedback(Says.MISSED, 1, 0, 9, 7, 2049)
    for one, widths, bits in (
        (header, protocol.header_widths, 36),
        (
            word,
            protocol.feedback_widths,
            38,
        ),
    ):
        assert (tuple(widths), sum(widths.values())) == (one._fields, bits)
        assert pack(one, widths) & 3 == one[0]
        assert tuple(unpack(pack(one, widths), widths)) == one
