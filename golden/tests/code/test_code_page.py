"""docs/code.md is complete: a codec written from it alone agrees with the golden codec."""

import json
import runpy
from dataclasses import asdict, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from spinal_golden.code.config import PRESETS, Config
from spinal_golden.code.constants import constants
from spinal_golden.code.constellation import unit_points
from spinal_golden.codec.decoder import decode
from spinal_golden.codec.encoder import encode
from spinal_golden.codec.metric import quantise

page = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("page_codec.py"))))
ROWS = [[0.7, 0.2, 0.1], [0, 0.5, 0.5], [0.1, 0.1, 0.8], [1e-9, 1 - 1e-9, 0]]
CONFIGS = {
    "fast": PRESETS["fast"],
    "bsc": PRESETS["bsc"],
    "paper": PRESETS["paper"],
    "odd": Config(
        k=3, nu=17, c=5, mapping="uniform", code_seed=2**63 - 1, screen=30, crc=16, tail=2,
        subpasses=4, beam=5, sample_bits=6, error_bits=4, path_bits=5,
    ),
    "long": Config(
        k=5, nu=64, c=3, beta=3.5, screen=9, crc=32, subpasses=2, max_passes=600, beam=2,
        sample_bits=12, error_bits=6,
    ),
    "table": Config(k=2, c=2, screen=50, metric="table", transitions=ROWS, crc=16, beam=20),
    "stack": replace(PRESETS["stack"], screen=5),
    "odd stack": Config(
        k=3, nu=17, c=5, screen=30, block_bytes=5, crc=16, tail=2, sample_bits=6, error_bits=4,
        path_bits=5, search="stack", stack=5,
    ),
    "table stack": Config(
        k=2, c=2, screen=50, metric="table", transitions=ROWS, block_bytes=5, crc=16,
        search="stack", effort=50,
    ),
}  # fmt: skip


def code_json(config):
    code = {"format": 1, "config": asdict(config), **asdict(constants(config))}
    return json.loads(json.dumps(code))


@pytest.mark.parametrize("name", CONFIGS)
def test_the_page_derives_every_constant(name):
    code = code_json(CONFIGS[name])
    assert page.derive(code["config"]) == code


@pytest.mark.parametrize("name", CONFIGS)
def test_the_page_encodes_and_decodes_bit_for_bit(name):
    config, random = CONFIGS[name], np.random.default_rng(1)
    code, decoded = code_json(config), set()
    for length in (1, 2, 3, 5) * 5:
        payload = random.bytes(length)
        labels = encode(config, payload, 14)
        assert page.encode(code, payload, 14) == labels.tolist()

        labels = labels[: random.integers(len(labels))]
        if config.metric == "euclid":
            snrs = 10 ** random.uniform(-2, 3, len(labels)) * (random.random(len(labels)) < 0.9)
            noise = random.normal(size=len(labels)) / np.sqrt(snrs + 0.01)
            values = unit_points(config)[labels] + noise
            samples, weights = quantise(config, values, snrs)
            symbols = [page.quantise(code, *pair) for pair in zip(values, snrs, strict=True)]
            assert symbols == list(zip(samples, weights, strict=True))
        else:
            samples = labels ^ (random.random(len(labels)) < 0.05)
            if config.metric == "table":
                samples = np.array([0, 1, 2, 1])[labels] ^ (random.random(len(labels)) < 0.05)
            weights = random.choice([0, 1, 1, 1, 2, 15], len(labels))
            symbols = list(zip(samples.tolist(), weights.tolist(), strict=True))
        attempt = decode(config, length, samples, weights)
        assert page.decode(code, length, symbols) == tuple(asdict(attempt).values())
        decoded.add(attempt.payload == payload)
    assert decoded == {True, False}


def test_the_page_lists_the_defaults():
    docs = Path(__file__).parents[3] / "docs"
    hardware = (docs / "architecture.md").read_text().partition("## Hardware keys")[2]
    text = (docs / "code.md").read_text() + hardware
    rows = [line.replace("`", "").split(" | ") for line in text.splitlines()]
    listed = {row[0][2:]: row[2].replace(",", "") for row in rows if len(row) == 4}
    defaults = asdict(Config()) | {"beta": 2, "transitions": "none"}
    for key in defaults:
        assert listed[key] == str(defaults[key])
