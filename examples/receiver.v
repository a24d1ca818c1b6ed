// A design of one's own round the preset `small`: its input may run on every second clock only.
`timescale 1ns/1ps
module receiver (
    input rx_aclk, input rx_aresetn,
    input rx_s_axis_sym_tvalid, output rx_s_axis_sym_tready, input [15:0] rx_s_axis_sym_tdata,
    input rx_s_axis_sym_tid, input [15:0] rx_s_axis_sym_tuser, input rx_s_axis_sym_tlast,
    output rx_m_axis_msg_tvalid, input rx_m_axis_msg_tready, output [7:0] rx_m_axis_msg_tdata,
    output rx_m_axis_msg_tid, output rx_m_axis_msg_tlast,
    output rx_m_axis_status_tvalid, input rx_m_axis_status_tready,
    output [63:0] rx_m_axis_status_tdata, output rx_m_axis_status_tid
);
  reg turn;
  wire ready;
  always @(posedge rx_aclk) turn <= rx_aresetn && !turn;
  assign rx_s_axis_sym_tready = ready && turn;

  spinal_decoder core (
      .aclk(rx_aclk), .aresetn(rx_aresetn),
      .s_axis_sym_tvalid(rx_s_axis_sym_tvalid && turn), .s_axis_sym_tready(ready),
      .s_axis_sym_tdata(rx_s_axis_sym_tdata), .s_axis_sym_tid(rx_s_axis_sym_tid),
      .s_axis_sym_tuser(rx_s_axis_sym_tuser), .s_axis_sym_tlast(rx_s_axis_sym_tlast),
      .m_axis_msg_tvalid(rx_m_axis_msg_tvalid), .m_axis_msg_tready(rx_m_axis_msg_tready),
      .m_axis_msg_tdata(rx_m_axis_msg_tdata), .m_axis_msg_tid(rx_m_axis_msg_tid),
      .m_axis_msg_tlast(rx_m_axis_msg_tlast),
      .m_axis_status_tvalid(rx_m_axis_status_tvalid), .m_axis_status_tready(rx_m_axis_status_tready),
      .m_axis_status_tdata(rx_m_axis_status_tdata), .m_axis_status_tid(rx_m_axis_status_tid)
  );
endmodule
