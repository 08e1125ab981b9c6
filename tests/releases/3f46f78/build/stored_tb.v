// Self-checking testbench of stored. Run it in the folder that holds the two .hex files:
//   iverilog -g2005 -o sim stored_tb.v stored.v && vvp sim
// It prints a line that starts with PASS or FAIL, and after FAIL the simulator exits nonzero.
`timescale 1ns / 1ps

module stored_tb;
  localparam FRAMES = 4;
  localparam IN_BEATS = 126;
  localparam OUT_BEATS = 146;
  localparam TIMEOUT = 2408;

  reg [8:0] stimulus[0:IN_BEATS-1];
  reg [39:0] expected[0:OUT_BEATS-1];
  initial $readmemh("stored_in.hex", stimulus);
  initial $readmemh("stored_out.hex", expected);

  reg clk = 1'b0;
  always #5 clk = ~clk;

  integer clocks = 0, sent = 0, received = 0, errors = 0;
  wire rst = clocks < 2;
  wire s_axis_tvalid = !rst && sent < IN_BEATS;
  wire m_axis_tready = clocks % 3 != 0;
  wire s_axis_tlast = sent == 23 || sent == 62 || sent == 86 || sent == 125;
  wire expected_last = received == 27 || received == 72 || received == 100 || received == 145;
  wire s_axis_tready, m_axis_tvalid, m_axis_tlast;
  wire [0:0] s_axis_tdest;
  wire [7:0] s_axis_tdata;
  wire [31:0] m_axis_tuser;
  wire [7:0] m_axis_tdata;
  assign {s_axis_tdest, s_axis_tdata} = s_axis_tvalid ? stimulus[sent] : 9'd0;
  wire [39:0] result = {m_axis_tuser, m_axis_tdata};

  stored u_stored (
    .clk(clk),                      // in
    .rst(rst),                      // in, active high
    .s_axis_tdata(s_axis_tdata),    // in [7:0]
    .s_axis_tvalid(s_axis_tvalid),  // in
    .s_axis_tready(s_axis_tready),  // out
    .s_axis_tlast(s_axis_tlast),    // in
    .s_axis_tdest(s_axis_tdest),    // in
    .m_axis_tdata(m_axis_tdata),    // out [7:0]
    .m_axis_tvalid(m_axis_tvalid),  // out
    .m_axis_tready(m_axis_tready),  // in
    .m_axis_tlast(m_axis_tlast),    // out
    .m_axis_tuser(m_axis_tuser)     // out [31:0]
  );

  always @(posedge clk) begin
    clocks <= clocks + 1;
    if (s_axis_tvalid && s_axis_tready) sent <= sent + 1;
    if (!rst && m_axis_tvalid && m_axis_tready) begin
      received <= received + 1;
      if (result !== expected[received] || ^expected[received] === 1'bx
          || m_axis_tlast !== expected_last) begin
        errors <= errors + 1;
        $display("beat %0d: got %h, expected %h", received, result, expected[received]);
      end
    end
    if (received == OUT_BEATS || clocks == TIMEOUT) begin
      if (received != OUT_BEATS) $display("FAIL: timed out after %0d beats", received);
      else if (errors != 0) $display("FAIL: %0d wrong beats", errors);
      else $display("PASS: %0d frames", FRAMES);
      if (received == OUT_BEATS && errors == 0) $finish;
`ifdef __ICARUS__
      else $finish_and_return(1);
`else
      else $fatal;
`endif
    end
  end
endmodule
