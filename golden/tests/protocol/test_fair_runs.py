"""Fair runs of a tiny link with no codec, but with the real widths, time-outs and burst rule.

"Can deliver" is not "does": under periodic losses groups must keep coming, and after one wrong
control word they must come again within a stated number of visits.
"""

import copy
from collections import deque
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import pytest

from spinal_golden.code.config import PAGE_PASSES, Config
from spinal_golden.protocol import receiver as receiving
from spinal_golden.protocol import sender as sending
from spinal_golden.protocol.constants import Carries
from spinal_golden.protocol.packets import coded_block
from spinal_golden.protocol.words import Header
from spinal_golden.protocol.worth import lack_of, notches

from .ends import copy_ends, is_answer

SIGNOFF = pytest.mark.signoff


_SINGLE = Config(contexts=2, block_bytes=2, subpasses=1, max_passes=8)
_GROUPS = replace(_SINGLE, contexts=4, group_blocks=2)
# Each has two processes. The pool has three pages, and each of its four blocks can want two.
LINKS = {"single": _SINGLE, "groups": _GROUPS, "pool": replace(_GROUPS, store_pages=3)}
NEEDS = (1, 2, 1, 3, 1, 6, 2)  # the subpasses on which blocks decode, in turn
STUBBORN = 11  # one block in so many never decodes in its first round
SYMBOL_WORTH = 512


class Rhythm(NamedTuple):
    """Of every `period` words, the one at `phase` is lost. A period of 0 loses none."""

    period: int = 0
    phase: int = 0

    def loses(self, count):
        return self.period and count % self.period == self.phase


class Plan(NamedTuple):
    link: str
    delay: int = 1  # in ticks, each way. A silent tick has one visit
    is_lone: bool = False  # a group begins only when all before it are known to be delivered
    headers: Rhythm = Rhythm()
    feedback: Rhythm = Rhythm()


