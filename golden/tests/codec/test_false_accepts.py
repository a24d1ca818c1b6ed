"""Wrong blocks are accepted no more often than `false_accept_bound` says, however little is heard.

CRC-16 makes them frequent enough to count. A count may exceed the bound by three standard errors.
"""

import numpy as np
import pytest

from spinal_golden import Config, decode, decode_batch, encode, quantise, unit_points
from spinal_golden.code.config import MAX_WEIGHT
from spinal_golden.code.crc import false_accept_bound
from spinal_golden.code.frame import frame
from spinal_golden.codec import reference

BSC = {"c": 1, "metric": "table", "transitions": ((0.97, 0.03), (0.03, 0.97))}
SEARCHES = pytest.mark.parametrize("search", ["beam", "stack"])


def short(length, **keys):
    return Config(crc=16, block_bytes=length, **keys)


def random_payloads(length, blocks):
    return np.random.default_rng(length).integers(256, size=(blocks, length), dtype=np.uint8)


def received(config, payloads, passes, snr_db):
    """Samples and weights from AWGN, or for the other metrics from a BSC of 0.03."""
    random = np.random.default_rng(1)
    distinct, index = np.unique(payloads, axis=0, return_inverse=True)
    labels = np.array([encode(config, payload, passes) for payload in distinct])[index.ravel()]
    if config.metric != "euclid":
        return quantise(config, labels ^ (random.random(labels.shape) < 0.03), 1)
    snr, noise = 10 ** (snr_db / 10), random.normal(size=labels.shape)
    return quantise(config, unit_points(config)[labels] + noise / snr**0.5, snr)


def attempt_after_every_symbol(config, payloads, samples, weights):
    """Count the attempts, and the blocks that were accepted rightly and wrongly."""
    waiting, attempts, right, wrong = np.arange(len(payloads)), 0, 0, 0
    for count in range(1, samples.shape[1] + 1):
        heard = samples[waiting, :count], weights[waiting, :count]
        found = decode_batch(config, payloads.shape[1], *heard)
        same = (found.payloads == payloads[waiting]).all(axis=1)
        attempts += len(waiting)
        right += (found.crc_holds & same).sum()
        wrong += (found.crc_holds & ~same).sum()
        waiting = waiting[~found.crc_holds]
    return attempts, right, wrong


def assert_within_bound(config, attempts, wrong):
    allowed = attempts * false_accept_bound(config)
    assert wrong <= allowed + 3 * allowed**0.5


@pytest.mark.parametrize(
    ("search", "length", "snr_db", "blocks"),
    [
        ("beam", 1, 10, 20_000),
        ("beam", 1, 30, 30_000),
        ("beam", 2, 10, 8000),
        ("beam", 4, 10, 3000),
        ("beam", 32, 20, 800),
        ("stack", 1, 10, 4000),
        ("stack", 2, 10, 2000),
        ("stack", 4, 10, 1000),
        ("stack", 32, 20, 100),
    ],
)
def test_an_attempt_after_every_symbol(search, length, snr_db, blocks):
    config, payloads = short(length, search=search), random_payloads(length, blocks)
    symbols = received(config, payloads, 6, snr_db)
    attempts, right, wrong = attempt_after_every_symbol(config, payloads, *symbols)
    assert_within_bound(config, attempts, wrong)
    assert right > 0.95 * blocks


@pytest.mark.parametrize(
    "keys",
    [
        {"beam": 1},
        {"beam": 16},
        {"k": 2},
        {"k": 8},
        {"subpasses": 2},
        {"c": 1, "metric": "hamming"},
        BSC,
        BSC | {"search": "stack"},
    ],
    ids=lambda keys: ",".join(f"{key}={keys[key]}" for key in keys if key != "transitions"),
)
def test_other_codes_and_receivers(keys):
    config, payloads = short(1, screen=50, **keys), random_payloads(1, 3000)
    symbols = received(config, payloads, 12, 10)
    attempts, right, wrong = attempt_after_every_symbol(config, payloads, *symbols)
    assert_within_bound(config, attempts, wrong)
    assert right > 0.9 * len(payloads)


@pytest.mark.parametrize("fault", ["erased levels", "weight 1", "weight 3"])
def test_symbols_that_tell_little(fault):
    config, payloads = short(2), random_payloads(2, 5000)
    samples, weights = received(config, payloads, 2, 20)
    if fault == "erased levels":
        levels = np.tile(frame(config, 2).order, 2)
        first, run = np.random.default_rng(2).integers(1, 7, (2, len(payloads), 1))
        weights[(first <= levels) & (levels < first + run)] = 0
    else:
        weights[:] = int(fault[-1])
    attempts, _, wrong = attempt_after_every_symbol(config, payloads, samples, weights)
    assert_within_bound(config, attempts, wrong)


def test_one_byte_on_two_subpasses_is_never_accepted():
    config, payloads = short(1), random_payloads(1, 5000)
    samples, weights = received(config, payloads, 1, 10)
    assert not decode_batch(config, 1, samples[:, :2], weights[:, :2]).crc_holds.any()


@SEARCHES
@pytest.mark.parametrize("length", [1, 2, 4, 32])
def test_all_ones_and_all_zeros_are_never_accepted_wrongly(search, length):
    config = short(length, search=search)
    payloads = np.repeat(np.array([[0] * length, [255] * length], np.uint8), 20, axis=0)
    symbols = received(config, payloads, 3, 30)
    assert attempt_after_every_symbol(config, payloads, *symbols)[1:] == (len(payloads), 0)


@SEARCHES
@pytest.mark.parametrize("arith", ["fixed", "float"])
@pytest.mark.parametrize("length", [1, 2, 4, 32])
def test_a_wholly_erased_block_is_never_accepted(search, length, arith):
    # So many paths are kept that, for one byte, some hold their CRC.
    config = short(length, search=search, **({"beam": 65_536} if length == 1 else {}))
    nothing = np.zeros(2 * config.levels(length), int)
    assert not decode(config, length, nothing, nothing, arith).crc_holds


@pytest.mark.parametrize("decoder", [decode, reference.decode])
@SEARCHES
def test_an_unheard_level_is_pinned_down_only_by_bits_to_spare(search, decoder):
    """One byte has 24 bits. Four symbols of 6 bits leave two levels unheard, and five leave one."""
    config = short(1, search=search, beam=64)
    payload = b"\x0c"  # its unheard levels hold low groups, which both searches keep in a tie
    samples, weights = quantise(config, unit_points(config)[encode(config, payload, 1)], 1e4)
    assert not decoder(config, 1, samples[:4], weights[:4]).crc_holds
    attempt = decoder(config, 1, samples[:5], weights[:5])
    assert (attempt.payload, attempt.crc_holds) == (payload, True)


def test_a_long_block_decodes_with_a_punctured_level_in_every_eight():
    config, payloads = short(32, beam=64), random_payloads(32, 50)
    samples, weights = received(config, payloads, 1, 35)
    count = frame(config, 32).symbols_after(7)
    assert (weights == MAX_WEIGHT).all()
    assert decode_batch(config, 32, samples[:, :count], weights[:, :count]).crc_holds.mean() > 0.8
