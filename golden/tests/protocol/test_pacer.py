"""The burst rule, on the subpasses that the golden codec really needs."""

import random
from collections import deque
from functools import cache

import numpy as np
import pytest

from spinal_golden.channel.noise import messages
from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import Config
from spinal_golden.link.link import Link
from spinal_golden.link.policy import Policy
from spinal_golden.protocol.constants import Protocol, check_linkable, sixteenths
from spinal_golden.protocol.pacer import Pacer
from spinal_golden.support.errors import SpinalError

FAST = Config()


@cache
def needs(snr):
    link = Link(FAST, parse_channel(f"awgn:{snr}", 2), policy=Policy("every"))
    return [one.subpasses for one in link.carry(messages(1, range(100), 32)) if one.received]


def paced(snrs, attempts, seed=1):
    """The subpasses sent, those needed and the attempts of each block, with all contexts busy."""
    pacer, draw = Pacer(Protocol(FAST), sixteenths(attempts)), random.Random(seed)
    waiting, flying, done = deque(enumerate(snrs)), deque(), np.zeros((len(snrs), 3))
    while waiting or flying:
        while waiting and len(flying) < FAST.contexts:
            block, snr = waiting.popleft()
            flying.append((block, draw.choice(needs(snr)), pacer.first, 0))
        block, need, sent, failures = flying.popleft()
        if sent >= need:
            pacer.learn(sent, failures, decoded=1, failed=0)
            done[block] = sent, need, failures + 1
        else:
            flying.append((block, need, pacer.total(sent, failures, lack=0), failures + 1))
            pacer.learn(sent, failures, decoded=0, failed=1)
    return done


def efficiency(done):
    return done[:, 1].sum() / done[:, 0].sum()


@pytest.mark.parametrize("attempts", [1.25, 2, 4])
@pytest.mark.parametrize("snr", [0, 10, 20])
def test_the_mean_of_attempts_settles_at_the_input(snr, attempts):
    assert paced([snr] * 3000, attempts)[1000:, 2].mean() == pytest.approx(attempts, rel=0.1)


@pytest.mark.parametrize(("before", "after"), [(0, 10), (10, 0), (10, 20), (20, 10)])
def test_the_rate_is_back_200_blocks_after_a_step(before, after):
    done = paced([before] * 400 + [after] * 1600, 2)
    assert efficiency(done[600:800]) > efficiency(done[1000:]) - 0.03
    assert efficiency(done[1000:]) > 0.88


def test_bad_settings_are_refused():
    with pytest.raises(SpinalError, match="1 to 16 attempts"):
        sixteenths(17)
    with pytest.raises(SpinalError, match="need a CRC"):
        check_linkable(Config(crc=0))
