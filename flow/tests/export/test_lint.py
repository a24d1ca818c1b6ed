"""Every preset's Verilog is clean in every tool, with no waiver but the one for its file's name."""

import re

import pytest

from spinal_golden.code.config import PRESETS
from spinal_rtl.export import verilog
from spinal_rtl.link_ports import LINK_CORES
from spinal_rtl.ports import CORES
from spinal_verif.tools.yosys import yosys

BAD = """module spinal_encoder(input a, input b, output reg y, output reg z, output w);
// verilator lint_off WIDTH
initial z = 0;
always @* if (a) y = b;
assign w = undeclared_a;
and (undeclared_a, a, y);
endmodule
"""
# Only the tests of these two can be skipped, where they cannot be had.
OLDER_VERILATORS = "pypi", "debian"


@pytest.fixture
def says(shell, tmp_path):
    """Returns what one command has to say against a module."""

    def lint(text, module, command="verilator --lint-only -Wall", verilator="ours"):
        (tmp_path / f"{module}.v").write_text(text)
        result = shell(f"{command} {module}.v", tmp_path, verilator)
        said = re.sub(r"(?m)^- .*\n", "", result.stdout)  # less a later release's statistics
        return said or result.returncode

    return lint


@pytest.fixture
def complaints(says, slang, tmp_path):
    """Returns what each tool of `make setup` has to say against a module."""

    def lint(text, module):
        found = {
            "initial": re.findall(r"^\s*(?:initial\b|reg [^;]*=).*", text, re.MULTILINE),
            "waivers": re.findall(r"lint_off +(?!DECLFILENAME).*", text),
            "slang": slang(text),
            "icarus": says(text, module, "iverilog -Wall -g2001 -t null"),
            "verilator": says(text, module),
        }
        script = f"read_verilog {module}.v; hierarchy -check -top {module}; proc; check; stat"
        yosys(f"logger -nowarn list.of.registers\n{script}", tmp_path)
        log = (tmp_path / "yosys.log").read_text()
        found["yosys"] = "".join(re.findall(r"Warning: .*|\$a?dlatch.*", log))
        assert "Found and reported" in log
        return {tool: said for tool, said in found.items() if said}

    return lint


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_is_clean(complaints, preset, core):
    assert not complaints(verilog(PRESETS[preset], core), f"spinal_{core}")


def test_each_tool_objects_to_a_bad_module(complaints):
    found = complaints(BAD, "spinal_encoder")
    assert set(found) == {"initial", "waivers", "slang", "icarus", "verilator", "yosys"}
    assert "dlatch" in found["yosys"]


@pytest.mark.parametrize("verilator", OLDER_VERILATORS)
def test_an_older_verilator_passes_each_kind_of_core(says, tiny_config, stack_config, verilator):
    assert "%Warning" in says(BAD, "spinal_encoder", verilator=verilator)
    for config in tiny_config, stack_config:
        for core in CORES | LINK_CORES:
            assert not says(verilog(config, core), f"spinal_{core}", verilator=verilator)


@pytest.mark.signoff
@pytest.mark.parametrize("verilator", OLDER_VERILATORS)
@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize("preset", PRESETS)
def test_an_older_verilator_passes_a_preset(says, preset, core, verilator):
    assert not says(verilog(PRESETS[preset], core), f"spinal_{core}", verilator=verilator)
