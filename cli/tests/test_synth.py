"""The preset `small` through the flows, within its budget, and its netlist under the regression.

A test of a flow alone runs on a stand-in for the core, and at sign-off on a real one too.
"""

import re
from pathlib import Path

import pytest

from spinal_flow.synth import fpga
from spinal_flow.synth.kit import default_library
from spinal_golden.code.config import PRESETS
from spinal_golden.support.errors import SpinalError
from spinal_rtl.export import verilog

# On an iCE40 HX8K, which has 7,680 logic cells and 32 block RAMs.
BUDGET = {"encoder": {"luts": 3200, "block_rams": 7}, "decoder": {"luts": 6100, "block_rams": 29}}
ECP5_BLOCK_RAMS = {"encoder": 1, "decoder": 6}
GATE_TESTS = {"encoder": "encoder_replace", "decoder": "decoder_delivered"}
EACH_CORE = ["encoder", pytest.param("decoder", marks=pytest.mark.signoff)]
NETLIST = Path("build/synth/netlist")


@pytest.fixture(params=["stand-in", pytest.param("real", marks=pytest.mark.signoff)])
def design(request, stand_in):
    """As `stand_in`, but at sign-off it leaves the real cores in place."""
    return stand_in if request.param == "stand-in" else lambda **_: None


def assert_modules_add_up(found, *keys):
    for key in keys:
        assert sum(module[key] for module in found["modules"]) == pytest.approx(found[key]), key


def regress_gates(cli, core):
    """Run one test on the netlist of a core of `small`, beside the other core's RTL."""
    (other,) = BUDGET.keys() - {core}
    (NETLIST / f"spinal_{other}.v").write_text(verilog(PRESETS["small"], other))
    test = "--test", GATE_TESTS[core], "--blocks", 1
    return cli("regress", "--rtl", NETLIST, "--sim", "icarus", *test)


@pytest.mark.parametrize("core", EACH_CORE)
def test_small_routes_within_its_budget_and_its_netlist_works_from_all_x(cli, core):
    ran = cli("synth", "--config", "small", "--target", "ice40", "--core", core, "--json")
    assert ran.status == 0, ran.out
    found = ran.data[core]
    assert found["luts"] <= BUDGET[core]["luts"]
    assert found["block_rams"] == BUDGET[core]["block_rams"]
    assert found["mbit_per_s"] == pytest.approx(
        found["fmax_mhz"] * found["bits_per_clock"], abs=0.05
    )
    assert (gates := regress_gates(cli, core)).status == 0, gates.out + gates.err


@pytest.mark.signoff
def test_smalls_encoder_outruns_its_decoder(cli):
    found = cli("synth", "--config", "small", "--target", "ice40", "--json").data
    assert found["encoder"]["mbit_per_s"] > found["decoder"]["mbit_per_s"]


@pytest.mark.parametrize("core", EACH_CORE)
def test_the_ecp5_netlist_works_with_the_output_registers_of_its_rams(cli, core):
    words = "--config", "small", "--target", "ecp5", "--core", core, "--no-route", "--json"
    found = cli("synth", *words).data[core]
    assert found["block_rams"] == ECP5_BLOCK_RAMS[core]
    assert_modules_add_up(found, "luts", "ffs", "block_rams")
    assert (gates := regress_gates(cli, core)).status == 0, gates.out + gates.err
    netlist = NETLIST / f"spinal_{core}.v"
    netlist.write_text(netlist.read_text().replace('("OUTREG")', '("NOREG")'))
    assert regress_gates(cli, core).status == 1


def test_a_latch_stops_the_flow(monkeypatch):
    text = fpga.verilog(PRESETS["small"], "encoder")
    latched, found = re.subn(r"always @\(posedge clk\) begin +// walk", "always @* begin", text)
    assert found == 1
    monkeypatch.setattr(fpga, "verilog", lambda *_: latched)
    with pytest.raises(SpinalError, match="dlatch"):
        fpga.map_core(PRESETS["small"], "encoder", "ice40")


def test_a_design_that_does_not_fit_says_so(cli, tiny, design):
    design()
    large = "--set", "block_bytes=512", "--core", "encoder"
    ran = cli("synth", *tiny, *large, "--target", "ice40")
    assert ran.status == 1
    assert "the encoder does not fit the iCE40HX8K: it needs" in ran.out


@pytest.mark.parametrize(
    ("target", "given", "absent"),
    [
        ("ecp5", {"luts", "fmax_mhz", "mbit_per_s", "critical_path"}, "cell_area"),
        ("xilinx", {"luts", "block_rams"}, "fmax_mhz"),
    ],
)
def test_an_fpga_target_gives_its_figures(cli, tiny, design, target, given, absent):
    design(least_words=512)
    found = cli("synth", *tiny, "--target", target, "--core", "encoder", "--json").data["encoder"]
    assert given <= found.keys() and absent not in found
    assert found["luts"] > 300 < found["ffs"]
    # After routing, the whole has the harness in it too.
    assert 0.8 < sum(module["luts"] for module in found["modules"]) / found["luts"] <= 1


def test_asic_takes_a_users_library_and_counts_the_memories_apart(cli, tiny, design):
    design()
    words = "synth", *tiny, "--target", "asic", "--core", "encoder", "--liberty"
    found = cli(*words, default_library(), "--json").data["encoder"]
    netlist = Path("build/synth/encoder/netlist.v").read_text()
    assert found["cell_area"] > found["ffs"] == netlist.count("  DFFPOSX1 ")
    assert found["memory_bits"] > 0 and re.search(r"input .*\.RD_DATA", netlist)
    assert "macro_area" not in found and "regfile.RD_DATA" not in netlist
    assert found["fmax_mhz"] == pytest.approx(1000 / found["critical_path"]["ns"], abs=0.1)
    Path("notes.lib").write_text("no cells here")
    ran = cli(*words, "notes.lib")
    assert ran.status == 2 and "not a Liberty file" in ran.err


def test_asic_times_the_core_through_its_macros(cli, tiny, design, macro_flags):
    design()
    words = "synth", *tiny, "--target", "asic", "--core", "encoder", *macro_flags
    found = cli(*words, "--json").data["encoder"]
    netlist = Path("build/synth/encoder/netlist.v").read_text()
    narrow, wide = (netlist.count(f"  RM_IHPSG13_2P_64x{bits}_c2 ") for bits in (22, 32))
    assert narrow and wide and found["macro_area"] == 2200 * narrow + 3200 * wide
    assert 20 < found["critical_path"]["ns"] < 25  # a read of these macros takes 20 ns
    assert_modules_add_up(found, "cell_area", "macro_area", "ffs")
    holders = [module["name"] for module in found["modules"] if module["macro_area"]]
    assert holders == ["spinal_encoder_ram"]
    text = cli(*words).out
    assert re.search(r"wire-load model +none\n.*pins that miss hold +\d", text)
    assert "macro area" in text and all(module["name"] in text for module in found["modules"])


def test_a_macro_with_no_liberty_file_is_named(cli, tiny, stand_in, macro_flags):
    stand_in()
    ran = cli("synth", *tiny, "--target", "asic", "--core", "encoder", *macro_flags[-2:])
    assert ran.status == 2 and re.search(r"uses RM_IHP\w+, which no --liberty file", ran.err)
    assert not Path("build").exists()


@pytest.mark.parametrize("flag", ["--liberty", "--rams"])
def test_the_asic_flags_are_refused_for_an_fpga(refused, flag):
    assert f"{flag} is for --target asic" in refused("synth", "--target", "ecp5", flag, "a")
