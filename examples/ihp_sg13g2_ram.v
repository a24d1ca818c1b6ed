// SPDX-License-Identifier: Apache-2.0
// The cores' RAMs from the two-port SRAMs of IHP's open 130 nm process, SG13G2.
// Define SPINAL_USER_RAM and compile this file beside the cores, or give it to spinal synth --rams.
//
// A RAM becomes a grid of macros: rows for its depth, and columns for its width. Port A writes and
// port B reads. Even a RAM of a few words takes a macro here; under about 500 bits, flip-flops
// would be smaller.
//
// To simulate with the kit's own models of the macros, define FUNCTIONAL too. Without it they take
// their inputs from timing checks: Icarus has none, so every read is wrong.

`timescale 1ns/1ps

module spinal_ram #(
  parameter WIDTH = 1,
  parameter DEPTH = 2,
  parameter ADDRESS_WIDTH = 1,
  parameter OUTPUT_REGISTER = 0
) (
  input wire clk,
  input wire write_enable,
  input wire [ADDRESS_WIDTH-1:0] write_address,
  input wire [WIDTH-1:0] write_data,
  input wire read_enable,
  input wire [ADDRESS_WIDTH-1:0] read_address,
  output wire [WIDTH-1:0] read_data
);

  // The shallowest macro that holds every word, or else rows of the deepest.
  localparam WORD_BITS = DEPTH <= 64 ? 6 : DEPTH <= 256 ? 8 : DEPTH <= 512 ? 9 : 10;
  localparam WORDS = 1 << WORD_BITS;
  localparam ROWS = (DEPTH - 1) / WORDS + 1, COLUMNS = (WIDTH - 1) / 32 + 1;

  wire [31:0] write_at = {{(32 - ADDRESS_WIDTH){1'b0}}, write_address};
  wire [31:0] read_at = {{(32 - ADDRESS_WIDTH){1'b0}}, read_address};
  wire [WIDTH+31:0] padded = {32'd0, write_data};
  wire [32*COLUMNS-1:0] row_data [0:ROWS-1];
  wire [WIDTH-1:0] word;

  // The macros do not handle two ports on one word. The cores ignore such a read, so it is dropped.
  wire clash = write_enable && write_address == read_address;

  genvar row, column;
  generate
    for (row = 0; row < ROWS; row = row + 1) begin : rows
      wire write = write_enable && (ROWS == 1 || write_at >> WORD_BITS == row);
      wire read = read_enable && !clash && (ROWS == 1 || read_at >> WORD_BITS == row);

      // Columns are 32 bits wide. The last is the narrowest macro that holds what is left.
      for (column = 0; column < COLUMNS; column = column + 1) begin : columns
        localparam LEFT = WIDTH - 32 * column;
        localparam BITS = WORDS == 64 ? (LEFT <= 22 ? 22 : 32)
                        : LEFT <= 8 && WORDS < 1024 ? 8 : LEFT <= 16 ? 16 : 32;

        spinal_ihp_macro #(.WORD_BITS(WORD_BITS), .BITS(BITS)) macro (
          .clk(clk),
          .write(write),
          .write_at(write_at[WORD_BITS-1:0]),
          .d(padded[32*column +: BITS]),
          .read(read),
          .read_at(read_at[WORD_BITS-1:0]),
          .q(row_data[row][32*column +: BITS])
        );
      end
    end

    if (ROWS == 1) begin : one_row
      assign word = row_data[0][WIDTH-1:0];
    end else begin : many_rows
      reg [ADDRESS_WIDTH-WORD_BITS-1:0] asked;
      always @(posedge clk) if (read_enable) asked <= read_address[ADDRESS_WIDTH-1:WORD_BITS];
      assign word = row_data[asked][WIDTH-1:0];
    end

    if (OUTPUT_REGISTER != 0) begin : registered
      reg [WIDTH-1:0] late_word;
      always @(posedge clk) late_word <= word;
      assign read_data = late_word;
    end else begin : direct
      assign read_data = word;
    end
  endgenerate

endmodule

// One macro, chosen by its size, with its spare pins tied off. `q` holds until the next read.
module spinal_ihp_macro #(
  parameter WORD_BITS = 6,
  parameter BITS = 22
) (
  input wire clk,
  input wire write,
  input wire [WORD_BITS-1:0] write_at,
  input wire [BITS-1:0] d,
  input wire read,
  input wire [WORD_BITS-1:0] read_at,
  output wire [BITS-1:0] q
);

  localparam WORDS = 1 << WORD_BITS;
  localparam [BITS-1:0] NO_BITS = 0;
  localparam [WORD_BITS-1:0] NO_ADDRESS = 0;

  // Every macro has these pins. DLY must be 1.
`define SPINAL_IHP_PINS \
    .A_CLK(clk), .A_DLY(1'b1), .A_MEN(write), .A_WEN(write), .A_REN(1'b0), \
    .A_ADDR(write_at), .A_DIN(d), .A_DOUT(), \
    .B_CLK(clk), .B_DLY(1'b1), .B_MEN(read), .B_WEN(1'b0), .B_REN(read), \
    .B_ADDR(read_at), .B_DIN(NO_BITS), .B_DOUT(q)

  // Those of 256 words and more add a write mask, and a self-test port that is turned off.
`define SPINAL_IHP_BIST_PINS `SPINAL_IHP_PINS, \
    .A_BM(~NO_BITS), .A_BIST_EN(1'b0), .A_BIST_CLK(1'b0), .A_BIST_MEN(1'b0), .A_BIST_WEN(1'b0), \
    .A_BIST_REN(1'b0), .A_BIST_ADDR(NO_ADDRESS), .A_BIST_DIN(NO_BITS), .A_BIST_BM(NO_BITS), \
    .B_BM(NO_BITS), .B_BIST_EN(1'b0), .B_BIST_CLK(1'b0), .B_BIST_MEN(1'b0), .B_BIST_WEN(1'b0), \
    .B_BIST_REN(1'b0), .B_BIST_ADDR(NO_ADDRESS), .B_BIST_DIN(NO_BITS), .B_BIST_BM(NO_BITS)

  generate
    case (100 * WORDS + BITS)
      64_22: RM_IHPSG13_2P_64x22_c2 sram (`SPINAL_IHP_PINS);
      64_32: RM_IHPSG13_2P_64x32_c2 sram (`SPINAL_IHP_PINS);
      256_08: RM_IHPSG13_2P_256x8_c2_bm_bist sram (`SPINAL_IHP_BIST_PINS);
      256_16: RM_IHPSG13_2P_256x16_c2_bm_bist sram (`SPINAL_IHP_BIST_PINS);
      256_32: RM_IHPSG13_2P_256x32_c2_bm_bist sram (`SPINAL_IHP_BIST_PINS);
      512_08: RM_IHPSG13_2P_512x8_c2_bm_bist sram (`SPINAL_IHP_BIST_PINS);
      512_16: RM_IHPSG13_2P_512x16_c2_bm_bist sram (`SPINAL_IHP_BIST_PINS);
      512_32: RM_IHPSG13_2P_512x32_c2_bm_bist sram (`SPINAL_IHP_BIST_PINS);
      1024_16: RM_IHPSG13_2P_1024x16_c2_bm_bist sram (`SPINAL_IHP_BIST_PINS);
      1024_32: RM_IHPSG13_2P_1024x32_c2_bm_bist sram (`SPINAL_IHP_BIST_PINS);
    endcase
  endgenerate

`undef SPINAL_IHP_PINS
`undef SPINAL_IHP_BIST_PINS

endmodule
