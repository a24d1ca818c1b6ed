"""encode, channel and decode, as a user runs them."""

import hashlib
import json
import os
import random
from pathlib import Path

import numpy as np
import pytest

from spinal_golden import Config, encode, unit_points
from spinal_golden.symbols import impair, layout, samples, sender

DATATYPES = ["rf32", "cf32", "ri16", "ci16"]
FORMS = [
    *[(ending, kind) for ending in ("sigmf-meta", "npy", "csv") for kind in DATATYPES],
    ("sigmf", "ci16"),
    ("cf32", "cf32"),
    ("f32", "rf32"),
]


def message(size):
    Path("in.bin").write_bytes(data := random.Random(size).randbytes(size))
    return data


def sent(cli, size, name, passes, *options):
    data = message(size)
    assert cli("encode", "in.bin", "--to", name, "--passes", passes, *options).status == 0
    return data


def decode(cli, name, *options):
    return cli("decode", name, "--to", "out.bin", "--json", *options)


def recovered(cli, name, *options):
    ran = decode(cli, name, *options)
    assert (ran.status, ran.data["undecoded"]) == (0, 0)
    return Path("out.bin").read_bytes()


@pytest.mark.parametrize("size", [0, 1, 200])
@pytest.mark.parametrize(("ending", "datatype"), FORMS)
def test_a_file_comes_back_in_every_format(cli, ending, datatype, size):
    clean, noisy = f"émis 1.{ending}", f"reçu 2.{ending}"
    data = sent(cli, size, clean, 5, "--datatype", datatype)
    assert cli("channel", clean, "--to", noisy, "--channel", "AWGN:15dB").status == 0
    options = [] if "sigmf" in ending else ["--length", size]
    assert recovered(cli, noisy, *options) == data
    assert not [name for name in os.listdir() if name.startswith(".")]


def test_the_symbols_are_the_codecs_pass_by_pass(cli):
    data, config = sent(cli, 70, "a.f32", 3), Config()
    blocks = [encode(config, data[at : at + 32], 3).reshape(3, -1) for at in (0, 32, 64)]
    expected = unit_points(config)[np.hstack(blocks).ravel()]
    assert np.array_equal(np.fromfile("a.f32", "<f4"), expected.astype("f4"))


@pytest.mark.parametrize("ending", ["cf32", "csv", "npy"])
def test_results_do_not_depend_on_the_size_of_a_chunk(cli, monkeypatch, ending):
    def run(name):
        data = sent(cli, 333, f"a.{ending}", 5, "--set", "k=3", "--datatype", "cf32")
        cli("channel", f"a.{ending}", "--to", name, "--channel", "awgn:15", "--set", "k=3")
        assert recovered(cli, name, "--length", 333, "--set", "k=3") == data
        return Path(name).read_bytes()

    whole = run(f"b.{ending}")
    for module in layout, sender, samples, impair:
        monkeypatch.setattr(module, "CHUNK", 1001)
    assert run(f"c.{ending}") == whole


@pytest.mark.parametrize(
    ("channel", "passes", "options"),
    [
        ("bec:0.3", 10, []),
        ("bsc:0.03", 16, ["--config", "bsc"]),
        ("awgn:5", 16, ["--config", "bsc"]),
        ("bec:0.2", 16, ["--config", "bsc"]),
        ("bsc:0.01", 24, ["--config", "paper"]),
        ("dmc:matrix.csv", 16, ["--config", "bsc"]),
        ("bec:0.2", 16, ["--set=c=1", "--set=metric=table", "--set=transitions=matrix.csv"]),
        ("awgn:15", 5, ["--set", "hash=lookup3"]),
        ("rayleigh:15", 12, []),
    ],
)
def test_every_channel_and_metric(cli, channel, passes, options):
    Path("matrix.csv").write_text("0.9,0.02,0.08\n0.02,0.9,0.08\n")
    data = sent(cli, 100, "a.sigmf-meta", passes, "--datatype", "ri16", *options)
    assert cli("channel", "a.sigmf-meta", "--to", "b.sigmf-meta", "--channel", channel).status == 0
    assert Path("a.sigmf-data").read_bytes() != Path("b.sigmf-data").read_bytes()
    assert recovered(cli, "b.sigmf-meta") == data


@pytest.mark.parametrize("channel", ["rayleigh:10", "trace:trace.csv"])
def test_knowing_the_fades_decodes_what_a_blind_receiver_cannot(cli, channel):
    Path("trace.csv").write_text("snr_db\n15\n-10\n12\n")
    data = sent(cli, 640, "a.cf32", 8)
    cli("channel", "a.cf32", "--to", "b.cf32", "--channel", channel, "--snr-to", "fades.csv")
    assert decode(cli, "b.cf32", "--length", 640).status == 1
    assert recovered(cli, "b.cf32", "--length", 640, "--snr", "fades.csv") == data


