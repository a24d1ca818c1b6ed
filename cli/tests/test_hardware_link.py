"""`spinal send --link hardware`, and the link cores in the export."""

import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from spinal_golden.code.config import PRESETS
from spinal_rtl.link_ports import LINK_CORES, SETTINGS, counters_of, plain_outputs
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
    added = set(ran.data) - set(cli(*SEND, "--channel", "awgn:15", "--json").data)
    row = next(line for line in STABILITY.splitlines() if "| `send --link hardware` |" in line)
    assert added == set(re.findall(r"`(\w+)`", row))
    assert ran.data["bits_per_symbol"] == 8 * size / ran.data["symbols"]


def test_groups_count_their_control_bits_clocks_and_latency(cli):
    groups = "--config", Path(__file__).parents[2] / "ci" / "groups.toml", "--packet-bytes", 40
    near, far = (
        cli(*HARDWARE, *groups, "--channel", "awgn:15", "--control-delay", delay, "--json").data
        for delay in (0, 5000)
    )
    assert Path("out").read_bytes() == DATA
    bits = 8 * len(DATA)
    spent = bits / near["fraction"] + 2 * near["control_bits"]
    assert near["control_bits"] > 0 and near["net_fraction"] == pytest.approx(bits / spent)
    assert near["bits_per_clock"] == pytest.approx(bits / near["clocks"])
    assert near["latency_median_clocks"] <= near["latency_p99_clocks"] <= near["clocks"]
    assert far["latency_median_clocks"] > near["latency_median_clocks"] + 5000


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
    receiver.write_text(re.sub(r"read_cut <= [^;]*;", "read_cut <= 1;", receiver.read_text()))
    failed = run()
    assert failed.returncode and b"FAIL" in failed.stdout


def test_a_receiver_on_a_slow_clock_is_not_starved_by_polls(rtl):
    """The receiver gets one clock edge in seven, and the sender polls as often as it can."""
    slow_clock = """
      integer phase = 0;
      always @(negedge aclk) phase <= (phase + 1) % 7;
      wire moves = phase == 0 || !aresetn, slow_clock = aclk && moves;
    """
    bench = (rtl / "spinal_link_tb.v").read_text()
    for right, slowed in (
        ("  spinal_sender sender (", f"{slow_clock}spinal_sender sender ("),
        ("receiver (\n    .aclk(aclk)", "receiver (.aclk(slow_clock)"),
        (".timeout(TIMEOUT[23:0])", ".timeout(24'd0)"),
        (".m_axis_air_tready(air_ready)", ".m_axis_air_tready(air_ready && moves)"),
        (
            ".s_axis_feedback_tvalid(feedback_valid",
            ".s_axis_feedback_tvalid(moves && feedback_valid",
        ),
        ("if (out_valid !== 1'b0)", "if (out_valid && moves)"),
        ("waited / TIMEOUT > 1000", "waited > 50000"),
    ):
        assert right in bench
        bench = bench.replace(right, slowed)
    (rtl / "slow.v").write_text(bench)
    subprocess.run(
        ["iverilog", "spinal_sender.v", "spinal_receiver.v", "slow.v"], cwd=rtl, check=True
    )
    ran = subprocess.run(
        ["vvp", "-n", "a.out", "+packets=2", "+snr=30"], cwd=rtl, capture_output=True
    )
    assert b"PASS: 2 packets" in ran.stdout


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
    others += [f"count_{name}:32" for name in counters_of(PRESETS["fast"], core)]
    assert f"| {core} | {listed(others)} |" in STABILITY


@pytest.mark.parametrize("core", LINK_CORES)
def test_only_groups_add_outputs_and_those_are_listed(core):
    without, grouped = (plain_outputs(PRESETS[name], core) for name in ("fast", "link"))
    added = " ".join(f"`{name}:{width}`" for name, width in grouped.items() if name not in without)
    assert f"| the {core}'s outputs | {added} |" in STABILITY


def test_an_export_without_a_crc_takes_the_link_cores_away(cli, tiny, rtl):
    (rtl / "spinal_link_tb.v").write_text("// edited\n")
    assert cli("export", *tiny, "--set", "crc=0", "--out", rtl).status == 0
    assert not list(rtl.glob("*_sender.v")) and (rtl / "spinal_link_tb.v").exists()
    assert "link" not in (rtl / "spinal.core").read_text()
