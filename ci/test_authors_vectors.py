"""`lookup3` against the output of the encoder that the code's authors published.

Their vectors are not ours to ship. So the digests here are of our own encoder's labels, made
while it reproduced all of theirs, and at the same shapes. Where their file is at hand, it is
checked as well.
"""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from spinal_golden.code.config import Config
from spinal_golden.code.frame import frame
from spinal_golden.codec import decoder, encoder, reference

THEIRS = Path(__file__).resolve().parents[2] / "shared" / "data" / "lookup3-vectors.json"
# k, c, bytes and passes, and the start of the SHA-256 of the labels, by pass and then by level.
PINNED = {
    (3, 8, 12, 3): "4168505632530352",
    (4, 6, 32, 6): "130562cea44a35e0",
    (2, 1, 8, 5): "9cccf3c0cabd95f6",
    (1, 10, 4, 4): "e569afbb341d5157",
    (6, 12, 9, 7): "840c9197f72f8f54",
}


def config_of(k, c, length, passes):
    keys = {"k": k, "c": c, "block_bytes": length, "max_passes": passes}
    return Config(hash="lookup3", crc=0, metric="hamming", **keys)


def digest(passes):
    return hashlib.sha256(json.dumps(passes).encode()).hexdigest()[:16]


def entries():
    """Each configuration, with a message and the digest of its labels."""
    for shape, pinned in PINNED.items():
        yield config_of(*shape), hashlib.shake_128(b"spinal").digest(shape[2]), pinned
    for entry in json.loads(THEIRS.read_text()) if THEIRS.exists() else ():
        message, passes = bytes.fromhex(entry["message_hex"]), entry["passes"]
        yield config_of(entry["k"], entry["c"], len(message), len(passes)), message, digest(passes)


@pytest.mark.parametrize(
    ("encode", "decode"), [(reference.encode, reference.decode), (encoder.encode, decoder.decode)]
)
def test_every_entry_is_reproduced_and_decodes_back(encode, decode):
    for config, message, pinned in entries():
        labels = encode(config, message, config.max_passes)
        by_level = np.argsort(frame(config, len(message)).order)
        assert digest(labels.reshape(config.max_passes, -1)[:, by_level].tolist()) == pinned
        attempt = decode(config, len(message), labels, np.ones_like(labels))
        assert (attempt.payload, attempt.cost) == (message, 0)
