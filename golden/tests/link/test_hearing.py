import numpy as np
import pytest

from spinal_golden.channel.parse import parse_channel
from spinal_golden.code.config import PRESETS, Config
from spinal_golden.link.hearing import hear, table_hearer


@pytest.mark.parametrize("snr", [-20, 3.3, 10, 45])
@pytest.mark.parametrize("config", [PRESETS["fast"], PRESETS["stack"], Config(c=3, sample_bits=12)])
def test_the_compiled_noise_gives_the_samples_of_the_plain_channel(config, snr):
    path = config, parse_channel(f"awgn:{snr}"), 7, "fixed"
    blocks = np.array([*range(200), 2**48 + 5, 9 * 2**48])[:, None]
    positions = np.arange(30, 530)
    labels = np.random.default_rng(1).integers(2**config.c, size=(len(blocks), len(positions)))
    samples, weights = table_hearer(*path)(blocks, positions, labels)
    plain_samples, plain_weights = hear(*path, blocks, positions, labels)
    assert np.array_equal(samples, plain_samples)
    assert (weights == plain_weights).all()
