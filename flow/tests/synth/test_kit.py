"""Reading a user's Liberty files and RAM file."""

import pytest

from spinal_flow.synth.kit import LibraryCell, read_kit
from spinal_golden.support.errors import SpinalError

CELLS = """\
/* cell (commented_out) { */
library (cells) {
  define_cell_area (pad_drivers, pad_driver_sites);
  cell ("inverter") { area : 1.5; pin (Y) { function : "!A"; } }
  cell(flop) { area : "4e1"; ff (IQ, IQN) { } pin (Q) { function : "IQ"; } test_cell () { } }
}
"""
MACROS = """\
library (macros) {
  cell (SRAM) { area : 900; bus (Q) { power_down_function : "!VDD"; } }
}
"""
RAMS = "// Größe\nmodule spinal_ram #(parameter WIDTH = 1) ();\nendmodule\n"


@pytest.fixture
def saved(tmp_path):
    def save(name, text, **how):
        (tmp_path / name).write_text(text, **{"encoding": "utf-8", **how})
        return tmp_path / name

    return save


def test_cells_are_told_from_macros_in_any_order_and_however_often_named(saved):
    cells, macros = saved("cells.lib", CELLS), saved("macros.lib", MACROS)
    kit = read_kit([macros, cells, macros])
    assert kit == read_kit([cells, macros])
    assert [library.has_logic for library in kit.libraries] == [True, False]
    assert kit.weak_driver == "inverter"
    assert kit.cells == {
        "inverter": LibraryCell(1.5, is_flip_flop=False, is_macro=False, is_inverter=True),
        "flop": LibraryCell(40, is_flip_flop=True, is_macro=False),
        "SRAM": LibraryCell(900, is_flip_flop=False, is_macro=True),
    }


@pytest.mark.parametrize(
    "how", [{"encoding": "utf-8-sig"}, {"encoding": "utf-16"}, {"newline": "\r\n"}], ids=str
)
def test_files_saved_on_windows_read_the_same(saved, how):
    plain = read_kit([saved("a.lib", CELLS)], saved("a.v", RAMS))
    assert read_kit([saved("b.lib", CELLS, **how)], saved("b.v", RAMS, **how)) == plain


@pytest.mark.parametrize(
    ("libraries", "rams", "complaint"),
    [
        ([MACROS], RAMS, "no --liberty file has a flip-flop"),
        ([CELLS, CELLS.replace("1.5", "1.6")], RAMS, "both define the cell inverter"),
        ([CELLS, MACROS[:-9]], RAMS, "1.lib is cut short"),
        ([CELLS, RAMS], RAMS, "1.lib is not a Liberty file"),
        ([CELLS], "", "does not define the module spinal_ram"),
        ([CELLS], RAMS.replace("spinal_ram", "spinal_ram2"), "does not define the module"),
    ],
)
def test_a_kit_that_cannot_work_is_refused(saved, libraries, rams, complaint):
    paths = [saved(f"{number}.lib", text) for number, text in enumerate(libraries)]
    with pytest.raises(SpinalError, match=complaint):
        read_kit(paths, saved("rams.v", rams))


TABLE = """wire_load_selection (%s) {
  wire_load_from_area (0, 100, "%s1k"); wire_load_from_area(100, 5e3, %s50k);
}
"""
ONE_TABLE = 'default_wire_load : "1k";' + TABLE % ('"only"', "", "")
TWO_TABLES = (
    TABLE % ("a", "a", "a") + TABLE % ("b", "b", "b") + 'default_wire_load_selection : "b";'
)


@pytest.mark.parametrize(
    ("head", "models"),
    [
        ("", [None] * 3),
        ('default_wire_load : "1k"; default_wire_load_mode : top;', ["1k"] * 3),
        (ONE_TABLE, ["1k", "50k", "50k"]),
        (TWO_TABLES, ["b1k", "b50k", "b50k"]),
    ],
    ids=["none", "a default", "a table", "two tables"],
)
def test_the_wire_load_model_suits_the_area(saved, head, models):
    kit = read_kit([saved("a.lib", CELLS.replace("library (cells) {", "library (cells) {" + head))])
    assert [kit.wire_load(area) for area in (99, 100, 1e6)] == models


def test_a_missing_file_is_named(saved, tmp_path):
    with pytest.raises(SpinalError, match=r"cannot read .*absent\.v"):
        read_kit([saved("a.lib", CELLS)], tmp_path / "absent.v")
