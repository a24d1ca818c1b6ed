"""decode's search for a constant offset and phase."""

import random
from pathlib import Path

import numpy as np
import pytest

from spinal_golden import Config, decode_batch, quantise
from spinal_golden.symbols.evidence import convincing, hear
from spinal_golden.symbols.front_end import Rows


def send(cli, size, passes, *options, name="a.cf32", data=None):
    Path("in.bin").write_bytes(data or random.Random(size).randbytes(size))
    assert cli("encode", "in.bin", "--to", name, "--passes", passes, *options).status == 0
    return np.fromfile(name, "<c8" if name == "a.cf32" else "<f4")


def shifted(samples, offset):
    return np.r_[np.zeros(max(offset, 0), samples.dtype), samples[max(-offset, 0) :]]


def impair(samples, offset=0, phase=0, gain=1, snr_db=100):
    samples = shifted(samples, offset)
    noise = np.random.default_rng(3).normal(0, 10 ** (-snr_db / 20), 2 * len(samples))
    turned = (samples + noise.view(complex)) * gain * np.exp(1j * np.radians(phase))
    turned.astype("<c8").tofile("b.cf32")


def decode(cli, *options, name="b.cf32"):
    return cli("decode", name, "--to", "out", "--length", Path("in.bin").stat().st_size, *options)


def found(cli, *options, name="b.cf32"):
    ran = decode(cli, "--json", *options, name=name)
    assert ran.status == 0 and Path("out").read_bytes() == Path("in.bin").read_bytes()
    return ran.data


@pytest.mark.parametrize(
    ("size", "passes", "offset", "phase", "gain", "snr_db"),
    [
        (200, 4, -3, 0, 1, 100),
        (200, 4, 0, 40, 1, 100),
        (200, 4, -3, 45, 2**0.5, 100),  # GNU Radio's Channel Model with a tap of 1+1j
        (200, 6, 0, 12, 1, 15),  # decodes without a search, but at a loss
        (200, 6, 0, -172, 1, 15),
        (200, 8, -64, -131, 0.002, 12),
        (200, 8, 64, 90, 700, 12),
        (100, 32, 17, 160, 30, 1),
        (500, 3, -29, -70, 5, 22),  # enough blocks for one to stand for its neighbour
        (200, 1, 9, 23, 0.3, 50),
        (10, 8, 5, -100, 3, 15),  # one block
    ],
)
def test_offset_phase_and_gain_are_found_together(cli, size, passes, offset, phase, gain, snr_db):
    impair(send(cli, size, passes), offset, phase, gain, snr_db)
    result = found(cli)
    assert (result["offset"], result["swapped"]) == (offset, False)
    assert result["phase"] == pytest.approx(phase, abs=0.1 if snr_db > 40 else 4)
    assert result["gain"] == pytest.approx(gain, rel=0.06)


@pytest.mark.parametrize("size", [256, 250])
@pytest.mark.parametrize("offset", [35, -35, -38, 20, 105])
def test_an_offset_of_whole_blocks_does_not_misplace_them(cli, size, offset):
    """A block takes 35 samples, so at an offset wrong by 35 nearly every CRC holds."""
    impair(send(cli, size, 5), offset, snr_db=20)
    assert found(cli)["offset"] == offset


def exchange(name="b.cf32"):
    np.fromfile(name, "<f4").reshape(-1, 2)[:, ::-1].tofile(name)


@pytest.mark.parametrize(
    ("offset", "phase", "options"),
    [(0, 0, []), (-3, 40, []), (7, -125, ["--phase=-125"]), (0, 0, ["--offset=0", "--phase=0"])],
)
def test_exchanged_i_and_q_are_found(cli, offset, phase, options):
    impair(send(cli, 100, 4), offset, phase, 3, 18)
    exchange()
    result = found(cli, *options)
    assert (result["swapped"], result["offset"]) == (True, offset)
    assert result["phase"] == pytest.approx(phase, abs=2)


def test_a_mirrored_spectrum_is_an_exchange_and_a_quarter_turn(cli):
    impair(send(cli, 64, 4).conj(), snr_db=20)
    assert "phase 90.0 degrees\nI and Q are exchanged" in decode(cli).out
    told = "--offset=0", "--phase=90", "--gain=1"
    assert found(cli, "--swapped", *told)["swapped"]
    ran = decode(cli, "--swapped=no", *told)
    assert ran.status == 1 and "or --swapped" in ran.out


def test_blocks_lost_at_the_ends_do_not_move_an_aligned_capture(cli):
    samples = send(cli, 256, 4).reshape(4, 8, 35)
    samples[:, [0, 7]] = samples[::-1, [0, 7]]
    impair(samples.ravel(), snr_db=20)
    result = decode(cli, "--json").data
    assert (result["offset"], result["phase"], result["warnings"]) == (0, 0, [])
    assert result["undecoded_ranges"] == [[0, 0], [7, 7]]
    impair(samples.ravel(), offset=2, snr_db=20)
    assert "wrong by whole blocks" in decode(cli).err


