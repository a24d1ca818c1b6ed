// A design of one's own round the decoder of the preset `small`. It has its own port names, a
// register slice on each stream, and an active-high reset.
`timescale 1ns/1ps
module receiver (
    input wire clk, input wire rst,
    input wire rx_tvalid, output wire rx_tready, input wire [15:0] rx_tdata, input wire rx_tid,
    input wire [15:0] rx_tuser, input wire rx_tlast,
    output wire out_tvalid, input wire out_tready, output wire [7:0] out_tdata, output wire out_tid, output wire out_tlast,
    output wire done, input wire done_ack, output wire [63:0] result, output wire result_id
);
  wire sym_valid, sym_ready, sym_id, sym_last;
  wire [15:0] sym_data, sym_user;
  wire msg_valid, msg_ready, msg_id, msg_last;
  wire [7:0] msg_data;
  wire status_valid, status_ready, status_id;
  wire [63:0] status_data;

  slice #(34) symbols (clk, rst, rx_tvalid, rx_tready, {rx_tdata, rx_tid, rx_tuser, rx_tlast},
                       sym_valid, sym_ready, {sym_data, sym_id, sym_user, sym_last});
  slice #(10) bytes (clk, rst, msg_valid, msg_ready, {msg_data, msg_id, msg_last},
                     out_tvalid, out_tready, {out_tdata, out_tid, out_tlast});
  slice #(65) results (clk, rst, status_valid, status_ready, {status_data, status_id},
                       done, done_ack, {result, result_id});

  spinal_decoder core (
      .aclk(clk), .aresetn(!rst),
      .s_axis_sym_tvalid(sym_valid), .s_axis_sym_tready(sym_ready), .s_axis_sym_tdata(sym_data),
      .s_axis_sym_tid(sym_id), .s_axis_sym_tuser(sym_user), .s_axis_sym_tlast(sym_last),
      .m_axis_msg_tvalid(msg_valid), .m_axis_msg_tready(msg_ready), .m_axis_msg_tdata(msg_data),
      .m_axis_msg_tid(msg_id), .m_axis_msg_tlast(msg_last),
      .m_axis_status_tvalid(status_valid), .m_axis_status_tready(status_ready),
      .m_axis_status_tdata(status_data), .m_axis_status_tid(status_id)
  );
endmodule

module slice #(parameter WIDTH = 1) (
    input wire clk, input wire rst,
    input wire in_valid, output wire in_ready, input wire [WIDTH-1:0] in_data,
    output reg out_valid, input wire out_ready, output reg [WIDTH-1:0] out_data
);
  assign in_ready = !out_valid || out_ready;
  always @(posedge clk) begin
    if (in_ready) {out_valid, out_data} <= {in_valid, in_data};
    if (rst) out_valid <= 0;
  end
endmodule
