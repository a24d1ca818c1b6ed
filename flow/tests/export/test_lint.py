"""Every preset's Verilog is clean under three tools."""

import re

import pytest

from spinal_golden.code.config import PRESETS
from spinal_golden.support.process import run
from spinal_rtl.export import verilog
from spinal_rtl.ports import CORES
from spinal_verif.tools.render import render
from spinal_verif.tools.simulators import find_simulator
from spinal_verif.tools.yosys import yosys


def complaints(text, module, folder):
    """Give what each tool has to say against a module."""
    (folder / f"{module}.v").write_text(text)
    (folder / "waivers.vlt").write_text(render("spinal_flow.export", "export.vlt", prefix="spinal"))
    found = {"initial": "".join(re.findall(r"^\s*initial\b.*|^reg .*=.*", text, re.MULTILINE))}
    for name, flags in (
        ("icarus", ["-Wall", "-g2001", "-t", "null"]),
        ("verilator", ["--lint-only", "-Wall", "--quiet", "waivers.vlt"]),
    ):
        tool = find_simulator(name)
        result = run([tool.program, *flags, f"{module}.v"], cwd=folder, env=tool.environment)
        found[name] = result.stdout or result.returncode
    script = f"read_verilog {module}.v; proc; check; stat"
    yosys(f"logger -nowarn list.of.registers\n{script}", folder)
    log = (folder / "yosys.log").read_text()
    found["yosys"] = "".join(re.findall(r"Warning: .*|\$a?dlatch.*", log))
    assert "Found and reported" in log
    return {tool: said for tool, said in found.items() if said}


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_is_clean(preset, core, tmp_path):
    assert not complaints(verilog(PRESETS[preset], core), f"spinal_{core}", tmp_path)


def test_each_tool_objects_to_a_bad_module(tmp_path):
    text = """module spinal_encoder(input a, input b, output reg y, output reg z, output w);
initial z = 0;
always @* if (a) y = b;
assign w = undeclared_a;
and (undeclared_a, a, y);
endmodule
"""
    found = complaints(text, "spinal_encoder", tmp_path)
    assert set(found) == {"initial", "icarus", "verilator", "yosys"}
    assert "dlatch" in found["yosys"]
