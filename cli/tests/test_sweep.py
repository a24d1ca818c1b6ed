"""`spinal sweep` in one process: its figures, its files, its checkpoints and its limits."""

import csv
import json
from pathlib import Path

import pytest

from spinal_cli.main import main
from spinal_golden.sweep import run


@pytest.fixture
def sweep(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def points(words, *more):
        assert main(["sweep", "--workers", "1", "--json", *words.split(), *more]) == 0
        return json.loads(capsys.readouterr().out)["points"]

    return points


@pytest.fixture
def measured(monkeypatch):
    """Record the blocks of each task that runs. Tasks are small, and the `stop`th is cut short."""
    tasks, measure = [], run.measure

    def recording(task):
        if len(tasks) == recording.stop:
            raise KeyboardInterrupt
        tasks.append(task.blocks)
        return measure(task)

    recording.stop, recording.tasks = None, tasks
    monkeypatch.setattr(run, "measure", recording)
    monkeypatch.setattr(run, "_TASK_BLOCKS", 10)
    return recording


def test_the_files_agree_with_the_figures(sweep):
    points = sweep("--channel awgn:10,20 --vary beam=1,4 --set max_passes=4 --blocks 50 --out o")
    assert [(point["config"], point["level"]) for point in points] == [
        (f"fast beam={beam}", snr) for beam in (1, 4) for snr in (10, 20)
    ]
    assert json.loads(Path("o/sweep.json").read_text())["points"] == points
    assert points[0]["undecoded"] > 0
    rows = list(csv.DictReader(Path("o/sweep.csv").read_text().splitlines()))
    counts = list(csv.reader(Path("o/passes.csv").read_text().splitlines()))[1:]
    for point, row in zip(points, rows, strict=True):
        assert float(row["fraction"]) == point["fraction"]
        assert f"{point['fraction']:.3f}" in Path("o/sweep.txt").read_text()
        own = [(float(c[2]), int(c[3])) for c in counts if c[:2] == [row["config"], row["channel"]]]
        assert sum(blocks for _, blocks in own) == 50 - point["undecoded"]
        passes = sum(passes * blocks for passes, blocks in own) + 4 * point["undecoded"]
        assert point["passes_mean"] == pytest.approx(passes / 50)
        rate = 256 * (50 - point["undecoded"]) / (70 * passes)
        assert point["bits_per_symbol"] == pytest.approx(rate)
    assert Path("o/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_odd_names_stay_text_and_every_kind_of_channel_is_plotted(sweep):
    Path("=1+$_{é 漢$.toml").write_text("c = 1\nmax_passes = 8\n")
    Path("z.csv").write_text("1,0\n0.1,0.9\n")
    Path("t.csv").write_text("snr\n9\n")
    kinds = "bsc:0,0.5", "bec:1", "rayleigh:9", "dmc:z.csv", "trace:t.csv"
    flags = " ".join(f"--channel {kind}" for kind in kinds)
    points = sweep(f"{flags} --blocks 1 --out o --config", "=1+$_{é 漢$.toml")
    assert [point["fraction"] > 0 for point in points] == [True, False, False, True, True, True]
    assert {point["stderr"] for point in points} == {None}
    assert Path("o/sweep.csv").read_text().splitlines()[1].startswith("'=1+$_{é 漢$,bsc:0,")
    assert Path("o/sweep.png").exists()


def test_false_accepts_are_counted_and_earn_nothing(sweep):
    [point] = sweep("--config bsc --set crc=16 --set beam=64 --channel bsc:0.05 --blocks 100")
    assert point["false_accepts"] > 0
    assert point["bits_per_symbol"] * point["symbols"] == pytest.approx(
        256 * (100 - point["false_accepts"] - point["undecoded"])
    )


def test_the_size_of_a_task_changes_nothing(sweep, request):
    whole = sweep("--channel rayleigh:15 --blocks 45")
    tasks = request.getfixturevalue("measured").tasks
    assert sweep("--channel rayleigh:15 --blocks 45") == whole
    assert len(tasks) == 5


@pytest.mark.parametrize("policy", ["every", "adaptive"])
def test_an_interrupted_sweep_goes_on_where_it_stopped(sweep, measured, policy, monkeypatch):
    monkeypatch.setattr("spinal_golden.sweep.plot.plot_points", lambda *_: None)
    words = f"--channel rayleigh:15,20 --blocks 35 --policy {policy}"
    whole = sweep(words)
    measured.tasks.clear()
    measured.stop = 6
    assert main(["sweep", "--workers", "1", *words.split(), "--out", "o"]) == 130
    assert not Path("o/sweep.json").exists()
    measured.tasks.clear()
    assert sweep(f"{words} --out o") == whole
    assert measured.tasks == [range(20, 30), range(30, 35)]


def test_a_checkpoint_serves_only_its_own_sweep(sweep, measured, monkeypatch):
    monkeypatch.setattr("spinal_golden.sweep.plot.plot_points", lambda *_: None)
    Path("t.csv").write_text("snr\n20\n15\n")
    words = "--channel trace:t.csv --blocks 5 --out o"
    changes = ["", "--seed 2", "--set beam=2", "--arith float", "--stop genie", "--hold 1"]
    changes += ["--policy adaptive", "--feedback-delay 1", "--blocks 4"]
    for count, change in enumerate(changes, 1):
        assert sweep(f"{words} {change}") == sweep(f"{words} {change}")
        assert len(measured.tasks) == count
    Path("t.csv").write_text("snr\n20\n16\n")
    sweep(words)
    assert len(measured.tasks) == len(changes) + 1


@pytest.mark.parametrize(("old", "new"), [('"blocks": 3', '"blocks": 2'), ("}", "")])
def test_a_damaged_checkpoint_is_measured_again(sweep, caplog, monkeypatch, old, new):
    monkeypatch.setattr("spinal_golden.sweep.plot.plot_points", lambda *_: None)
    words = "--channel awgn:20 --blocks 3 --out o"
    clean = sweep(words)
    [path] = Path("o/checkpoints").iterdir()
    path.write_text(path.read_text().replace(old, new))
    assert sweep(words) == clean
    assert f"{path} is damaged" in caplog.text


def test_a_checkpoint_of_a_newer_format_is_refused(sweep, capsys, monkeypatch):
    monkeypatch.setattr("spinal_golden.sweep.plot.plot_points", lambda *_: None)
    words = "--channel awgn:20 --blocks 3 --out o"
    sweep(words)
    [path] = Path("o/checkpoints").iterdir()
    path.write_text(path.read_text().replace('"format": 1', '"format": 9'))
    assert main(["sweep", *words.split()]) == 2
    assert "newer" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--channel awgn:0,1 --blocks 50000001", "100,000,000 blocks"),
        ("--channel awgn:0:99:0.1 --vary beam=1,2", "1,000 points"),
        ("--channel awgn:0 --vary beem=1", "did you mean beam"),
        ("--channel awgn:0 --vary beam", "beam=4,16"),
        ("--channel awgn:0 --set crc=0", "--stop genie"),
        ("--channel awgn:0 --workers 2 --scheduler tcp://127.0.0.1:1", "not both"),
        ("--channel awgn:0 --workers 5000", "1 to 1024"),
        ("--channel trace:sweep.csv --out .", "is an input"),
        ("--channel awgn:0 --out sweep.csv", "not a folder"),
    ],
)
def test_bad_sweeps_are_refused_before_any_work(sweep, measured, capsys, words, cause):
    Path("sweep.csv").write_text("snr\n3\n")
    assert main(["sweep", *words.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not measured.tasks
