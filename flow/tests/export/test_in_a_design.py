"""What a team needs of the files in a design: a notice, any default net type, SDC, and scan."""

import json
import re
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import pytest

from spinal_flow.synth.netlist import block_ram_model
from spinal_golden.code.config import PRESETS
from spinal_golden.support.process import run
from spinal_rtl.export import verilog
from spinal_rtl.link_ports import LINK_CORES
from spinal_rtl.notice import config_digest
from spinal_rtl.ports import CORES
from spinal_verif.tools.yosys import yosys

DATA = {"config.toml", "code.json", "manifest.json", "datasheet.md", "encoder.hex", "decoder.hex"}
STRICT = "`default_nettype none\n"
IMPLICIT = "module after(input a); endmodule\n"
IHP_RAM = Path(__file__).parents[3] / "examples" / "ihp_sg13g2_ram.v"


def test_every_source_file_starts_with_its_licence_version_and_digest(exported, tiny_config):
    origin = f"spinal-codes {version('spinal-codes')}, configuration {config_digest(tiny_config)}"
    sources = [path for path in exported.iterdir() if path.name not in DATA]
    assert len(sources) >= 17
    for path in sources:
        text = path.read_text().removeprefix("CAPI=2:\n")
        mark = "#" if path.suffix in (".sdc", ".core") else "//"
        assert text.startswith(f"{mark} SPDX-License-Identifier: Apache-2.0\n{mark} {origin}\n")
        assert text.count("SPDX") == 1, path.name
    assert IHP_RAM.read_text().startswith("// SPDX-License-Identifier: Apache-2.0\n")


def test_the_digest_names_a_configuration():
    assert config_digest(PRESETS["fast"]) == "750beb779af832bd"
    assert config_digest(replace(PRESETS["fast"], contexts=3)) != config_digest(PRESETS["fast"])


@pytest.mark.parametrize("define", ["", "`define SPINAL_USER_RAM\n"], ids=["own RAMs", "ECP5"])
def test_the_files_need_no_default_net_type_and_leave_it_as_it_was(exported, slang, define):
    paths = [*sorted(exported.glob("*.v")), *sorted(exported.glob("*.sv"))]
    texts = [define, *(path.read_text() for path in paths), block_ram_model()]
    assert not slang(STRICT, *texts)
    assert not slang(*texts, IMPLICIT)
    assert "implicit net port" in slang(STRICT, *texts, IMPLICIT)


def test_the_datasheets_examples_need_no_default_net_type(exported, slang):
    examples = re.findall(r"```verilog\n(.*?)```", (exported / "datasheet.md").read_text(), re.S)
    whole = [text if "endmodule" in text else f"{text}endmodule" for text in examples]
    cores = [(exported / f"spinal_{core}.v").read_text() for core in LINK_CORES]
    assert len(whole) == 2 and not slang(STRICT, *cores, *whole)


def test_the_constraints_use_no_tools_own_words(exported):
    text = re.sub(r"#.*", "", (exported / "spinal.sdc").read_text())
    commands = set(re.findall(r"(?m)(?:^|\[)(\w+)", text)) - {"set", "expr"}
    queries = {"get_ports", "all_inputs", "all_outputs"}
    assert commands <= {"create_clock", "set_input_delay", "set_output_delay", *queries}
    assert set(re.findall(r" (-\w+)", text)) <= {"-name", "-period", "-clock"}


@pytest.mark.parametrize("core", CORES | LINK_CORES)
def test_opensta_reads_the_constraints_and_every_port_gets_its_delay(exported, core, tmp_path):
    text = (exported / f"spinal_{core}.v").read_text()
    header = text.partition(f"\nmodule spinal_{core} (")[2].partition("\n);")[0]
    ports = re.findall(r"(?m)^ *(in|out)put +\w+ +(?:\[(\d+):0\] +)?(\w+)", header)
    shell = "".join(f"{way}put {f'[{high}:0] ' * bool(high)}{name};\n" for way, high, name in ports)
    names = ", ".join(name for _, _, name in ports)
    (tmp_path / "top.v").write_text(f"module top({names});\n{shell}endmodule\n")
    (tmp_path / "none.lib").write_text('library (none) { time_unit : "1ns"; }\n')
    (tmp_path / "start.tcl").write_text(
        "read_liberty none.lib; read_verilog top.v; link_design top"
    )
    (tmp_path / "all.tcl").write_text(
        f"source start.tcl\nputs SDC\nread_sdc {exported / 'spinal.sdc'}\nwrite_sdc read.sdc\n"
    )
    said = run(["sta", "-no_splash", "-exit", "all.tcl"], cwd=tmp_path, check=True).stdout
    assert said.endswith("SDC\n"), said
    delays = re.findall(
        r"set_(in|out)put_delay (\S+) .*{(\S+)}]\n", (tmp_path / "read.sdc").read_text()
    )
    assert {(way, pin, round(float(ns), 2)) for way, ns, pin in delays} == {
        (way, f"{name}[{bit}]" if high else name, 0 if name == "aclk" else 2.67)
        for way, high, name in ports
        for bit in range(int(high or 0) + 1)
    }


def faults_for_scan(text, top, folder):
    """Say where a design departs from the datasheet's section for an ASIC."""
    (folder / "core.v").write_text(text)
    script = f"read_verilog core.v; hierarchy -top {top}; proc; flatten; tribuf; opt_clean"
    yosys(f"{script}; check; write_json core.json", folder)
    module = json.loads((folder / "core.json").read_bytes())["modules"][top]
    clock, faults = module["ports"]["aclk"]["bits"], set()
    for cell in module["cells"].values():
        kind, pins, values = cell["type"], cell["connections"], cell["parameters"]
        if re.search(r"latch|adff|aldff|dffsr|\$sr$|tribuf", kind):
            faults.add(kind)
        is_clocked = "CLK" in pins and int(values.get("CLK_ENABLE", "1"), 2)
        if is_clocked and (pins["CLK"], int(values["CLK_POLARITY"], 2)) != (clock, 1):
            faults.add("another clock")
        if any(clock[0] in bits for pin, bits in pins.items() if pin != "CLK"):
            faults.add("the clock as data")
    return faults | set(re.findall("logic loop", (folder / "yosys.log").read_text()))


@pytest.mark.parametrize("core", LINK_CORES)  # which hold the other two
@pytest.mark.parametrize("design", ["tiny_config", "stack_config"])
def test_nothing_in_a_core_stands_in_the_way_of_scan(request, design, core, tmp_path):
    text = verilog(request.getfixturevalue(design), core)
    assert not faults_for_scan(text, f"spinal_{core}", tmp_path)


def test_what_would_stand_in_its_way_is_found(tmp_path):
    text = """module top(input aclk, a, b, output reg p, q, r, output s, t, u);
        always @(negedge aclk) p <= a;
        always @(posedge aclk or posedge b) if (b) q <= 0; else q <= a;
        always @* if (a) r = b;
        assign s = a ? b : 1'bz, t = aclk & a, u = a ^ (u & b);
    endmodule"""
    faults = {"another clock", "$adff", "$dlatch", "$tribuf", "the clock as data", "logic loop"}
    assert faults_for_scan(text, "top", tmp_path) == faults
