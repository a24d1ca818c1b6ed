"""Commands in a shell that other projects have left full of their variables."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

STRAY = {
    "VERILATOR_ROOT": "/usr/share/verilator",
    "VERILATOR_BIN": "no-such-program",
    "MAKEFLAGS": "-n",
    "MAKEFILES": "/dev/zero/rules.mk",
    "CXXFLAGS": "--no-such-flag",
    "LDFLAGS": "-lno-such-library",
    "OBJCACHE": "no-such-program",
    "IVERILOG_ICONFIG": "/dev/zero/file",
    "IVERILOG_DUMPER": "lxt2",
    "TMP": "/dev/zero/folder",
    "TMPDIR": "/dev/zero/folder",
    "LC_ALL": "xx_XX.UTF-8",
    "COVERAGE": "1",
    "COCOTB_TEST_FILTER": "nothing",
    "COCOTB_RESOLVE_X": "maybe",
    "RANDOM_SEED": "seven",
    "GPI_EXTRA": "libmissing.so:entry",
    "PYGPI_USERS": "missing:entry",
    "LIBPYTHON_LOC": "/dev/zero/libpython2.7.so",
    "PYTEST_ADDOPTS": "--no-such-flag",
    "PYTHONWARNINGS": "error",
    "PYTHONINTMAXSTRDIGITS": "640",
    "PYTHONIOENCODING": "ascii",
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "NUMBA_DISABLE_JIT": "1",
    "NUMBA_NUM_THREADS": "0",
    "NUMBA_CPU_NAME": "no-such-cpu",
    "NPY_DISABLE_CPU_FEATURES": "SSE2 X86_V2 NEON",
    "TQDM_ASCII": "1",
    "DASK_SCHEDULER_ADDRESS": "nonsense://",
    "DASK_DISTRIBUTED__WORKER__PRELOAD": "['missing']",
    "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True",
    "YOWASP_MOUNT": "nonsense",
}
REGRESS = "regress", "--blocks", 1, "--test", "encoder_random", "--json"


def astray(*words, **variables):
    command = [sys.executable, "-m", "spinal_cli", *map(str, words)]
    env = os.environ | STRAY | variables
    ran = subprocess.run(command, env=env, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return json.loads(ran.stdout)


@pytest.mark.parametrize("sim", ["icarus", "verilator"])
def test_a_regression_is_the_same(cli, tiny, sim):
    words = *REGRESS, *tiny, "--sim", sim
    assert astray(*words) == cli(*words).data


@pytest.mark.parametrize(
    "command",
    [
        "export --out out",
        pytest.param(" ".join(map(str, REGRESS[:-1])), marks=pytest.mark.signoff),
        pytest.param("synth --core encoder --target ice40", marks=pytest.mark.signoff),
    ],
)
def test_a_build_from_nothing_is_the_same(cli, tiny, command):
    def verilog():
        return {path: path.read_bytes() for path in Path().glob("out/*.v")}

    words = *command.split(), *tiny, "--json"
    assert (astray(*words, SPINAL_CACHE="cache"), verilog()) == (cli(*words).data, verilog())


def test_a_sweep_and_its_plot_are_the_same(cli, tiny):
    words = "sweep", *tiny, "--channel", "awgn:10", "--blocks", 5, "--json"
    clean = cli(*words, "--workers", 1, "--out", "clean").data
    Path("matplotlibrc").write_text("text.usetex: True\nlines.linewidth: 9\n")
    Path(".config/dask").mkdir(parents=True)
    Path(".config/dask/dask.yaml").write_text("distributed: {worker: {preload: [missing]}}")
    assert astray(*words, "--workers", 2, "--out", "stray", HOME=str(Path.cwd())) == clean
    assert Path("stray/sweep.png").read_bytes() == Path("clean/sweep.png").read_bytes()


@pytest.mark.parametrize("name", ["SPINAL_CACHE", "SPINAL_CACHE_SIZE"])
def test_a_setting_that_cannot_be_obeyed_is_named(cli, tiny, monkeypatch, name):
    monkeypatch.setenv(name, "/dev/zero/folder")
    for words in ("export", "--out", "out"), (*REGRESS, "--sim", "icarus"):
        ran = cli(*words, *tiny)
        assert (ran.status, name in ran.err) == (2, True)


def test_a_user_s_sequences_get_their_variable_and_their_failure_is_quoted(cli, tiny, monkeypatch):
    Path("mine.py").write_text(
        "import os\n"
        "if 'COCOTB_TOPLEVEL' in os.environ:\n"
        "    raise LookupError(os.environ['MY_TRACE'], os.environ.get('GPI_EXTRA'))\n"
    )
    monkeypatch.setenv("MY_TRACE", "drive.csv")
    monkeypatch.setenv("GPI_EXTRA", STRAY["GPI_EXTRA"])
    ran = cli(*REGRESS, *tiny, "--sim", "icarus", "--sequences", "mine.py")
    assert "LookupError: ('drive.csv', None)" in ran.data["failures"][0]["message"]
