"""The public names, flags, JSON keys and ports are exactly those that docs/stability.md lists."""

import re
from importlib import import_module
from pathlib import Path

import pytest

from spinal_cli.parser import command_names
from spinal_golden.code.config import KEYS, PRESETS
from spinal_golden.code.outcome import Outcome, Refusal
from spinal_rtl.export import verilog
from spinal_rtl.ports import CORES
from spinal_verif.mutation import score

PAGE = (Path(__file__).parents[2] / "docs" / "stability.md").read_text()
JSON_SECTION = PAGE.partition("## JSON keys")[2].partition("\n## ")[0]
# The first cell names a row. Each other cell is the list of its words in code type.
ROWS = {
    cells[1].strip(" `"): [re.findall(r"`(.+?)`", cell) for cell in cells[2:-1]]
    for line in PAGE.replace(JSON_SECTION, "").splitlines()
    if len(cells := line.split("|")) > 3
}
SENT = "encode config.toml --to a.sigmf --passes 4"
RUNS = {
    "bench": ["bench golden", "bench rtl TINY --blocks 5 --channel awgn:10"],
    "bound": ["bound --channel awgn:10"],
    "channel": ["channel a.sigmf --to b.sigmf --channel awgn:20"],
    "decode": ["decode a.sigmf --to b"],
    "doctor": ["doctor"],
    "encode": [SENT],
    "export": ["export TINY --out b"],
    "formal": ["formal --proof merge-1"],
    "merge": [
        "regress TINY --coverage --test closed_loop --out a",
        "regress --rtl . --sim icarus --test encoder_lengths --out b",
        "merge a",
        "merge b",
    ],
    "mutate": ["mutate TINY --mutants 3 --seeds 1"],
    "regress": [
        "regress --list",
        "regress TINY --coverage --test closed_loop",
        "regress --rtl . --sim icarus --test encoder_lengths",
    ],
    "send": ["send config.toml --to b --channel awgn:10"],
    "soak": ["soak TINY --blocks 2 --channel awgn:10"],
    "sweep": ["sweep --channel awgn:10 --blocks 2"],
    "synth": [
        "synth TINY --target ice40",
        "synth TINY --target asic --core encoder MACROS",
        "synth TINY --target ice40 --core encoder --set block_bytes=512",
    ],
}

# The rows of a command's JSON keys, where they are not under its name alone.
KEY_ROWS = {
    "bench": ["bench golden", "bench rtl"],
    "merge": ["regress"],
    "regress": ["regress", "regress --list"],
}


def listed_keys(*commands):
    """Give the JSON keys in these commands' rows, and in the unnamed rows below them."""
    keys, command = set(), None
    for name, cell in re.findall(r"^\|(.*)\|(.*)\|$", JSON_SECTION, re.MULTILINE):
        command = name.strip(" `") or command
        if command in commands:
            keys |= set(re.findall(r"`(.+?)`", cell.rpartition(":")[2]))
    return keys


def keys_of(value):
    """Give the keys at every depth, but for configurations and the names of channels."""
    if isinstance(value, list):
        return set().union(*map(keys_of, value))
    if not isinstance(value, dict):
        return set()
    inner = [one for key, one in value.items() if key != "configs"]
    return {key for key in value if ":" not in key} | keys_of(inner)


@pytest.mark.parametrize("name", command_names())
def test_flags(name, cli, capsys):
    with pytest.raises(SystemExit):
        cli(name, "--help")
    usage = capsys.readouterr().out.partition("\n\n")[0]
    listed = [] if name == "doctor" else ROWS[name][0]
    assert set(re.findall(r"--[\w-]+", usage)) == {*listed, "--json"}


@pytest.mark.parametrize("name", command_names())
def test_json_keys(name, cli, tiny, macro_flags, rtl, monkeypatch, stand_in):
    stand_in()
    monkeypatch.setattr(score, "draw_mutants", lambda *_, **__: None)
    monkeypatch.setattr(score, "score_core", lambda *_: score.CoreScore(1, [], []))
    monkeypatch.chdir(rtl)
    encoder = rtl / "spinal_encoder.v"
    encoder.write_text(encoder.read_text().replace("^(", "|("))  # so that there is a failure
    assert cli(*SENT.split()).status == 0
    short = {"TINY": tiny, "MACROS": macro_flags}
    lines = [[one for word in run.split() for one in short.get(word, [word])] for run in RUNS[name]]
    runs = [cli(*line, "--json") for line in lines]
    listed = listed_keys(*KEY_ROWS.get(name, [name]))
    assert keys_of([ran.data for ran in runs if name != "merge" or "merged" in ran.out]) == listed


@pytest.mark.parametrize(
    "module",
    ["spinal_golden", "spinal_verif.diagnosis", "spinal_verif.env", "spinal_verif.stimulus"],
)
def test_python_names(module):
    assert ROWS[module] == [import_module(module).__all__]


def test_configuration_keys_presets_and_codes():
    assert (ROWS["keys"], ROWS["presets"]) == ([list(KEYS)], [list(PRESETS)])
    for row, codes in ("outcomes", Outcome), ("refusals", Refusal):
        assert ROWS[row] == [[f"{code.name.lower()}={code.value}" for code in codes]]


@pytest.mark.parametrize("core", CORES)
def test_ports_and_fields(core):
    listed = {("input", "aclk", 1), ("input", "aresetn", 1)}
    for name, stream in CORES[core](PRESETS["fast"]).items():
        signals, *layouts = ROWS[f"{core} {name}"]
        along, back = ("input", "output") if name.startswith("s_") else ("output", "input")
        listed |= {(along, f"{name}_tvalid", 1), (back, f"{name}_tready", 1)}
        for signal, width in (one.split(":") for one in signals):
            listed.add((along, f"{name}_{signal}", int(width)))
        for layout, fields in zip((stream.data, stream.user), layouts, strict=True):
            assert fields == [
                f"{one.name}:{one.width}" for one in (layout.fields if layout else ())
            ]
    top = verilog(PRESETS["fast"], core).partition(f"module spinal_{core} (")[2].partition(");")[0]
    ports = re.findall(r"(input|output) +(?:wire|reg) +(?:\[(\d+):0\] )?(\w+)", top)
    assert {(way, name, int(high or 0) + 1) for way, high, name in ports} == listed


@pytest.mark.parametrize("command", ["export", "sweep"])
def test_the_help_names_every_preset(command, cli, capsys):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    listed = re.search(r"fast \(default\).*?TOML", capsys.readouterr().out, re.DOTALL)[0]
    assert set(PRESETS) <= set(re.findall(r"\w+", listed))
