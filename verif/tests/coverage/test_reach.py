"""What the sequences reach in the tables and the searches, with the model in the RTL's place."""

from dataclasses import replace

import pytest

from spinal_golden.code.config import PRESETS
from spinal_golden.codec.stack_search import stack_steps
from spinal_verif.coverage.bins import holes, merge
from spinal_verif.coverage.observers import observer_for
from spinal_verif.coverage.searches import STACK_EVENTS, reachable_stack_events, stack_events
from spinal_verif.model.cores import DecoderModel, EncoderModel
from spinal_verif.model.limits import limit_decides
from spinal_verif.model.scoreboard import Scoreboard
from spinal_verif.stimulus import Beat, clean, script
from spinal_verif.stimulus.effort import default_blocks


def hits_of(name, config, seed, blocks):
    core = name.partition("_")[0]
    board, observer = Scoreboard(core, config, lambda: 0), observer_for(core, config)
    board.on_answer.append(observer.answer)
    model = (DecoderModel if core == "decoder" else EncoderModel)(config)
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


@pytest.mark.parametrize("preset", ["small", "bsc", "stack"])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_default_run_uses_every_entry_of_the_tables(preset, seed):
    config, names = PRESETS[preset], ("encoder_sweep", "decoder_sweep", "decoder_illegal")
    hits = merge(hits_of(name, config, seed, default_blocks(config, "verilator")) for name in names)
    assert len(hits["decoder.every_length_exhausted.used"]) == config.block_bytes
    assert [hole for hole in holes(hits) if ".every_" in hole or ".symbol." in hole] == []


def test_a_drop_that_changes_no_answer_is_not_counted():
    config = PRESETS["stack"]
    loud = clean(config, b"a", config.max_passes)
    assert any(step.dropped for step in stack_steps(loud.tree(config)))
    assert not limit_decides(config, loud, "dropped")
    assert "dropped" not in stack_events(config, loud)
