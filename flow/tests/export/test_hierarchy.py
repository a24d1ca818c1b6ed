"""The export is a hierarchy that a team can review, and its files live together in one design."""

import re

import pytest

from spinal_flow.export.inside import alike, drawing
from spinal_golden.code.config import PRESETS
from spinal_rtl.export import Instance, Memory, verilog
from spinal_rtl.ports import CORES

MODULE = re.compile(r"^((?://.*\n)*)module (\w+)((?s:.*?))^endmodule", re.MULTILINE)


def test_the_fast_decoder_is_many_modules_of_a_size_to_read():
    text = verilog(PRESETS["fast"], "decoder")
    sizes = [found[0].count("\n") + 1 for found in MODULE.finditer(text)]
    assert len(sizes) >= 15 and max(sizes) <= 1500 and text.count("\n") < 12_000


@pytest.mark.parametrize("core", CORES)
def test_each_module_has_a_header_and_the_cores_name_and_only_the_wrapper_holds_a_ram(core):
    top, modules = f"spinal_{core}", MODULE.findall(verilog(PRESETS["fast"], core))
    assert modules[-1][1] == top
    for header, name, body in modules:
        assert header and name.startswith(top)
        arrays = re.findall(r"reg +(?:\[.*?\] )?(\w+) \[", body)
        assert name == f"{top}_ram" or all("regfile" in array for array in arrays), name


def test_both_cores_of_two_prefixes_compile_together(tiny_config, shell, slang, tmp_path):
    texts = [verilog(tiny_config, core, prefix) for core in CORES for prefix in ("spinal", "up")]
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.v").write_text(text)
    assert not slang(*texts)
    for tool in (
        "iverilog -Wall -g2001 -t null",
        "verilator --lint-only --quiet -Wall -Wno-MULTITOP",
    ):
        ran = shell(f"{tool} *.v", tmp_path)
        assert (ran.returncode, ran.stdout) == (0, "")


def test_the_drawing_folds_twins_and_opens_a_module_once():
    ram = Instance("u_ram", "ram", "")
    tiles = tuple(Instance(f"u_tile{number}", "tile", "", (ram,)) for number in range(3))
    top = Instance("top", "top", "", (Instance("u_store", "store", "", tiles), tiles[0]))
    assert drawing(top).splitlines() == [
        "top",
        "|-- u_store                 store",
        "|   `-- u_tile0 and 2 more  tile",
        "|       `-- u_ram           ram",
        "`-- u_tile0                 tile, as above",
    ]


def test_memories_of_one_size_share_a_row():
    memories = [Memory(f"u_tile{at}", words, 13, True) for at, words in enumerate((64, 64, 32))]
    rows = [(memory.name, memory.words, number) for memory, number in alike(memories)]
    assert rows == [("u_tile*", 64, 2), ("u_tile2", 32, 1)]
