"""`decode` with an SNR that is too hopeful: more symbols never cost a block."""

import hashlib
import random
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

DATA = random.Random(2).randbytes(640)
ALIGNED = "--gain 1 --offset 0 --phase 0 --swapped no"


@pytest.fixture
def heard(cli):
    """Carries DATA over a channel, to b.cf32, with each symbol's SNR in snr.f32."""

    def carry(channel, passes=32, options=""):
        Path("in").write_bytes(DATA)
        cli(*f"encode in --to a.cf32 --passes {passes} {options}".split())
        cli(*f"channel a.cf32 --to b.cf32 --channel {channel} --snr-to snr.f32 {options}".split())

    return carry


@pytest.fixture
def lost(cli):
    """Decodes b.cf32, and gives the blocks that did not decode."""

    def decode(options):
        ran = cli(*f"decode b.cf32 --to out --length {len(DATA)} --json {options}".split())
        assert ran.data["undecoded"] or (not ran.status and Path("out").read_bytes() == DATA)
        return {at for low, high in ran.data["undecoded_ranges"] for at in range(low, high + 1)}

    return decode


@pytest.mark.parametrize("preset", ["fast", "stack", "small"])
@pytest.mark.parametrize(("true", "told"), [(5, 11), (5, 60), (0, 25)])
def test_every_block_decodes_however_hopeful_the_snr(heard, lost, preset, true, told):
    heard(f"awgn:{true}")
    for passes in 24, 32:
        assert not lost(f"--config {preset} --snr {told} --passes {passes} {ALIGNED}")


def test_the_gain_and_the_alignment_are_still_found(heard, lost):
    heard("awgn:5")
    (0.3j * np.fromfile("b.cf32", "<c8")[3:]).tofile("b.cf32")
    assert not lost("--snr 25")


@pytest.mark.parametrize("preset", ["fast", "stack"])
def test_a_file_of_snrs_may_be_too_hopeful(heard, lost, preset):
    heard("rayleigh:5")
    (np.fromfile("snr.f32", "<f4") + 20).tofile("snr.f32")
    assert not lost(f"--config {preset} --snr snr.f32 {ALIGNED}")


def test_a_block_without_a_crc_needs_no_second_attempt(heard, lost):
    heard("awgn:5", options="--set crc=0")
    assert not lost(f"--set crc=0 --sha256 {hashlib.sha256(DATA).hexdigest()} --snr 25 {ALIGNED}")


@pytest.mark.parametrize("preset", ["fast", "stack"])
def test_no_further_pass_costs_a_block(heard, lost, preset):
    heard("awgn:3", 10)
    each = [lost(f"--config {preset} --snr 12 --passes {p} {ALIGNED}") for p in range(6, 11)]
    assert each[0] > each[-1]
    assert all(more <= fewer for fewer, more in pairwise(each))


def test_noise_after_the_sender_has_stopped_costs_no_block(heard, lost):
    heard("awgn:15", 4)
    signal = np.fromfile("b.cf32", "<f4")
    noise = np.random.default_rng(1).normal(size=7 * len(signal))
    np.r_[signal, noise].astype("<f4").tofile("b.cf32")
    assert not lost(f"--snr 15 {ALIGNED}")


def test_a_recording_may_run_on_in_silence(heard, lost):
    heard("awgn:15", 4)
    signal = np.fromfile("b.cf32", "<c8")
    floor = np.random.default_rng(1).normal(0, 0.18, 10 * len(signal)).view(complex)
    (5j * np.r_[floor[:9], signal, floor]).astype("<c8").tofile("b.cf32")
    assert not lost("")


def test_true_snrs_are_trusted_where_the_weak_symbols_are_needed(heard, lost):
    heard("awgn:10", 8)
    strong = np.arange(8 * 20 * 70) % 70 < 35  # half of each block's levels
    clean, noisy = (np.fromfile(name, "<f4") for name in ("a.cf32", "b.cf32"))
    np.where(strong, clean, noisy).tofile("b.cf32")
    np.where(strong, 60, 10).astype("<f4").tofile("snr.f32")
    assert not lost(f"--snr snr.f32 {ALIGNED}")
