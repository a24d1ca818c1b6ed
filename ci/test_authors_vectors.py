"""`lookup3` against the output of the encoder that the code's authors published."""

import json
from pathlib import Path

import numpy as np
import pytest

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.codec import decoder, encoder, reference

VECTORS = Path(__file__).resolve().parents[2] / "shared" / "data" / "lookup3-vectors.json"
pytestmark = pytest.mark.skipif(not VECTORS.exists(), reason=f"{VECTORS} is absent")


def entries():
    found = json.loads(VECTORS.read_text())
    assert found
    for entry in found:
        message, passes = bytes.fromhex(entry["message_hex"]), np.array(entry["passes"])
        keys = {"k": entry["k"], "c": entry["c"], "block_bytes": len(message)}
        config = Config(hash="lookup3", crc=0, metric="hamming", max_passes=len(passes), **keys)
        yield config, message, passes[:, frame(config, len(message)).order].ravel()


@pytest.mark.parametrize("encode", [reference.encode, encoder.encode])
def test_every_entry_is_reproduced(encode):
    for config, message, labels in entries():
        assert encode(config, message, config.max_passes).tolist() == labels.tolist()


@pytest.mark.parametrize("decode", [reference.decode, decoder.decode])
def test_every_entry_decodes_back(decode):
    for config, message, labels in entries():
        attempt = decode(config, len(message), labels, np.ones_like(labels))
        assert (attempt.payload, attempt.cost) == (message, 0)
