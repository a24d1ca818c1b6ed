"""What the decoder's sequences reach inside the searches, with the model in the RTL's place."""

from dataclasses import replace

import pytest

from spinal_golden.code.config import PRESETS
from spinal_verif.coverage.bins import holes, merge
from spinal_verif.coverage.observers import observer_for
from spinal_verif.coverage.searches import STACK_EVENTS, reachable_stack_events
from spinal_verif.model.cores import DecoderModel
from spinal_verif.model.scoreboard import Scoreboard
from spinal_verif.stimulus import Beat, script


def hits_of(name, config, seed, blocks):
    board, observer = Scoreboard("decoder", config, lambda: 0), observer_for("decoder", config)
    board.on_answer.append(observer.answer)
    model = DecoderModel(config)
    for step in script(name, config, seed, blocks):
        if isinstance(step, Beat):
            observer.take(step)
            for beat in step, *model.take(step):
                board.observe(beat)
    return observer.hits()


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("preset", ["fast", "wide", "bsc", "stack"])
def test_every_bin_of_the_doubt_rule_is_reached(preset, seed):
    config = replace(PRESETS[preset], crc=16)
    names = "decoder_doubt", "decoder_almost_nothing"
    hits = merge(hits_of(name, config, seed, 1) for name in names)
    assert [hole for hole in holes(hits) if ".doubt." in hole] == []


@pytest.mark.parametrize("preset", ["stack", "deep"])
def test_a_stack_preset_has_every_corner_as_a_bin(preset):
    assert reachable_stack_events(PRESETS[preset]) == list(STACK_EVENTS)


def test_attempts_on_almost_nothing_would_be_accepted_but_for_the_doubt_rule():
    hits = hits_of("decoder_almost_nothing", replace(PRESETS["fast"], crc=16), 1, 4)
    assert hits["decoder.doubt.seen"]["crc_held_in_vain"] > 0
