"""Vectors that pin each preset's code and decoder for ever.

A failure here means that recordings and chips made with earlier releases no longer interoperate.
Mend the change, not the vectors.
"""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

import pytest

from spinal_golden.code.config import PRESETS
from spinal_golden.code.constants import constants
from spinal_golden.codec import decoder, encoder, reference

FROZEN = json.loads(Path(__file__).with_name("frozen_vectors.json").read_text())


def digest(value):
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def test_every_preset_is_pinned():
    assert (FROZEN["format"], FROZEN["presets"].keys()) == (1, PRESETS.keys())


@pytest.mark.parametrize("name", PRESETS)
def test_the_constants_are_frozen(name):
    values = asdict(constants(PRESETS[name]))
    if PRESETS[name].search == "beam":
        assert (values.pop("credits"), values.pop("tolls")) == ((), ())
    assert digest(values) == FROZEN["presets"][name]["constants_sha256"]


@pytest.mark.parametrize("encode", [reference.encode, encoder.encode])
@pytest.mark.parametrize("name", PRESETS)
def test_the_labels_are_frozen(name, encode):
    config, vectors = PRESETS[name], FROZEN["presets"][name]["encode"]
    assert vectors
    for vector in vectors:
        labels = encode(config, bytes.fromhex(vector["payload"]), config.max_passes).tolist()
        assert labels[:24] == vector["first_labels"]
        assert digest(labels) == vector["labels_sha256"]


@pytest.mark.parametrize("decode", [reference.decode, decoder.decode])
@pytest.mark.parametrize("name", PRESETS)
def test_the_attempts_are_frozen(name, decode):
    vector = FROZEN["presets"][name]["decode"]
    assert vector["attempts"]
    for count, payload, *rest in vector["attempts"]:
        symbols = vector["samples"][:count], vector["weights"][:count]
        attempt = decode(PRESETS[name], vector["length"], *symbols)
        assert attempt == reference.Attempt(bytes.fromhex(payload), *rest)