class Stored(NamedTuple):
    """What the decoder has of a block."""

    block: bytes | None  # None if the symbols are not those of one block, in order
    need: int = 0
    heard: int = 0  # subpasses
    is_over: bool = False  # it has decoded or used all its passes, and has given its pages back
    is_starved: bool = False

    @property
    def pages(self):
        return 0 if self.is_over or self.is_starved else -(-self.heard // PAGE_PASSES)


class Run:
    """Both ends, and a modem that keeps order. All that can happen in a tick does happen."""

    def __init__(self, plan):
        self.plan, self.config = plan, LINKS[plan.link]
        self.sender = sending.Sender(self.config, 32)
        self.receiver, self.protocol = receiving.Receiver(self.config), self.sender.protocol
        self.receiver.worth = notches(SYMBOL_WORTH) * self.protocol.has_groups
        self.forward, self.back = deque(), deque()  # when each word arrives, and the word
        self.store, self.attempts = {}, []  # by process and place; the blocks being decoded
        self.now = self.visits = self.taken = self.headers = self.words = 0
        self.delivered = []  # the visits so far, and the group's count or None if it is wrong

    def copy(self):
        twin = copy_ends(self)
        for name in "forward", "back", "store", "attempts", "delivered":
            setattr(twin, name, copy.copy(getattr(self, name)))
        return twin

    def group(self, count):
        """A payload that starts with its count, and whether it ends a packet."""
        payload = (count.to_bytes(2) + bytes([count % 251, 99]))[: (4, 4, 2, 4, 3)[count % 5]]
        return payload[: self.protocol.group_bytes], count % 3 != 1

    def tick(self):
        self.now += 1
        self._receive()
        sender, visits = self.sender, self.visits
        while self.back and self.back[0][0] <= self.now:
            must_visit = is_answer(sender, word := self.back.popleft()[1])
            self._send(sender.hear(word))
            if must_visit:
                self._visit()
        if self.visits == visits:
            self._visit()
        while sender.retries:
            self._send(sender.retry())
        while sender.can_begin and not (self.plan.is_lone and sender.base != sender.number):
            self._send(sender.begin(*self.group(self.taken)))
            self.taken += 1

    def _visit(self):
        self.visits += 1
        self._send(self.sender.visit())

    def _send(self, sent):
        if sent:
            if not self.plan.headers.loses(self.headers):
                self.forward.append((self.now + self.plan.delay, sent.header, sent))
            self.headers += 1

    def _say(self, word):
        if word:
            if not self.plan.feedback.loses(self.words):
                self.back.append((self.now + self.plan.delay, word))
            self.words += 1

    def _receive(self):
        receiver = self.receiver
        for at in self.attempts:
            self._attempt(at)
        self.attempts = []
        while receiver.holds(receiver.base):
            piece, word = receiver.deliver()
            count = int.from_bytes(piece.payload[:2])
            self.delivered.append((self.visits, count if piece[:2] == self.group(count) else None))
            self._say(word)
        while self.forward and self.forward[0][0] <= self.now:
            _, header, sent = self.forward.popleft()
            is_kept, word = receiver.hear(header)
            self._say(self._feed(header, sent) if is_kept else word)
        if receiver.closing:
            self.store, self.attempts = {}, []
            self._say(receiver.reopen())

    def _feed(self, header, sent):
        """Store the symbols of `sent` as `header` directs, which may be a wrong one."""
        protocol, size, lacks = self.protocol, self.config.block_bytes, []
        subpasses, places = sent.stop - sent.start, sent.header.blocks
        for index, place in enumerate(header.blocks):
            at, length = (header.context, place), header.length if place == header.last else size
            is_cut_right = len(header.blocks) == 1 or header.stop - header.start == subpasses
            block, need = None, 0
            if sent.payload and index < len(places) and is_cut_right:
                block = coded_block(protocol, sent.payload, places[index], sent.header.round)
                turn = int.from_bytes(sent.payload[:2]) * protocol.config.group_blocks + place
                is_stubborn = turn % STUBBORN == 4 and not sent.header.round
                need = protocol.most_subpasses + 1 if is_stubborn else NEEDS[turn % len(NEEDS)]
            is_first = header.carries == Carries.FIRST
            old = Stored(block if len(block or b"") == length else None, need)
            old = old if is_first else self.store[at]
            block = block if (block, sent.start) == (old.block, old.heard) else None
            heard = min(old.heard + subpasses, protocol.most_subpasses)
            self.store[at] = new = Stored(block, old.need, heard, old.is_over, old.is_starved)
            if 0 < self.config.store_pages < sum(one.pages for one in self.store.values()):
                self.store[at] = new._replace(is_starved=True)
            worth = heard * self.config.levels(length) * SYMBOL_WORTH
            lacks.append(lack_of(protocol, header, length, worth) if protocol.has_groups else 0)
            if not lacks[-1]:
                self.attempts.append(at)
        return self.receiver.fed(header.context, lacks.count(0), max(lacks))

    def _attempt(self, at):
        block, need, heard, is_over, is_starved = self.store[at]
        decodes = block and heard >= need and not (is_over or is_starved)
        if decodes or heard == self.protocol.most_subpasses:
            self.store[at] = Stored(block, need, heard, True, is_starved)
        self._say(self.receiver.conclude(*at, block if decodes else None, is_starved))


def rhythms(longest):
    return [Rhythm(period, phase) for period in range(2, longest + 1) for phase in range(period)]


# Periodic losses.

# Visits between two deliveries. The longest gaps are those of a stubborn block, which takes about
# ten bursts, when every second header and every third feedback word are lost.
LONGEST_GAP = 800


def check_progress(plan, groups):
    """So many groups arrive once and in order. Return the most visits between two of them."""
    run, seen, latest, gap = Run(plan), 0, 0, 0
    while seen < groups:
        run.tick()
        assert not run.receiver.resets, f"right words end a session: {plan}"
        for visits, count in run.delivered[seen:]:
            assert count == seen, f"a group is repeated, lost or out of order: {plan}"
            seen, latest, gap = seen + 1, visits, max(gap, visits - latest)
        assert run.visits - latest <= LONGEST_GAP, f"deliveries stop after {seen} groups: {plan}"
    return gap


def lossy_plans(link, delays, one_way, both_ways):
    """Every phase of every period up to `one_way` in one direction, and `both_ways` in both."""
    pairs = [pair for one in rhythms(one_way) for pair in ((one, Rhythm()), (Rhythm(), one))]
    pairs += product(rhythms(both_ways), repeat=2)
    cases = product(delays, (False, True), pairs)
    return [Plan(link, delay, is_lone, *pair) for delay, is_lone, pair in cases]


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(
    ("delays", "one_way", "both_ways", "groups"),
    [((1, 4), 5, 3, 16), pytest.param((1, 4, 9), 8, 3, 70, marks=SIGNOFF)],
    ids=["short", "long"],
)
def test_groups_keep_coming_under_periodic_losses(link, delays, one_way, both_ways, groups):
    for plan in lossy_plans(link, delays, one_way, both_ways):
        check_progress(plan, groups)


@pytest.mark.parametrize("link", LINKS)
def test_the_runs_find_a_sender_that_polls_for_a_missed_burst(link, monkeypatch):
    honest = sending.Sender.visit

    def polling(sender):
        for flight in sender.flights.values():
            flight.missed = False
        return honest(sender)

    monkeypatch.setattr(sending.Sender, "visit", polling)
    with pytest.raises(AssertionError, match="deliveries stop"):
        for plan in lossy_plans(link, (1,), 3, 0):
            check_progress(plan, 24)


# One wrong word.

SLOWEST_RECOVERY = {1: 80, 4: 200}  # visits, by the delay


def wrong_values(right, width):
    """All of a narrow field's. Of a wide one's: each flipped bit, both neighbours and both ends."""
    size = 2**width
    near = {right ^ 1 << bit for bit in range(width)} | {(right + 1) % size, (right - 1) % size}
    return sorted({*(range(size) if width <= 3 else near), 0, size - 1} - {right})


def kind_of_word(run, word):
    """Tells apart the kinds of word, and whether the other end is holding anything up."""
    return run.plan.is_lone, type(word), word[0], bool(run.receiver.held or run.sender.stalled)


def state_of_link(run, word):
    """Also tells apart the processes, and what each end is doing with each."""
    flights = [
        (at, one.missed, one.stalled, one.active) for at, one in sorted(run.sender.flights.items())
    ]
    return *kind_of_word(run, word), word.context, len(run.receiver.listening), *flights


def moments(plans, ticks, situation):
    """The first word that is sent in each situation: the run, the word's queue and its place."""
    seen = set()
    for run in map(Run, plans):
        for _ in range(ticks):
            run.tick()
            for queue in "forward", "back":
                for at, (due, word, *_) in enumerate(getattr(run, queue)):
                    if due == run.now + run.plan.delay and situation(run, word) not in seen:
                        seen.add(situation(run, word))
                        yield run, queue, at


def check_recovery(run, fault):
    """With no more losses, two windows of new groups arrive in a row, right and in order.

    Return the visits before the first of them. A wrong group can lie held for a window, so fewer
    would not show that the link has mended.
    """
    run.plan, run.delivered = run.plan._replace(headers=Rhythm(), feedback=Rhythm()), []
    start, fresh, row, most = run.visits, run.taken, [], SLOWEST_RECOVERY[run.plan.delay]
    while len(row) < 2 * run.protocol.window:
        run.tick()
        for visits, count in run.delivered:
            if count is None or count < fresh:
                row = []
            else:
                row = (
                    [*row, (visits, count)]
                    if row and row[-1][1] == count - 1
                    else [(visits, count)]
                )
        run.delivered.clear()
        assert (row[0][0] if row else run.visits) - start <= most, f"no recovery: {fault}"
        assert not row or run.visits - row[-1][0] <= most, f"no recovery: {fault}"
    return row[0][0] - start


def check_wrong_words(plans, ticks, situation):
    """Make each field wrong in turn, at each moment. Return the visits of every recovery."""
    recoveries = []
    for run, queue, at in moments(plans, ticks, situation):
        due, word, *sent = getattr(run, queue)[at]
        protocol = run.protocol
        widths = protocol.header_widths if type(word) is Header else protocol.feedback_widths
        for name, width in widths.items():
            for value in wrong_values(getattr(word, name), width):
                twin = run.copy()
                getattr(twin, queue)[at] = due, word._replace(**{name: value}), *sent
                fault = f"{name} = {value} in {word}, sent in tick {run.now} of {run.plan}"
                recoveries.append(check_recovery(twin, fault))
    return recoveries


def plans_before_a_fault(link, delay=1):
    losses = [(Rhythm(), Rhythm()), (Rhythm(3, 1), Rhythm(4, 2))]
    return [Plan(link, delay, is_lone, *pair) for is_lone in (False, True) for pair in losses]


@pytest.mark.parametrize("link", LINKS)
def test_the_link_recovers_from_a_wrong_field_in_each_kind_of_word(link):
    assert len(check_wrong_words(plans_before_a_fault(link), 100, kind_of_word)) > 500


@SIGNOFF
@pytest.mark.parametrize("delay", [1, 4])
@pytest.mark.parametrize("link", LINKS)
def test_the_link_recovers_from_a_wrong_field_in_each_state(link, delay):
    assert len(check_wrong_words(plans_before_a_fault(link, delay), 300, state_of_link)) > 2000


@pytest.mark.parametrize("link", LINKS)
def test_the_runs_find_a_receiver_that_ignores_a_contradiction(link, monkeypatch):
    honest = receiving.Receiver.kind

    def meek(receiver, header):
        return honest(receiver, header).replace("contradiction", "malformed")

    monkeypatch.setattr(receiving.Receiver, "kind", meek)
    with pytest.raises(AssertionError, match="no recovery"):
        check_wrong_words(plans_before_a_fault(link), 100, kind_of_word)
