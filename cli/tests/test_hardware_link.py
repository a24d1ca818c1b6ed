"""`spinal send --link hardware`, and the link cores in the export."""

import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from spinal_golden.code.config import PRESETS
from spinal_rtl.link_ports import COUNTERS, LINK_CORES, SETTINGS
from spinal_verif.tools.simulators import find_simulator

STABILITY = (Path(__file__).parents[2] / "docs" / "stability.md").read_text()
DATA = random.Random(1).randbytes(301)
SEND = "send", "in", "--to", "out", "--config", "link.toml"
HARDWARE = *SEND, "--engine", "verilator", "--link", "hardware"


@pytest.fixture(autouse=True)
def files(cli):
    Path("in").write_bytes(DATA)
    shutil.copy(Path(__file__).parents[2] / "ci" / "link.toml", "link.toml")


@pytest.mark.parametrize(("loss", "size"), [("0", 301), ("10%", 100), ("0.7", 7)])
def test_a_file_arrives_whatever_the_control_path_loses(cli, loss, size):
    Path("in").write_bytes(DATA[:size])
    spoiled = "--control-loss", loss, "--control-delay", 100
    ran = cli(*HARDWARE, "--channel", "awgn:15", *spoiled, "--json")
    assert (ran.status, Path("out").read_bytes()) == (0, DATA[:size])
    assert set(ran.data) == set(cli(*SEND, "--channel", "awgn:15", "--json").data)
    assert ran.data["bits_per_symbol"] == 8 * size / ran.data["symbols"]


def test_more_attempts_buy_rate(cli):
    Path("in").write_bytes(2 * DATA)
    few, many = (
        cli(*HARDWARE, "--channel", "awgn:12", "--attempts", mean, "--json").data
        for mean in (1.25, 4)
    )
    assert many["attempts"] > 1.5 * few["attempts"] and many["fraction"] > few["fraction"]


@pytest.mark.parametrize("dead", [("bec:1",), ("awgn:20", "--control-loss", 1)])
def test_a_dead_channel_writes_nothing(cli, dead):
    ran = cli(*HARDWARE, "--channel", *dead, "--json")
    assert (ran.status, ran.data["failed_block"], Path("out").exists()) == (1, 0, False)


def test_flags_that_would_be_ignored_are_refused(refused):
    channel = "--channel", "awgn:10"
    assert "need --link hardware" in refused(*SEND, *channel, "--control-loss", 0)
    assert "needs a simulator" in refused(*SEND, *channel, "--link", "hardware")
    assert "size their own bursts" in refused(*HARDWARE, *channel, "--feedback-delay", 2)
    assert "from 0 to 1" in refused(*HARDWARE, *channel, "--control-loss", 1.5)
    assert "1 to 16 attempts" in refused(*HARDWARE, *channel, "--attempts", 20)
    assert "need a CRC" in refused("regress", "--link", "--config", "paper")
    assert "need a CRC" in refused(
        *["synth", "--config", "paper", "--target", "ecp5", "--core", "sender"]
    )


def test_the_exports_testbench_passes_beside_the_codecs_and_can_fail(rtl):
    def run():
        cores = [f"spinal_{core}.v" for core in ("encoder", "decoder", *LINK_CORES, "link_tb")]
        subprocess.run(["iverilog", "-Wall", "-s", "spinal_link_tb", *cores], cwd=rtl, check=True)
        flags = "+packets=2", "+snr=30"
        return subprocess.run(["vvp", "-n", "a.out", *flags], cwd=rtl, capture_output=True)

    assert b"PASS: 2 packets, 4 bytes" in run().stdout
    receiver = rtl / "spinal_receiver.v"
    receiver.write_text(re.sub(r"is_cut <= [^;]*;", "is_cut <= 1;", receiver.read_text()))
    failed = run()
    assert failed.returncode and b"FAIL" in failed.stdout


def test_the_datasheets_wiring_has_the_right_ports_and_widths(rtl):
    example = (rtl / "datasheet.md").read_text().split("```verilog\nmodule my_link")[1]
    (rtl / "my_link.v").write_text("module my_link" + example.partition("```")[0])
    command = ["iverilog", "-Wall", "-Wno-timescale", "spinal_sender.v", "spinal_receiver.v"]
    ran = subprocess.run([*command, "my_link.v"], cwd=rtl, capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")


@pytest.mark.parametrize("core", LINK_CORES)
def test_a_link_core_lints_alone_and_has_the_ports_of_its_pages(original, core):
    verilator, text = find_simulator("verilator"), (original / f"spinal_{core}.v").read_text()
    command = [verilator.program, "--lint-only", "-Wall", f"spinal_{core}.v"]
    subprocess.run(command, cwd=original, env=verilator.environment, check=True)
    header = re.search(rf"^module spinal_{core} \((.*?)\);", text, re.M | re.S)[1]
    datasheet = (original / "datasheet.md").read_text()
    section = datasheet.partition(f"\n## spinal_{core}\n")[2].partition("\n## ")[0]
    for high, name in re.findall(r"(?:\[(\d+):0\] )?(\w+),?$", header, re.M):
        if name not in ("aclk", "aresetn"):
            assert re.search(rf"\| `{name}` \| \w+ \| {int(high or 0) + 1} \|", section), name


@pytest.mark.parametrize("core", LINK_CORES)
def test_the_stable_ports_are_listed(core):
    def listed(words):
        return " ".join(f"`{word}`" for word in words)

    for name, stream in LINK_CORES[core](PRESETS["fast"]).items():
        cells = [listed(f"{signal}:{width}" for signal, width in stream.payload.items())]
        for layout in stream.data, stream.user:
            cells.append(
                listed(f"{one.name}:{one.width}" for one in layout.fields) if layout else ""
            )
        assert f"| {core} {name} | {' | '.join(cells)} |" in STABILITY
    others = [*(f"{one.name}:{one.width}" for one in SETTINGS[core]), "idle:1"]
    others += [f"count_{name}:32" for name in COUNTERS[core]]
    assert f"| {core} | {listed(others)} |" in STABILITY


def test_an_export_without_a_crc_takes_the_link_cores_away(cli, tiny, rtl):
    (rtl / "spinal_link_tb.v").write_text("// edited\n")
    assert cli("export", *tiny, "--set", "crc=0", "--out", rtl).status == 0
    assert not list(rtl.glob("*_sender.v")) and (rtl / "spinal_link_tb.v").exists()
    assert "link" not in (rtl / "spinal.core").read_text()
