import json
import re
import subprocess
from dataclasses import replace
from importlib.metadata import version

import pytest

from spinal_golden.code.config import Config
from spinal_golden.support.errors import SpinalError
from spinal_rtl.export import core_files, facts, verilog

TINY = Config(k=2, nu=16, c=2, screen=1, beam=2, lanes=2, block_bytes=2, max_passes=3, contexts=2)


def test_export_is_the_same_bytes_from_any_hash_seed_and_folder(tmp_path, monkeypatch):
    first = core_files(TINY)
    monkeypatch.setenv("SPINAL_CACHE", str(tmp_path / "with spaces é"))
    monkeypatch.setenv("PYTHONHASHSEED", "7")
    assert core_files(TINY) == first
    assert json.loads(first["code.json"])["format"] == 1
    assert not any(re.search(r"^\s*initial\b", text, re.MULTILINE) for text in first.values())


@pytest.mark.parametrize("core", ["encoder", "decoder"])
def test_a_file_starts_with_its_notice_and_declares_every_net(core, tmp_path):
    text = verilog(TINY, core)
    assert text.splitlines()[:2] == [
        "// SPDX-License-Identifier: Apache-2.0",
        f"// spinal-codes {version('spinal-codes')}, configuration 9c1a7c8b6ef8d637",
    ]
    assert "default_nettype" not in text
    (tmp_path / "top.v").write_text(f"`default_nettype none\n{text}")
    subprocess.run(["iverilog", "-t", "null", "top.v"], cwd=tmp_path, check=True)


def test_facts_name_every_memory_and_module_as_icarus_finds_them(tmp_path):
    def modules(node):
        return {node.module}.union(*map(modules, node.children))

    found = facts(TINY)
    for core, memories in found.memories.items():
        text = verilog(TINY, core)
        assert set(re.findall(r"^module (\w+)", text, re.MULTILINE)) == modules(found.trees[core])
        arrays = [f"u.{one.name}{'.words' * one.registered}" for one in memories]
        shown = "".join(f'$display("%0d %0d", $size({a}), $bits({a}[0]));\n' for a in arrays)
        top = f"module top; spinal_{core} u (); initial begin\n{shown}end endmodule\n"
        (tmp_path / "top.v").write_text(text + top)
        subprocess.run(["iverilog", "-g2012", "-o", "sim", "top.v"], cwd=tmp_path, check=True)
        printed = subprocess.check_output(["vvp", "-n", "sim"], cwd=tmp_path, text=True)
        assert printed.splitlines() == [f"{one.words} {one.width}" for one in memories]
        built = re.findall(r'\.array "(?:words|regfile\w*)"', (tmp_path / "sim").read_text())
        assert len(built) == len(memories) > 0


@pytest.mark.parametrize(
    "change, words",
    [
        ({"k": 7}, "k from 1 to 6, not 7"),
        ({"beam": 65}, "beam from 1 to 64, not 65"),
        ({"search": "stack", "stack": 129}, "stack from 1 to 128, not 129"),
        ({"search": "stack", "block_bytes": 1024, "k": 2}, "effort up to 8192, not 16384"),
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
