"""Each cell of a flattened netlist goes back to the module that it came from."""

import json

from spinal_flow.synth.modules import CORE_FILE, share_out
from spinal_verif.tools.yosys import yosys

DESIGN = """\
module top_parity(input clk, input [15:0] a, output reg y);
  always @(posedge clk) y <= ^a;
endmodule
module top_ram(input clk, input [8:0] at, to, input [15:0] d, output reg [15:0] q);
  reg [15:0] words [0:511];
  always @(posedge clk) words[to] <= d;
  always @(posedge clk) q <= words[at];
endmodule
module top(input clk, input [8:0] at, to, input [15:0] d, output reg [2:0] y);
  wire [15:0] q;
  wire a, b;
  top_ram ram(clk, at, to, d, q);
  top_parity first(clk, d, a), second(clk, q, b);
  always @(posedge clk) y <= {a, b, a & b};
endmodule
"""


def test_cells_return_to_their_modules(tmp_path):
    (tmp_path / CORE_FILE).write_text(DESIGN)
    synthesis = "synth_ecp5 -top top -nowidelut -no-rw-check -run :check"
    yosys(f"read_verilog {CORE_FILE}; {synthesis}; json -o netlist.json top", tmp_path)
    shares = share_out(json.loads((tmp_path / "netlist.json").read_bytes()), "top")
    assert {name: (share.instances, share.cells) for name, share in shares.items()} == {
        "top": (1, {"TRELLIS_FF": 3, "LUT4": 1}),
        "top_parity": (2, {"TRELLIS_FF": 2, "LUT4": 10}),
        "top_ram": (1, {"DP16KD": 1}),
    }
