"""Deadlines allow for the RTL's loop, and for no wait behind another context's attempt."""

from dataclasses import replace

import pytest

from spinal_golden.code.config import PRESETS
from spinal_rtl.decoder.core import loop_latency
from spinal_rtl.ports import decoder_streams
from spinal_rtl.sizes import Sizes
from spinal_verif.model.beats import Beat, symbol_beats
from spinal_verif.model.deadlines import attempt_clocks, loop_clocks
from spinal_verif.model.scoreboard import Failure, Scoreboard
from spinal_verif.stimulus.blocks import constant, decodable

CONFIG = PRESETS["stack"]
SMALLEST = replace(CONFIG, k=1, stack=1, effort=0)


@pytest.mark.parametrize("config", [*PRESETS.values(), SMALLEST])
def test_the_estimate_of_the_loop_is_near_the_rtls(config):
    assert 0.8 < loop_clocks(config) / loop_latency(Sizes(config)) < 1.6


def asked(*blocks):
    """A scoreboard that has seen blocks go in at clock 0, and the cell that holds its clock."""
    now, stream = [0], decoder_streams(CONFIG)["s_axis_sym"]
    board = Scoreboard("decoder", CONFIG, lambda: now[0])
    for tid, block in blocks:
        for beat in symbol_beats(stream, tid, block.fields, block.length, True):
            board.observe(beat)
    return board, now


def test_a_short_attempt_may_wait_for_a_long_one_of_its_own_context_only():
    long, short = constant(32, 0, 0, 0), decodable(CONFIG, b"a", spare=1)
    half_way = attempt_clocks(CONFIG, 32, 1, turns=CONFIG.max_steps // 2)

    board, now = asked((0, long), (0, short))
    now[0] = half_way
    board.check_deadlines()

    board, now = asked((0, long), (1, short))
    now[0] = half_way
    with pytest.raises(Failure, match=r"missing a beat: block 2, attempt 1, tid 1"):
        board.check_deadlines()


def test_a_request_may_wait_for_the_payloads_before_it_until_they_are_hashed():
    config, now = PRESETS["link"], [0]
    hashing = config.contexts * config.levels(config.block_bytes)  # at a level a clock

    def requested_at(clock):
        now[0], board = 0, Scoreboard("encoder", config, lambda: now[0])
        for tid in range(config.contexts):
            for last in [0] * (config.block_bytes - 1) + [1]:
                board.observe(Beat("s_axis_msg", tid, 0, 0, last))
        now[0] = clock
        board.observe(Beat("s_axis_req", 0, 1))
        now[0] += hashing
        return board

    requested_at(0).check_deadlines()
    with pytest.raises(Failure, match="missing a beat"):
        requested_at(2 * hashing).check_deadlines()
