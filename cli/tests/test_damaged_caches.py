"""Each kind of cached file is damaged in turn, and the command still gives the clean result."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

EXPORT = "export --out out"
SEND = "send in.bin --to out/copy --channel awgn:10"
SWEEP = "sweep --channel awgn:10 --blocks 5 --workers 1 --out out"
REGRESS = "regress --blocks 1 --test encoder_random --out report"
SYNTH = "synth --core encoder --target ice40 --out synth"
FOLDERS = {"SPINAL_CACHE": "spinal", "NUMBA_CACHE_DIR": "numba", "YOWASP_CACHE_DIR": "yowasp"}


def slow(*row):
    return pytest.param(*row, 4, marks=pytest.mark.signoff)


def outcome(words, folder, variable):
    """Run a command with one cache in `folder`. Returns its JSON and its files' digests."""
    for old in (folder / "out").glob("*"):
        if old.name != "checkpoints":
            shutil.rmtree(old) if old.is_dir() else old.unlink()
    env = {**os.environ, variable: str(folder / FOLDERS[variable])}
    if variable == "YOWASP_CACHE_DIR":  # a cached route would leave the damaged tool unused
        env["SPINAL_CACHE"] = str(folder / "spinal")
        shutil.rmtree(folder / "spinal" / "nextpnr", ignore_errors=True)
    command = [sys.executable, "-m", "spinal_cli", *words, "--json"]
    ran = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    files = sorted(path for path in (folder / "out").rglob("*") if path.is_file())
    digests = {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
    return json.loads(ran.stdout), digests


@pytest.mark.parametrize(
    ("command", "variable", "pattern", "examples"),
    [
        (EXPORT, "SPINAL_CACHE", "spinal/verilog/*/*.v", 1),
        (SWEEP, "SPINAL_CACHE", "[so]*/**/[0-9a-f]*[0-9a-f].json", 1),  # fonts and checkpoints
        slow(EXPORT, "SPINAL_CACHE", "spinal/verilog/*/*.v"),
        slow(EXPORT, "SPINAL_CACHE", "spinal/*/*.seal"),
        slow(SEND, "NUMBA_CACHE_DIR", "numba/*/*.nbi"),
        slow(SEND, "NUMBA_CACHE_DIR", "numba/*/*.nbc"),
        slow(SEND, "NUMBA_CACHE_DIR", "numba/*/*.seal"),
        slow(SWEEP, "SPINAL_CACHE", "spinal/matplotlib/fontlist*.json"),
        slow(SWEEP, "SPINAL_CACHE", "out/checkpoints/*"),
        slow(f"{REGRESS} --sim icarus", "SPINAL_CACHE", "spinal/icarus/*/*.vvp"),
        slow(f"{SEND} --engine icarus", "SPINAL_CACHE", "spinal/icarus/*/*.vvp"),
        slow(f"{SEND} --engine verilator", "SPINAL_CACHE", "spinal/verilator-build/*/Vtop"),
        slow(REGRESS, "SPINAL_CACHE", "spinal/verilator*/*/[Vv]*[po]"),  # Vtop, and the library
        slow(SYNTH, "SPINAL_CACHE", "spinal/yosys/*/*.json"),
        slow(SYNTH, "SPINAL_CACHE", "spinal/nextpnr/*/*"),
        slow(SYNTH, "YOWASP_CACHE_DIR", "yowasp/*nextpnr*/*/*[0-9a-f]"),
    ],
)
def test_the_result_is_the_clean_one(tiny, tmp_path, damage, command, variable, pattern, examples):
    (tmp_path / "in.bin").write_bytes(b"rateless")
    (tmp_path / "out").mkdir()
    words = [*command.split(), *tiny]
    clean = outcome(words, tmp_path, variable)

    @settings(
        max_examples=examples,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.data())
    def after_damage(data):
        files = sorted(filter(Path.is_file, tmp_path.glob(pattern)))
        assert files
        for file in files:
            damage(data, file)
        assert outcome(words, tmp_path, variable) == clean

    after_damage()