@pytest.mark.parametrize(("snr", "passes"), [(0, 28), (10, 6), (30, 2)])
@pytest.mark.parametrize("gain", [0.003, -250])
def test_gain_and_noise_are_estimated(cli, gain, snr, passes):
    data = sent(cli, 320, "a.npy", passes)
    clean = np.load("a.npy")
    noise = np.random.default_rng(1).normal(0, 10 ** (-snr / 20), len(clean))
    np.save("b.npy", gain * (clean + noise))
    found = decode(cli, "b.npy", "--length", 320).data
    assert found["gain"] == pytest.approx(gain, rel=0.04)
    assert found["snr_db"] == pytest.approx(snr, abs=0.5)
    assert Path("out.bin").read_bytes() == data
    told = decode(cli, "b.npy", "--length", 320, "--gain", gain, "--snr", f"{snr - 1}dB").data
    assert (told["gain"], told["snr_db"], told["undecoded"]) == (gain, snr - 1, 0)


def test_the_channel_adds_the_noise_that_it_names_at_any_gain(cli):
    sent(cli, 3200, "a.npy", 3)
    np.save("weak.npy", np.load("a.npy") / 50)
    for name in "a.npy", "weak.npy":
        cli("channel", name, "--to", "b.npy", "--channel", "awgn:10")
        assert np.var(np.load("b.npy") - np.load("a.npy")) == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("name", ["a.sigmf-data", "a.cf32", "a.npy", "a.csv"])
