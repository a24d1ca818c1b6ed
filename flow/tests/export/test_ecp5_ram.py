"""The ECP5's RAM file keeps the wrapper's contract, in no more blocks than Yosys would infer."""

import json

import pytest

from spinal_flow.export.rams import ecp5_ram
from spinal_flow.synth.netlist import block_ram_model
from spinal_verif.tools.yosys import yosys

# Words and bits: LUTs, each shape of the block, several rows, and a wide queue.
IN_LUTS = [(1, 3), (64, 76), (128, 8)]
IN_BLOCKS = [(84, 56), (1024, 13), (2048, 13), (4096, 7), (8192, 3), (16384, 2)]
IN_BLOCKS += [(1100, 36), (40000, 3), (48, 257)]


@pytest.mark.parametrize("output_register", [0, 1])
@pytest.mark.parametrize("shape", IN_LUTS + IN_BLOCKS, ids=str)
def test_it_keeps_the_contract(keeps_contract, shape, output_register):
    assert keeps_contract(ecp5_ram() + block_ram_model(), *shape, output_register)


@pytest.mark.parametrize(
    ("right", "wrong", "width", "output_register"),
    [
        *(('"OUTREG" :', '"NOREG" :', width, 1) for width in (18, 36)),
        *((': "NOREG")', ': "OUTREG")', width, 0) for width in (18, 36)),
        (".CEB(read_enable)", ".CEB(1'b1)", 18, 0),
        (".CER(read_enable)", ".CER(1'b1)", 36, 0),
        (".ADB13(adb[13])", ".ADB13(1'b0)", 18, 1),
        (".ADR13(adb[13])", ".ADR13(1'b0)", 36, 1),
        ("{q[17:0], q[35:18]}", "q", 36, 1),
        ("? late_asked", "? asked", 36, 1),
        # Yosys takes these, and Lattice documents neither.
        *(('GSR("DISABLED")', 'GSR("AUTO")', width, 1) for width in (18, 36)),
        ("if (BITS == 36)", "if (0)", 36, 1),
    ],
)
def test_a_miswired_block_breaks_it(keeps_contract, right, wrong, width, output_register):
    shape = {18: 1024, 36: 1100}[width], width, output_register
    assert keeps_contract(text := ecp5_ram() + block_ram_model(), *shape)
    assert not keeps_contract(text.replace(right, wrong), *shape)


def test_yosys_infers_no_fewer_blocks_and_no_flip_flop_follows_ours(tmp_path):
    shapes = [(128, 8), *IN_BLOCKS[:-1]]
    inferred = (
        ecp5_ram().replace("if (IN_LUTS)", "if (1)").replace('syn_ramstyle = "distributed",', "")
    )
    (tmp_path / "ours.v").write_text(ecp5_ram())
    (tmp_path / "inferred.v").write_text(inferred)
    script = ""
    for name in "ours", "inferred":
        for depth, width in shapes:
            sizes = f"-set DEPTH {depth} -set WIDTH {width} -set OUTPUT_REGISTER 1"
            script += f"""design -reset; read_verilog -defer -DSPINAL_USER_RAM {name}.v
                chparam {sizes} -set ADDRESS_WIDTH {(depth - 1).bit_length()} $abstract\\spinal_ram
                hierarchy -top spinal_ram; proc; opt; memory -nomap
                memory_libmap -lib +/lattice/lutrams_trellis.txt -lib +/lattice/brams_16kd.txt
                tee -q -o {name}{depth}.json stat -json\n"""
    yosys(script, tmp_path)

    def cells(name, depth, kind):
        found = json.loads((tmp_path / f"{name}{depth}.json").read_text())["design"]
        return sum(number for cell, number in found["num_cells_by_type"].items() if kind in cell)

    for depth, _ in shapes:
        assert cells("ours", depth, "16KD") == cells("inferred", depth, "16KD"), depth
    assert [cells("ours", depth, "dff") for depth in (84, 1024, 2048)] == [0, 0, 0]
    assert cells("ours", 2048, "16KD") == 2
