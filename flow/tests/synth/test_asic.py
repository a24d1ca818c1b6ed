"""The ASIC flow buffers what a real one would, so that its clock rate is the design's."""

import re

from spinal_flow.synth import asic
from spinal_flow.synth.kit import read_kit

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
