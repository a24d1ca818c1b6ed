import zlib
from dataclasses import replace

import pytest

from spinal_golden import Config, SpinalError, load_config
from spinal_golden.code.config import KEYS, PRESETS
from spinal_golden.code.config_file import config_text, identity_text

TABLE = Config(
    c=1, metric="table", transitions=((1 - 1e-7, 1e-7), (0.25, 0.75)), code_seed=2**62 + 1
)


@pytest.mark.parametrize("config", [*PRESETS.values(), TABLE])
def test_a_stored_configuration_has_every_key_and_reads_back(tmp_path, config):
    text = config_text(config)
    assert [key for key in ("format", *KEYS) if f"\n{key} = " not in f"\n{text}"] == []
    (tmp_path / "config.toml").write_text(text)
    assert load_config(tmp_path / "config.toml") == config


def test_later_keys_leave_the_fingerprints_in_stored_vectors_alone():
    texts = {name: f"decoder\n{identity_text(config)}" for name, config in PRESETS.items()}
    stored = {"fast": 4165838293, "wide": 1940908984, "bsc": 2996783630}
    assert {name: zlib.crc32(texts[name].encode()) for name in stored} == stored
    changes = [{}, {"search": "stack"}, {"stack": 5}, {"effort": 99}, {"passes_per_clock": 4}]
    changes += [{"store_pages": 8}, {"parallel_attempts": 8}, {"group_blocks": 2}]
    assert len({identity_text(Config(**keys)) for keys in changes}) == len(changes)


@pytest.mark.parametrize("name", ["wide", "Wide", " WIDE "])
def test_a_preset_may_be_typed_in_any_case(name):
    assert load_config(name) == PRESETS["wide"]


def test_settings_may_be_typed_loosely():
    settings = ["Max-Passes = 12", "beta=1,5", "mapping='Uniform'", "code_seed=0x10", "beam=8.0"]
    expected = Config(max_passes=12, beta=1.5, mapping="uniform", code_seed=16, beam=8)
    assert load_config("fast", settings) == expected


def test_a_file_and_its_settings_are_checked_together(tmp_path):
    (tmp_path / "half.toml").write_text('metric = "table"\nc = 1\n')
    (tmp_path / "matrix.csv").write_text("0.9,0.1\n0.1,0.9\n")
    config = load_config(tmp_path / "half.toml", [f"transitions={tmp_path / 'matrix.csv'}"])
    assert config.transitions == ((0.9, 0.1), (0.1, 0.9))


def test_a_file_names_a_matrix_from_its_own_folder(tmp_path):
    (tmp_path / "whole.toml").write_text('metric = "table"\nc = 1\ntransitions = "matrix.csv"\n')
    (tmp_path / "matrix.csv").write_text("0.9,0.1\n0.1,0.9\n")
    expected = replace(TABLE, code_seed=Config().code_seed, transitions=((0.9, 0.1), (0.1, 0.9)))
    assert load_config(tmp_path / "whole.toml") == expected


@pytest.mark.parametrize(
    ("source", "setting", "message"),
    [
        ("fsat", "k=4", "neither a preset nor a file; did you mean fast"),
        ("", "k=4", "neither a preset nor a file"),
        ("fast", "beem=4", "unknown key 'beem'; did you mean beam"),
        ("fast", "beam", "key=value"),
        ("fast", "beam=", "a number is missing"),
        ("fast", "beam=wide", "'wide' is not a number"),
        ("fast", "beam=4.5", "beam must be an integer"),
        ("fast", "beam=1,024", "thousands"),
        ("fast", "beam=\u22121", "from 1 to 65536, not -1"),
        ("fast", "beta=nan", "not a finite number"),
        ("fast", "code_seed=1e18", "must be an integer"),
    ],
)
def test_a_bad_source_or_setting_is_explained(source, setting, message):
    with pytest.raises(SpinalError, match=message):
        load_config(source, [setting])