def test_the_text_reports_what_was_found(cli):
    impair(send(cli, 0, 4, data=bytes(128)), -3, 40)
    assert "offset -3: the symbols are 3 samples early\nphase 40.0 degrees" in decode(cli).out


@pytest.mark.parametrize(
    ("options", "passes", "scale"),
    [
        ([], 4, -3),
        (["--set=k=3", "--set=crc=16", "--set=block_bytes=2"], 4, 1),
        (["--config=bsc"], 12, 1),
        (["--set=c=1", "--set=metric=table", "--set=transitions=matrix.csv"], 12, 1),
    ],
)
def test_real_files_under_every_metric(cli, options, passes, scale):
    Path("matrix.csv").write_text("0.95,0.05\n0.05,0.95\n")
    shifted(scale * send(cli, 70, passes, *options, name="a.f32"), -7).tofile("b.f32")
    result = found(cli, *options, name="b.f32")
    assert (result["offset"], result["phase"]) == (-7, 0)


@pytest.mark.parametrize("moved", [False, True])
def test_known_fades_stay_with_their_symbols(cli, moved):
    send(cli, 128, 12)
    cli("channel", "a.cf32", "--to", "f.cf32", "--channel", "rayleigh:12", "--snr-to", "snr.f32")
    impair(np.fromfile("f.cf32", "<c8"), 11, 60, snr_db=100)
    shifted(np.fromfile("snr.f32", "<f4"), 22 * moved).tofile("snr.f32")
    result = found(cli, "--snr", "snr.f32")
    assert (result["offset"], result["phase"]) == (11, pytest.approx(60, abs=3))


@pytest.mark.parametrize(("sender", "receiver"), [("fast", "stack"), ("stack", "deep")])
def test_the_stack_search_reads_a_shifted_recording(cli, sender, receiver):
    send(cli, 128, 5, "--config", sender, name="a.sigmf-meta")
    impair(np.fromfile("a.sigmf-data", "<c8"), -3, 40, 0.2, 12)
    Path("b.cf32").replace("a.sigmf-data")
    result = found(cli, "--config", receiver, name="a.sigmf-meta")
    assert (result["offset"], result["snr_db"]) == (-3, pytest.approx(12, abs=0.5))


@pytest.mark.parametrize(("snr_db", "passes"), [(0, 12), (10, 3), (20, 1.98)])
def test_the_stack_search_loses_little_to_estimates(cli, snr_db, passes):
    samples = send(cli, 3200, 12)
    impair(samples[: int(3500 * passes)], gain=0.37, snr_db=snr_db)
    guessed = decode(cli, "--config", "stack", "--json").data
    told = decode(cli, "--config", "stack", "--json", "--gain", 0.37, "--snr", snr_db).data
    assert guessed["snr_db"] == pytest.approx(snr_db, abs=0.5)
    assert told["undecoded"] < 50 and guessed["undecoded"] <= told["undecoded"] + 8


def test_what_is_given_is_obeyed(cli):
    impair(send(cli, 64, 4), 1000, -120, 2, 25)
    told = found(cli, "--offset", 1000, "--phase", "-120deg")
    assert (told["offset"], told["phase"]) == (1000, -120)
    assert found(cli, "--offset", 1000, "--gain", 2)["phase"] == pytest.approx(-120, abs=1)
    impair(send(cli, 64, 4), 4, 50, 2, 25)
    assert found(cli, "--phase", 50)["offset"] == 4
    for flag in "--offset", "--phase":
        ran = decode(cli, flag, 0)
        assert ran.status == 1 and f"a wrong {flag}" in ran.out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--phase 30", "has no phase"),
        ("--swapped", "cannot be exchanged"),
        ("--phase 400", "-360 to 360"),
        ("--phase east", "not a number"),
        ("--offset 1.5", "--offset"),
        ("--offset 9999", "leaves none"),
        ("--offset -9999", "leaves none"),
    ],
)
def test_a_bad_offset_or_phase_is_refused(cli, refused, options, cause):
    send(cli, 8, 2, name="a.f32")
    assert cause in refused("decode", "a.f32", "--to", "out", "--length", 8, *options.split())


def test_when_nothing_decodes_the_likely_causes_are_given(cli):
    samples = send(cli, 64, 4)
    impair(samples * np.exp(0.3j * np.arange(len(samples))))
    ran = decode(cli)
    assert ran.status == 1 and not list(Path().glob("out*"))
    for cause in "frequency offset", "--length", "--offset", "one sample a symbol", "noise":
        assert cause in ran.out
    assert "at gain" not in ran.out


def test_a_crc_that_holds_by_chance_convinces_nobody():
    config = Config(crc=16, block_bytes=4, beam=64, max_passes=3)
    noise = np.random.default_rng(1).normal(size=(12_000, 36))
    chance = decode_batch(config, 4, *quantise(config, noise, 10)).crc_holds
    assert chance.sum() >= 2  # of 12 expected
    rows = Rows(4, noise[chance], np.full(chance.sum(), 36), None)
    assert not convincing(hear(config, rows, 1, 10))
