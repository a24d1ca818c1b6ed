// Holds one spinal_ram to the datasheet's contract under random traffic, and prints PASS or FAIL.
`timescale 1ns/1ps

module ram_contract_tb;
  parameter WIDTH = 1, DEPTH = 2, OUTPUT_REGISTER = 0;
  localparam ADDRESS_WIDTH = DEPTH > 1 ? $clog2(DEPTH) : 1, CLOCKS = 500;

  reg clk = 0, write_enable = 0, read_enable = 1;
  reg [ADDRESS_WIDTH-1:0] write_address = 0, read_address = 0;
  reg [WIDTH-1:0] write_data, word, late_word, words [0:DEPTH-1];
  wire [WIDTH-1:0] read_data;
  wire [WIDTH-1:0] wanted = OUTPUT_REGISTER ? late_word : word;
  integer checked = 0, wrong = 0, at;

  spinal_ram #(WIDTH, DEPTH, ADDRESS_WIDTH, OUTPUT_REGISTER) ram (
    clk, write_enable, write_address, write_data, read_enable, read_address, read_data
  );

  // Few enough words that each is read back, chosen so that a lost address bit makes two collide.
  function [ADDRESS_WIDTH-1:0] some_address(input [31:0] random);
    some_address = ((random[31] ? DEPTH - 1 : 0) ^ 1 << random[15:0] % (ADDRESS_WIDTH + 1))
        % (1 << ADDRESS_WIDTH) % DEPTH;
  endfunction

  always @(posedge clk) begin
    if (write_enable) words[write_address] <= write_data;
    if (read_enable)
      word <= write_enable && write_address == read_address ? {WIDTH{1'bx}} : words[read_address];
    late_word <= word;
  end

  initial begin
    repeat (CLOCKS) begin
      write_enable = $random;
      read_enable = OUTPUT_REGISTER || $random % 2;
      write_address = some_address($random);
      read_address = some_address($random);
      for (at = 0; at < WIDTH; at = at + 32) write_data = {write_data, $random};
      #5 clk = 1;
      #5 clk = 0;
      if (^wanted !== 1'bx) begin
        checked = checked + 1;
        wrong = wrong + (read_data !== wanted);
      end
    end
    if (wrong == 0 && checked > CLOCKS / 3) $display("PASS");
    else $display("FAIL: %0d of %0d reads are wrong", wrong, checked);
  end
endmodule
