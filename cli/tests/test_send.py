"""`spinal send`: the file arrives whole and right, or not at all."""

import hashlib
import json
import os
import subprocess
import sys

import numpy as np
import pytest

from spinal_cli.main import main


@pytest.fixture
def send(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(size, *flags, channel="awgn:10", to="out é.bin"):
        (tmp_path / "in").write_bytes(np.random.default_rng(size).bytes(size))
        status = main(["send", "in", "--to", to, "--channel", channel, "--json", *flags])
        out, err = capsys.readouterr()
        if status == 0:
            assert (tmp_path / to).read_bytes() == (tmp_path / "in").read_bytes()
        return status, json.loads(out) if out else None, err

    return run


@pytest.mark.parametrize("size", [0, 1, 31, 32, 33, 8192, 8193])
def test_a_file_of_any_length_arrives(send, tmp_path, size):
    status, data, _ = send(size)
    assert (status, data["bytes"], data["blocks"]) == (0, size, -(-size // 32))
    assert data["sha256"] == hashlib.sha256((tmp_path / "in").read_bytes()).hexdigest()
    assert data["bits_per_symbol"] * data["symbols"] == pytest.approx(8 * size)
    assert data["capacity"] == pytest.approx(1.7297, abs=1e-4)
    assert data["fraction"] == pytest.approx(data["bits_per_symbol"] / data["capacity"])


def test_a_hopeless_channel_names_the_block_and_writes_nothing(send, tmp_path):
    status, data, err = send(1000, channel="awgn:-30")
    assert (status, data["failed_block"], data["fraction"]) == (1, 0, 0)
    assert "block 0 (bytes 0 to 31) did not decode" in err
    assert os.listdir(tmp_path) == ["in"]


def test_a_late_failure_leaves_an_older_output_as_it_was(send, tmp_path):
    (tmp_path / "old").write_text("older")
    status, data, err = send(200_000, "--set", "max_passes=4", channel="awgn:9", to="old")
    assert status == 1
    assert data["bytes"] > 0
    assert f"block {data['failed_block']} (bytes {32 * data['failed_block']} to" in err
    assert (tmp_path / "old").read_text() == "older"
    assert sorted(os.listdir(tmp_path)) == ["in", "old"]


def test_a_block_that_runs_out_of_passes_is_sent_afresh(send):
    status, data, _ = send(6400, "--set", "max_passes=4", channel="awgn:9")
    assert (status, data["false_accepts"]) == (0, 0)
    assert data["blocks"] > 200


def test_a_false_accept_is_caught_and_its_segment_sent_again(send):
    status, data, _ = send(100_000, "--config", "bsc", "--set", "crc=16", channel="bsc:0.05")
    assert status == 0
    assert data["false_accepts"] > 0
    assert data["blocks"] >= 3125 + 53
    assert data["bits_per_symbol"] * data["symbols"] == pytest.approx(800_000)


def test_false_accepts_that_persist_fail_the_transfer(send, tmp_path):
    flags = "--config", "bsc", "--set", "crc=16", "--set", "beam=512", "--policy", "every"
    short = "--set", "k=2", "--set", "block_bytes=2"  # about six false accepts in 256 blocks
    status, data, err = send(512, *flags, *short, channel="bsc:0.05")
    assert status == 1
    assert f"block {data['failed_block']} " in err
    assert "passed its 16-bit CRC but is wrong" in err
    assert os.listdir(tmp_path) == ["in"]


def test_the_whole_file_is_checked_as_it_stands_on_disk(send, tmp_path, monkeypatch):
    monkeypatch.setattr("spinal_golden.link.transfer._verified", lambda *_: b"other")
    status, _, err = send(100)
    assert status == 1
    assert "checksum of the whole file" in err
    assert os.listdir(tmp_path) == ["in"]


@pytest.mark.parametrize("to", ["in", "link", "snr.csv", "own.toml"])
def test_no_input_is_overwritten(send, tmp_path, to):
    inputs = {"snr.csv": "snr\n10\n", "own.toml": "beam = 2\n"}
    for name, text in inputs.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "link").symlink_to("in")
    status, _, err = send(10, "--config", "own.toml", channel="trace:snr.csv", to=to)
    assert status == 2
    assert "is an input" in err
    assert {name: (tmp_path / name).read_text() for name in inputs} == inputs


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("in --channel bsc:0.05 --config paper", "crc = 0"),
        ("in --channel bsc:0.05", "--config bsc"),
        ("in --channel awgn:0,10", "one channel"),
        ("in --channel awgn:9 --feedback-delay 9999", "0 to 8192"),
        ("in --channel awgn:9 --engine icarus --set hash=lookup3", "lookup3"),
        ("absent --channel awgn:9", "cannot read absent"),
        (". --channel awgn:9", "cannot read ."),
    ],
)
def test_bad_input_is_refused(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_text("text")
    assert main(["send", *words.split(), "--to", "out"]) == 2
    assert cause in capsys.readouterr().err
    assert os.listdir(tmp_path) == ["in"]


def test_the_rtl_uses_exactly_the_golden_symbols(send):
    tiny = "k=2", "beam=2", "lanes=4", "contexts=3", "block_bytes=4", "max_passes=8"
    flags = [word for setting in tiny for word in ("--set", setting)]
    golden, rtl = (
        send(41, *flags, "--engine", engine, channel="rayleigh:12")[:2]
        for engine in ("golden", "icarus")
    )
    assert golden == rtl
    assert golden[0] == 0


# The cycle collector is off, or the dead argument parser's 110 kB would count in some runs and not
# in others. The process is a new one, as tracemalloc also counts threads that other tests left.
PEAKS = """
import gc, tracemalloc
from spinal_cli.main import main

def peak(name):
    gc.collect()
    tracemalloc.start()
    assert main(["send", name, "--to", "out", "--channel", "awgn:25"]) == 0
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most

main(["send", "short", "--to", "out", "--channel", "awgn:25"])  # loads kernels and fills caches
gc.disable()
print(peak("short"), peak("long"))
"""


def test_memory_does_not_grow_with_the_file(tmp_path):
    (tmp_path / "short").write_bytes(bytes(40_000))
    (tmp_path / "long").write_bytes(bytes(200_000))
    printed = subprocess.check_output([sys.executable, "-c", PEAKS], cwd=tmp_path, text=True)
    short, long = map(int, printed.splitlines()[-1].split())
    assert long - short < 80_000


def test_a_pipe_can_be_sent_and_needs_no_extra(tmp_path):
    code = (
        "import sys; from spinal_cli.main import main;"
        "sys.modules.update(dict.fromkeys(['dask', 'distributed', 'matplotlib', 'cocotb']));"
        "sys.exit(main(['send', '/dev/stdin', '--to', 'out', '--channel', 'awgn:10']))"
    )
    subprocess.run([sys.executable, "-c", code], input=b"piped" * 99, cwd=tmp_path, check=True)
    assert (tmp_path / "out").read_bytes() == b"piped" * 99
