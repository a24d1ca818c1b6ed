// The least that the datasheet asks of a RAM: it gives X wherever it may.
`timescale 1ns/1ps

module spinal_ram #(parameter WIDTH = 1, DEPTH = 2, ADDRESS_WIDTH = 1, OUTPUT_REGISTER = 0) (
  input wire clk,
  input wire write_enable, input wire [ADDRESS_WIDTH-1:0] write_address, input wire [WIDTH-1:0] write_data,
  input wire read_enable, input wire [ADDRESS_WIDTH-1:0] read_address, output wire [WIDTH-1:0] read_data
);
  localparam [WIDTH-1:0] UNKNOWN = {WIDTH{1'bx}};
  reg [WIDTH-1:0] words [0:DEPTH-1];
  reg [WIDTH-1:0] word, late_word;
  integer at;

  always @(posedge clk) begin
    if (write_enable === 1 && (write_address < DEPTH) === 1) words[write_address] <= write_data;
    else if (write_enable !== 0) for (at = 0; at < DEPTH; at = at + 1) words[at] <= UNKNOWN;

    if (read_enable === 1 && (write_enable && write_address == read_address) === 0)
      word <= words[read_address];
    else if (read_enable !== 0) word <= UNKNOWN;
    late_word <= read_enable === 1 ? word : UNKNOWN;
  end
  assign read_data = OUTPUT_REGISTER ? late_word : word;
endmodule
