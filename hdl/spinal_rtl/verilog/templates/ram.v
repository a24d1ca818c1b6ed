// Every RAM of this core: one write port and one read port, on one clock.
//
// With OUTPUT_REGISTER 0, read_data follows its address by one clock, and holds while read_enable
// is low. With 1 it follows by two clocks, and read_enable is always high. A read may give anything
// for a word that was never written, is being written, or lies past DEPTH.
//
// To use RAMs of your own, define SPINAL_USER_RAM and supply a module spinal_ram with these
// parameters and ports.
module WRAPPER #(
    parameter WIDTH = 1,
    parameter DEPTH = 2,
    parameter ADDRESS_WIDTH = 1,
    parameter OUTPUT_REGISTER = 0
) (
    input  wire clk,
    input  wire write_enable,
    input  wire [ADDRESS_WIDTH-1:0] write_address,
    input  wire [WIDTH-1:0] write_data,
    input  wire read_enable,
    input  wire [ADDRESS_WIDTH-1:0] read_address,
    output wire [WIDTH-1:0] read_data
);

`ifdef SPINAL_USER_RAM
    spinal_ram #(
        .WIDTH(WIDTH), .DEPTH(DEPTH), .ADDRESS_WIDTH(ADDRESS_WIDTH), .OUTPUT_REGISTER(OUTPUT_REGISTER)
    ) u_user (
        .clk(clk),
        .write_enable(write_enable),
        .write_address(write_address),
        .write_data(write_data),
        .read_enable(read_enable),
        .read_address(read_address),
        .read_data(read_data)
    );
`else
    reg [WIDTH-1:0] words [0:DEPTH-1];
    reg [WIDTH-1:0] fetched;

    always @(posedge clk) begin
        if (write_enable) words[write_address] <= write_data;
        if (read_enable) fetched <= words[read_address];
    end

    generate
        if (OUTPUT_REGISTER != 0) begin : registered
            reg [WIDTH-1:0] late;
            always @(posedge clk) late <= fetched;
            assign read_data = late;
        end else begin : direct
            assign read_data = fetched;
        end
    endgenerate
`endif

endmodule