def test_a_capture_cut_short_decodes_what_it_can(cli, name):
    data = sent(cli, 320, name, 4, "--datatype", "cf32")
    size = os.path.getsize(name)
    os.truncate(name, size // 2 + 3)
    assert recovered(cli, name, "--length", 320) == data

    os.remove("out.bin")
    os.truncate(name, size * 11 // 80 + (128 if name == "a.npy" else 0) + 1)
    ran = decode(cli, name, "--length", 320)
    assert (ran.status, ran.data["undecoded"], ran.data["undecoded_ranges"]) == (1, 5, [[5, 9]])
    assert not Path("out.bin").exists()
    assert Path("out.bin.partial").read_bytes() == data[:160] + bytes(32)
    assert "5-9" in cli("decode", name, "--to", "out.bin", "--length", 320).out


def test_what_follows_the_transmission_can_be_left_out(cli):
    data = sent(cli, 64, "a.npy", 2)
    np.save("b.npy", np.append(np.load("a.npy"), np.random.default_rng(1).normal(size=3000)))
    assert recovered(cli, "b.npy", "--length", 64, "--passes", 2) == data


def test_a_hopeless_capture_writes_nothing(cli):
    sent(cli, 64, "a.f32", 2)
    cli("channel", "a.f32", "--to", "b.f32", "--channel", "awgn:-10")
    ran = decode(cli, "b.f32", "--length", 64)
    assert (ran.status, ran.data["undecoded"], ran.data["files"]) == (1, 2, [])
    assert sorted(os.listdir()) == ["a.f32", "b.f32", "in.bin"]


def test_blocks_that_pass_their_crcs_but_are_wrong_fail_the_checksum(cli):
    data = sent(cli, 64, "a.sigmf-meta", 2, "--datatype", "rf32")
    swapped = np.fromfile("a.sigmf-data", "<f4").reshape(2, 2, -1)[:, ::-1]
    swapped.tofile("a.sigmf-data")
    swapped.tofile("a.f32")
    digest = hashlib.sha256(data).hexdigest()
    for name, *options in ["a.sigmf-meta"], ["a.f32", "--length", 64, "--sha256", digest]:
        ran = decode(cli, name, *options)
        assert (ran.status, ran.data["undecoded"], ran.data["checksum"]) == (1, 0, False)
        assert not Path("out.bin").exists()


def test_the_rtl_decodes_what_the_golden_codec_does(cli):
    tiny = ["k=2", "c=3", "beam=2", "block_bytes=2", "lanes=2", "contexts=2", "max_passes=4"]
    sent(cli, 21, "a.sigmf-meta", 2, *(f"--set={setting}" for setting in tiny))
    cli("channel", "a.sigmf-meta", "--to", "b.sigmf-meta", "--channel", "awgn:8")
    results = []
    for engine in "golden", "icarus":
        ran = decode(cli, "b.sigmf-meta", "--engine", engine)
        results.append((ran.data, Path("out.bin.partial").read_bytes()))
    assert results[0] == results[1]
    assert 0 < ran.data["undecoded"] < 11


@pytest.mark.parametrize(
    "change",
    [
        lambda values: values.astype(">f8"),
        lambda values: values[:, None],
        lambda values: values.view("c8").astype("c16"),
        lambda values: np.array([values[::2], values[1::2]]).T,
        lambda values: np.rint(values * 50).astype("i1"),
    ],
)
def test_arrays_as_people_save_them(cli, change):
    data = sent(cli, 40, "a.npy", 2)
    np.save("b.npy", change(np.load("a.npy")))
    assert recovered(cli, "b.npy", "--length", 40) == data


def test_a_format_may_be_named_and_a_channel_converts(cli):
    data = sent(cli, 40, "a.dat", 3, "--format", "cf32")
    cli("channel", "a.dat", "--to", "b.CSV", "--format", "CF32", "--channel", "awgn:20")
    assert Path("b.CSV").read_text().startswith("i,q\n")
    assert recovered(cli, "b.CSV", "--length", 40) == data


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("encode in.bin --to b.mp3 --passes 2", "cannot tell the format"),
        ("encode in.bin --to b.f32 --passes 33", "max_passes"),
        ("encode in.bin --to b.f32 --passes 2 --datatype ci16", "cannot hold ci16"),
        ("encode gone --to b.f32 --passes 2", "gone: No such file"),
        ("encode . --to b.f32 --passes 2", "a folder"),
        ("encode a.f32 --to a.f32 --passes 2", "is an input"),
        ("encode a.sigmf-data --to a.sigmf-meta --passes 2", "is an input"),
        ("channel a.f32 --to ./a.f32 --channel awgn:5", "is an input"),
        ("channel a.f32 --to trace.csv --channel trace:trace.csv", "is an input"),
        ("channel a.f32 --to b.f32 --snr-to b.f32 --channel awgn:5", "cannot both"),
        ("channel a.f32 --to b.f32 --channel bsc:0.1", "--config bsc"),
        ("channel nan.f32 --to b.f32 --channel awgn:5", "sample 1 is nan"),
        ("decode a.sigmf-meta --to a.sigmf-data", "is an input"),
        ("decode a.sigmf-meta --to out --set k=3", "encoded with k = 4, not 3"),
        ("decode a.sigmf-meta --to out --length 9", "has length 8, not 9"),
        ("decode newer.sigmf-meta --to out", "install a newer release"),
        ("decode broken.sigmf-meta --to out", "line 1: not JSON"),
        ("decode other.sigmf-meta --to out", "not valid SigMF"),
        ("decode broken.sigmf --to out", "not valid SigMF"),
        ("decode lone.sigmf-meta --to out", "lone.sigmf-data: No such file"),
        ("decode a.f32 --to out", "give --length"),
        ("decode a.f32 --to out --length 0", "cannot be 0"),
        ("decode a.f32 --to out --length 9999999999", "the length must be"),
        ("decode a.f32 --to out --length 8 --set crc=0", "--sha256"),
        ("decode a.f32 --to out --length 8 --sha256 abc", "64 hexadecimal"),
        ("decode a.f32 --to out --length 8 --gain 0", "the gain must be"),
        ("decode a.f32 --to out --length 8 --snr nan", "not a finite number"),
        ("decode a.f32 --to out --length 8 --snr trace.csv", "has 1 SNRs for"),
        ("decode empty.f32 --to out --length 8", "is empty"),
        ("decode empty.npy --to out --length 8", "is empty"),
        ("decode nan.f32 --to out --length 8", "sample 1 is nan"),
        ("decode objects.npy --to out --length 8", "holds object, not numbers"),
        ("decode wide.npy --to out --length 8", "shape (4, 3)"),
    ],
)
def test_bad_input_is_refused_and_changes_no_file(cli, refused, command, cause):
    for name in "a.f32", "a.sigmf-meta":
        sent(cli, 8, name, 2)
    meta = Path("a.sigmf-meta").read_text()
    newer = json.loads(meta)
    newer["global"]["spinal:format"] = 2
    texts = {"newer.sigmf-meta": json.dumps(newer), "newer.sigmf-data": "", "lone.sigmf-meta": meta}
    texts |= {"broken.sigmf-meta": "{", "other.sigmf-meta": "[]", "broken.sigmf": "words"}
    for name, text in (texts | {"trace.csv": "5\n", "empty.f32": "", "empty.npy": ""}).items():
        Path(name).write_text(text)
    np.array([1, np.nan], "<f4").tofile("nan.f32")
    np.save("objects.npy", np.array([{}]))
    np.save("wide.npy", np.ones((4, 3)))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cause in refused(*command.split())
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
