import json
import re
import subprocess
from dataclasses import replace

import pytest
from myhdl import ToVerilogWarning, block

from spinal_golden.code.config import Config
from spinal_golden.support.errors import SpinalError
from spinal_rtl.blocks.tables import rom
from spinal_rtl.blocks.wiring import bus, connect
from spinal_rtl.convert import convert
from spinal_rtl.export import core_files, facts, verilog

TINY = Config(k=2, nu=16, c=2, beam=2, lanes=2, block_bytes=2, max_passes=3, contexts=2)


def test_export_is_the_same_bytes_from_any_hash_seed_and_folder(tmp_path, monkeypatch):
    first = core_files(TINY)
    monkeypatch.setenv("SPINAL_CACHE", str(tmp_path / "with spaces é"))
    monkeypatch.setenv("PYTHONHASHSEED", "7")
    assert core_files(TINY) == first
    assert json.loads(first["code.json"])["format"] == 1
    assert not any(re.search(r"^\s*initial\b", text, re.MULTILINE) for text in first.values())


def test_facts_list_every_array_with_its_processes():
    found = facts(TINY)
    for core, arrays in found.memories.items():
        text = verilog(TINY, core)
        assert len(arrays) == len(re.findall(r"^reg .*\[0:\d+-1\];", text, re.MULTILINE)) > 0
        assert all(f"begin: {array.name}_write" in text for array in arrays)


@pytest.mark.parametrize(
    "change, words",
    [
        ({"k": 7}, "k from 1 to 6, not 7"),
        ({"beam": 65}, "beam from 1 to 64, not 65"),
        ({"hash": "lookup3"}, "golden codec"),
        ({"beam": 64, "lanes": 4096}, "lanes from 1 to 512, not 1024"),
    ],
)
def test_what_cannot_be_built_is_refused(change, words):
    with pytest.raises(SpinalError, match=words):
        verilog(replace(Config(), **change), "decoder")


@pytest.mark.parametrize("prefix", ["", "9a", "a b", "a;b", "é", "a\n"])
def test_a_prefix_must_be_a_verilog_name(prefix):
    with pytest.raises(SpinalError, match="a prefix is a letter"):
        verilog(TINY, "encoder", prefix)


def test_an_undriven_wire_stops_the_export(tmp_path):
    @block
    def careless(out):
        forgotten = bus(4)
        return connect(forgotten, out)

    with pytest.raises(ToVerilogWarning, match="not driven"):
        convert(careless(bus(4)), "careless", tmp_path)


def test_wide_constants_survive_the_export(tmp_path):
    table = [1 << 55, 2**64 - 1, 1 << 31, 1 << 63]

    @block
    def wide(index, value):
        return rom(index, table, value)

    source = convert(wide(bus(2), bus(64)), "wide", tmp_path)
    (tmp_path / "top.v").write_text(
        "module top; reg [2:0] i; wire [63:0] v; wide w(i[1:0], v);\n"
        'initial #1 for (i = 0; i < 4; i = i + 1) #1 $display("%0d", v); endmodule\n'
    )
    subprocess.run(["iverilog", "-o", "sim", "top.v", source], cwd=tmp_path, check=True)
    printed = subprocess.check_output(["vvp", "-n", "sim"], cwd=tmp_path, text=True)
    assert list(map(int, printed.split())) == table
