"""What all commands share: help, errors, signals, and behaviour without the extras."""

import json
import os
import resource
import shlex
import signal
import subprocess
import sys
import time
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import psutil
import pytest

from spinal_cli.commands import doctor
from spinal_cli.common import Report
from spinal_cli.parser import command_names, parse
from spinal_golden.support.extras import EXTRAS

SPINAL = [sys.executable, "-m", "spinal_cli"]
TINY = [f"--set={setting}" for setting in ("k=1", "c=2", "beam=1", "block_bytes=2", "contexts=1")]


def python(code, *words, **options):
    command = [sys.executable, "-c", code, *words]
    return subprocess.run(command, capture_output=True, text=True, **options)


@pytest.mark.parametrize("name", command_names())
def test_the_examples_in_the_help_parse(name):
    examples = import_module(f"spinal_cli.commands.{name}").EXAMPLES.replace("\\\n", "")
    lines = [shlex.split(line, comments=True) for line in examples.splitlines()]
    commands = [words[1:] for words in lines if words[:1] == ["spinal"]]
    assert name in [parse(words).command for words in commands]


def test_help_loads_no_heavy_library():
    code = "import sys, spinal_cli.parser as p; p.build_parser().format_help(); print(*sys.modules)"
    loaded = set(python(code, check=True).stdout.split())
    assert "argparse" in loaded
    assert not loaded & {"numpy", "numba", "myhdl", "cocotb", "dask", "jinja2", "filelock", "tqdm"}


def test_the_version(cli, capsys):
    with pytest.raises(SystemExit, match="0"):
        cli("--version")
    assert capsys.readouterr().out == f"spinal {version('spinal-codes')}\n"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("swep", "did you mean sweep?"),
        ("bound --channel awgn:1 --confg wide", "did you mean --config?"),
        ("bound --channel awgn:1 --conf wide", "unknown argument '--conf'"),
        ("encode in.bin", "required: --to, --passes"),
        ("encode in.bin --to a.f32 --passes 0", "--passes: must be at least 1"),
        ("encode in.bin --to a.f32 --passes two", "--passes: invalid integer value: 'two'"),
        ("decode a.f32 --to out --engine spice", "invalid choice: 'spice'"),
    ],
)
def test_a_bad_command_line_gets_one_line(refused, command, cause):
    assert cause in refused(*command.split())


def test_a_negative_value_with_a_unit_is_not_a_flag():
    assert parse(["decode", "a.f32", "--to", "out", "--snr", "-5dB"]).snr == "-5dB"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("encode in.bin --to a.f32 --passes 1 --set block_bytes=1025", "1 to 1024"),
        ("send in.bin --to out --channel awgn:9 --set beam=65537", "1 to 65536"),
        ("send in.bin --to out --channel awgn:9 --set max_passes=1025", "1 to 1024"),
        ("send in.bin --to out --channel awgn:9 --set beam=65 --engine verilator", "beam"),
        ("export --out cores --set k=7", "k"),
        ("regress --set beam=65", "beam"),
        ("sweep --channel awgn:0:50:0.001", "limit"),
        ("sweep --channel awgn:0 --blocks 1000000000000", "blocks"),
    ],
)
def test_limits_are_refused_before_any_output(refused, command, cause):
    Path("in.bin").write_bytes(b"data")
    assert cause in refused(*command.split())
    assert [path.name for path in Path().rglob("*") if path.is_file()] == ["in.bin"]


@pytest.mark.parametrize("victim", ["in.bin", "mine.toml", "trace.csv"])
def test_send_overwrites_none_of_its_inputs(refused, victim):
    texts = {"in.bin": "data", "mine.toml": "beam = 8\n", "trace.csv": "10\n"}
    for name, text in texts.items():
        Path(name).write_text(text)
    refused("send", "in.bin", "--to", victim, "--config=mine.toml", "--channel=trace:trace.csv")
    assert Path(victim).read_text() == texts[victim]


def test_json_has_standard_output_to_itself(capfd, monkeypatch):
    def run(args):
        print("a library's chatter")
        subprocess.run(["echo", "a child's chatter"], check=True)
        return Report({"fine": True}, "text")

    monkeypatch.setattr(doctor, "run", run)
    assert import_module("spinal_cli.main").main(["doctor", "--json"]) == 0
    out, err = capfd.readouterr()
    assert (json.loads(out), err.count("chatter")) == ({"fine": True}, 2)


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run([*SPINAL, "doctor"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (0, b"")


def test_a_full_disk_keeps_the_old_output(cli):
    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    Path("in.bin").write_bytes(bytes(10_000))
    words = ["encode", "in.bin", "--to", "a.sigmf-meta", "--passes"]
    cli(*words, 1)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    ran = subprocess.run([*SPINAL, *words, "4"], preexec_fn=fill_up, capture_output=True, text=True)
    assert (ran.returncode, ran.stderr.count("\n")) == (2, 1)
    assert "cannot write a.sigmf-" in ran.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_output_and_no_simulator(tmp_path, ctrl_c, number):
    (tmp_path / "in.bin").write_bytes(bytes(10**6))
    words = ["send", "in.bin", "--to", "out", "--channel", "awgn:10", "--engine", "icarus", *TINY]
    with psutil.Popen(
        [*SPINAL, *words],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            simulators = wait_for_simulators(process)
        finally:
            process.send_signal(number)
        err = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in err) == (128 + number, False)
    assert not [each for each in simulators if each.is_running()]
    assert os.listdir(tmp_path) == ["in.bin"]


def wait_for_simulators(process):
    for _ in range(3000):
        assert process.poll() is None, process.stderr.read()
        try:
            found = [child for child in process.children() if child.name() == "vvp"]
        except psutil.NoSuchProcess:
            found = []
        if len(found) == 2:
            return found
        time.sleep(0.1)
    raise AssertionError("the simulators did not start")


@pytest.mark.parametrize(
    ("command", "extra"),
    [
        ("export --out cores", None),
        ("send in.bin --to out --channel awgn:10", None),
        ("encode in.bin --to a.npy --passes 2", None),
        ("encode in.bin --to a.sigmf-meta --passes 2", "sigmf"),
        ("regress", "verif"),
        ("sweep --channel awgn:5 --blocks 2 --out results", "sweep"),
        ("mutate", "synth"),
    ],
)
def test_without_the_extras(tmp_path, command, extra):
    hidden = [module.partition(".")[0] for modules in EXTRAS.values() for module in modules]
    if extra == "synth":
        hidden.remove("verilator")
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({[*hidden, 'scipy', 'cocotb_tools']}));"
        "from spinal_cli.main import main; sys.exit(main())"
    )
    (tmp_path / "in.bin").write_bytes(b"data")
    ran = python(code, *command.split(), *TINY, cwd=tmp_path)
    assert ran.returncode == (2 if extra else 0), ran.stderr
    assert not extra or f'pip install ".[{extra}]"' in ran.stderr


def test_the_doctor_finds_tools_and_says_how_to_get_the_missing(cli, tmp_path):
    found = {tool["name"]: tool for tool in cli("doctor", "--json").data["tools"]}
    assert [name for name, tool in found.items() if tool["remedy"] or not tool["version"]] == []
    bare = {**os.environ, "PATH": str(tmp_path)}
    ran = subprocess.run([*SPINAL, "doctor"], env=bare, capture_output=True, text=True, check=True)
    for package in "iverilog", "g++", "opensta":
        assert f"sudo apt-get install {package}" in ran.stdout
