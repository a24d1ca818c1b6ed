"""The ASIC flow buffers what a real one would, so that its clock rate is the design's."""

import re

from spinal_flow.synth import asic
from spinal_flow.synth.kit import default_library, read_kit

ONE_ENABLE_FOR_ALL = """\
module spinal_encoder(input aclk, input go, input [199:0] d, output reg [199:0] q);
  reg enable;
  always @(posedge aclk) begin
    enable <= go;
    if (enable) q <= d;
  end
endmodule
"""


def test_a_flip_flop_with_a_large_fanout_is_buffered(tiny_config, monkeypatch):
    monkeypatch.setattr(asic, "verilog", lambda *_: ONE_ENABLE_FOR_ALL)
    found = asic.asic_core(tiny_config, "encoder", read_kit())
    report = next(file for file in found.files if file.name == "sta.log").read_text()
    assert found.ffs == 201
    assert max(map(int, re.findall(r"(\d+) +\S+ \(net\)", report))) <= 10
    assert (found.wire_load, found.hold_misses) == ("none", 0)


WIRES = """
  wire_load (short) { capacitance : 0.0001; resistance : 0; slope : 1; fanout_length (1, 1); }
  wire_load (long) { capacitance : 0.1; resistance : 0; slope : 1; fanout_length (1, 1); }
  wire_load_selection (by_area) {
    wire_load_from_area (0, 1000, short);
    wire_load_from_area (1000, 1000000, long);
  }
  default_wire_load : short;
"""


def test_the_wires_are_those_of_the_area_and_hold_is_checked(tiny_config, monkeypatch, tmp_path):
    monkeypatch.setattr(asic, "verilog", lambda *_: ONE_ENABLE_FOR_ALL)
    plain = asic.asic_core(tiny_config, "encoder", read_kit())
    text = re.sub(
        r"(?m)^ *cell *\(", lambda cell: WIRES + cell[0], default_library().read_text(), count=1
    )
    # No path can meet this hold time.
    hold = 'timing_type : hold_rising; rise_constraint (scalar) { values ("1000000"); } }'
    text = re.sub(r"(?s)timing_type : hold_rising;.*?\}\s*\}", hold, text)
    (tmp_path / "wired.lib").write_text(text)
    wired = asic.asic_core(tiny_config, "encoder", read_kit([tmp_path / "wired.lib"]))
    assert wired.wire_load == "long" and wired.fmax_mhz < 0.8 * plain.fmax_mhz
    assert wired.hold_misses == 200  # all but the one that only a port drives
