"""The datasheet says only what holds for its own configuration."""

import re

import numpy as np
import pytest

from spinal_flow.export.datasheet import BURST_CLOCKS, datasheet
from spinal_golden.code.config import Config
from spinal_golden.codec.decoder import decode
from spinal_golden.link.engine import Burst, Request
from spinal_verif.replay.rtl_engine import Packer
from spinal_verif.replay.session import open_session

# One of everything, no CRC, and a store that is cut into tiles.
ONES = dict.fromkeys(("k", "c", "beam", "lanes", "contexts", "subpasses", "symbols_per_beat"), 1)
LEAST = Config(**ONES, block_bytes=1, crc=0, max_passes=4, ram_words=16, screen=1)


def words_of(config):
    return " ".join(datasheet(config, "spinal", "1").split())


@pytest.fixture(scope="module")
def usual(tiny_config):
    return words_of(tiny_config)


@pytest.fixture(scope="module")
def least():
    return words_of(LEAST)


@pytest.mark.parametrize(
    "words",
    [
        "how many symbol slots",
        "Slot 0",
        "other contexts",
        "different contexts",
        "*retry*",
        ".retry.",
        "| decoded |",
        "| exhausted |",
        "| delivered |",
        "the CRC check",
        "passes the CRC",
        "| remainder |",
        "best paths",
    ],
)
def test_what_a_core_lacks_is_not_described(usual, least, words):
    assert words in usual and words not in least


@pytest.mark.parametrize(
    "words", ["| unchecked |", "a larger `ram_words`", "tiles of up to 16 words"]
)
def test_nor_is_what_only_the_other_core_has(usual, least, words):
    assert words in least and words not in usual


def test_one_of_a_thing_is_singular(least):
    assert not re.findall(r"(?<!at )\b1 (?:byte|bit|lane|symbol|subpasse|passe|time)s|\(s\)", least)
    assert "0 to 0" not in least and "1 to 1 " not in least


def test_a_refusal_that_no_tid_can_cause_is_left_out(stack_config, usual):
    assert "| no context |" in usual
    assert "| no context |" not in words_of(stack_config)


def test_it_warns_of_width_converters(usual, least):
    warning = "no `tkeep`, and AXI4-Stream width converters ignore `empty`"
    assert warning in usual and warning in least


def test_the_largest_request_waits_no_longer_than_the_stated_cap(tiny_config, usual):
    cap = int(re.search(r"that adds at most (\d+)", usual)[1])
    with open_session(tiny_config, "encoder", "icarus") as session:
        session.exchange(Packer.request_beats(Request(0, 1, b"abc")), packets=1)
        session.exchange(Packer.request_beats(Request(0, 65535, None)))
        start, beats = session.clock, len(session.exchange(packets=1))
        assert session.clock - start - beats == pytest.approx(BURST_CLOCKS + cap, abs=7)


def test_each_search_is_described_in_its_own_terms(usual, stack_config):
    stack = words_of(stack_config)
    for words in (
        "| step |",
        "is therefore signed",
        "The weight matters",
        "stack 8, at most 40 steps",
    ):
        assert words in stack and words not in usual
    assert "| survivor |" not in stack and "beam 2" not in stack
    assert "a step holds the lanes for 4 x p clocks" in stack
    assert "a level holds the lanes for 2 x ceil(p / 2) clocks" in usual


@pytest.mark.parametrize(("contexts", "words"), [(1, "last beat out, is"), (4, "it is about")])
def test_the_stacks_longest_attempts_come_near_the_stated_worst_case(stack_config, contexts, words):
    stated = int(re.search(rf"{words} (\d+)", words_of(stack_config))[1])
    symbols = stack_config.max_passes * stack_config.levels(3)
    noise, weights = np.random.default_rng(1).integers(-60, 60, symbols), np.full(symbols, 6)
    assert decode(stack_config, 3, noise, weights).steps == stack_config.max_steps
    packer = Packer(stack_config)
    bursts = [packer.burst_beats(Burst(tid, 3, True, noise, weights)) for tid in range(contexts)]
    with open_session(stack_config, "decoder", "icarus") as session:
        session.exchange([beat for burst in bursts for beat in burst[:-1]])
        start = session.clock
        session.exchange([burst[-1] for burst in bursts], packets=contexts)
        assert 0.9 * stated < session.clock - start <= stated
