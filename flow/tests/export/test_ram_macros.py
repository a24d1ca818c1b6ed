"""A define and one file replace every RAM, and the untouched export still passes its testbench."""

from pathlib import Path

import pytest
from jinja2 import Template

from spinal_golden.support.process import run
from spinal_rtl.ports import CORES

HERE = Path(__file__).parent
PESSIMISTIC = (HERE / "verilog" / "pessimistic_ram.v").read_text()
IHP_RAM = (HERE.parents[2] / "examples" / "ihp_sg13g2_ram.v").read_text()
IHP_SIZES = [(64, 22), (64, 32), (1024, 16), (1024, 32)]
IHP_SIZES += [(words, bits) for words in (256, 512) for bits in (8, 16, 32)]
IHP_MACROS = Template((HERE / "verilog" / "ihp_sram.v.j2").read_text()).render(sizes=IHP_SIZES)


@pytest.fixture
def replay(exported, tmp_path):
    """Runs a core's testbench as the datasheet says, on the RAMs of some Verilog."""

    def call(core, rams):
        (tmp_path / "rams.v").write_text(rams)
        files = tmp_path / "rams.v", f"spinal_{core}.v", f"spinal_{core}_tb.v"
        options = "-DSPINAL_USER_RAM", "-s", f"spinal_{core}_tb", "-o", tmp_path / "tb.vvp"
        run(["iverilog", *options, *files], cwd=exported, check=True)
        return run(["vvp", "-n", tmp_path / "tb.vvp"], cwd=exported)

    return call


@pytest.mark.parametrize("rams", [PESSIMISTIC, IHP_RAM + IHP_MACROS], ids=["pessimistic", "ihp"])
@pytest.mark.parametrize("core", CORES)
def test_a_core_passes_on_other_rams(replay, core, rams):
    result = replay(core, rams)
    assert (result.returncode, result.stdout.count("PASS")) == (0, 1), result.stdout


@pytest.mark.parametrize(
    ("right", "wrong"), [("else if (read_enable !== 0)", "else"), ("? late_word", "? word")]
)
def test_a_ram_that_breaks_the_contract_fails(replay, right, wrong):
    result = replay("encoder", PESSIMISTIC.replace(right, wrong))
    assert result.returncode and "FAIL" in result.stdout


@pytest.mark.parametrize("output_register", [0, 1])
@pytest.mark.parametrize(
    "shape", [(1, 1), (64, 54), (65, 8), (256, 44), (257, 40), (512, 16), (2500, 39)], ids=str
)
def test_the_ihp_file_keeps_the_contract_on_every_macro(keeps_contract, shape, output_register):
    assert keeps_contract(IHP_RAM + IHP_MACROS, *shape, output_register)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (".B_DLY(1'b1)", ".B_DLY(1'b0)"),
        (".A_BIST_EN(1'b0)", ".A_BIST_EN(1'b1)"),
        (".A_BM(~NO_BITS)", ".A_BM(NO_BITS)"),
        ("&& !clash ", ""),
        ("if (read_enable) asked", "asked"),
    ],
)
def test_a_miswired_macro_breaks_it(keeps_contract, right, wrong):
    assert not keeps_contract(IHP_RAM.replace(right, wrong) + IHP_MACROS, 2500, 13, 0)


def test_the_ihp_file_compiles_in_slang_with_no_default_net_type(slang, exported):
    core = (exported / "spinal_decoder.v").read_text()
    assert not slang("`default_nettype none\n`define SPINAL_USER_RAM", core, IHP_RAM, IHP_MACROS)


def test_the_ihp_file_and_the_manual_name_the_define_that_the_kits_models_need():
    manual = (HERE.parents[2] / "docs" / "integration.md").read_text()
    assert "define FUNCTIONAL" in IHP_RAM and "-DFUNCTIONAL" in manual
