// What the layered decoder promises of its streams, from any power-up state and under any inputs
// after a first reset. tests/sim/test_layered_proof.py sets the macros, and has ABC's
// property-directed reachability prove the assertions for all time.
//
// The proof has three parts: INPUT, CONTROL and OUTPUT. Each runs on the whole top, with the core
// and the other parts' modules left free. It proves its own side of the contract between them, and
// assumes theirs. Together: every packet is decoded once and answered once, in order, with its own
// code, tag and status.

module proof (
    input wire clk, rst_wanted, pick, s_valid, s_last, m_ready,
    input wire [8*`BYTES-1:0] s_data,
    input wire [`BYTES-1:0] s_keep,
    input wire [31:0] s_user,
    input wire [1:0] s_dest
);
  localparam [31:0] IN_BYTES = `IN_BYTES, OUT_BEATS = `OUT_BEATS;  // a byte for each code
  localparam CODE_BITS = `CODE_BITS;
  localparam [3*CODE_BITS-1:0] OUTPUT_CODES = `OUTPUT_CODES;  // how the sender knows each

  reg powered = 0;
  always @(posedge clk) powered <= 1;
  wire rst = rst_wanted || !powered;

  wire s_ready, m_valid, m_last;
  wire [`OUT_BITS-1:0] m_data;
  wire [31:0] m_status, number;
  wire [7:0] m_side;
  wire [`BYTES-1:0] kept;
`ifdef DMA
  // A beat is one word, so the status is the last beat.
  assign m_status = m_data, kept = s_keep, m_side[7:4] = 0;
  assign number = s_data & {{8{kept[3]}}, {8{kept[2]}}, {8{kept[1]}}, {8{kept[0]}}};
  dut_dma dut (
      .aclk(clk), .aresetn(!rst), .s_axis_tkeep(s_keep), .m_axis_tkeep(m_side[3:0]),
`else
  assign number = s_dest, kept = -1;
  dut dut (
      .clk(clk), .rst(rst), .m_axis_tuser(m_status),
      .s_axis_tuser(s_user), .m_axis_tid(m_side), .s_axis_tdest(s_dest),
`endif
      .s_axis_tdata(s_data), .s_axis_tvalid(s_valid), .s_axis_tready(s_ready),
      .s_axis_tlast(s_last), .m_axis_tdata(m_data), .m_axis_tvalid(m_valid),
      .m_axis_tready(m_ready), .m_axis_tlast(m_last));

  // Flattening joins a `hierconn` wire to the one that it names.
  `define PROBE(name, width, path) (* hierconn *) wire [width-1:0] path ; wire [width-1:0] name = path ;
  `PROBE(full, 1, \dut.framer.full )
  `PROBE(framing_error, 1, \dut.framer.framing_error )
  `PROBE(unknown_code, 1, \dut.framer.unknown_code )
  `PROBE(sideband, 32, \dut.framer.sideband )
  `PROBE(output_code, CODE_BITS, \dut.output_code )
  `PROBE(vacate, 1, \dut.framer.vacate )
  `PROBE(loads, 1, \dut.core.load )
  `PROBE(run, 1, \dut.core.run )
  `PROBE(finished, 1, \dut.core.finished )
  `PROBE(satisfied, 1, \dut.core.satisfied )
  `PROBE(send, 1, \dut.sender.start )
  `PROBE(busy, 1, \dut.sender.busy )
  `PROBE(sender_code, CODE_BITS, \dut.sender.code )
  `PROBE(sender_tag, 8, \dut.sender.tag )
  `PROBE(sender_status, `STATUS_BITS, \dut.sender.status )

  reg was_reset, was_full, was_vacated, was_sent;
  wire [CODE_BITS+2:0] details = {output_code, sideband[0], unknown_code, framing_error};
  reg [CODE_BITS+2:0] last_details;
  always @(posedge clk) begin
    {was_reset, was_full, was_vacated, was_sent} <= {rst, full, vacate, send && !rst};
    last_details <= details;
  end

  // The contract.
  wire input_side = (!full || !(was_reset || was_vacated))
      && (was_reset || !was_full || was_vacated || (full && details == last_details));
  wire control_side = (!vacate || full) && (!send || !busy);
  wire output_side = (!was_reset || !busy) && (!was_sent || busy);

  // Clocks for which a part has held things up.
  reg [4:0] waited;
  wire holds_up;
  always @(posedge clk) waited <= rst || !holds_up ? 0 : waited + 1;
  always @* if (powered) never_stuck: assert (waited != 31);

`ifdef INPUT
  // A packet is complete at its last beat by count, or at an earlier tlast, and ends at its tlast.
  reg in_packet, complete;
  reg [4:0] bytes_left;
  wire taken = s_valid && s_ready, opens = taken && !in_packet, unknown = number >= 3;
  wire [1:0] first_code = unknown ? 0 : number[1:0];
  wire [4:0] left = in_packet ? bytes_left : IN_BYTES[8*first_code +: 5];
  wire counts = taken && !(in_packet && complete), last_by_count = left <= `BYTES;
  wire completes = counts && (s_last || last_by_count);
  wire [`BYTES-1:0] needed = last_by_count ? (1 << left) - 1 : -1;
  wire faulty = s_last != last_by_count || (needed & ~kept) != 0 || (opens && unknown);

  // Complete packets that have not left the port, and one of them that the solver picks.
  reg [1:0] pending, code;
  reg followed, behind, arriving, second_beat, error, no_code, tag;
  always @(posedge clk) begin
    if (taken) in_packet <= !s_last;
    if (counts) {complete, bytes_left} <= {completes, left - 5'd`BYTES};
    pending <= pending + completes - vacate;
    if (opens && pick && !followed) begin
      {followed, behind, arriving, second_beat} <= {1'b1, pending != vacate, !completes, 1'b1};
      {code, error, no_code, tag} <= {first_code, faulty, unknown, s_user[0] && !`IS_DMA};
    end else begin
      if (arriving && counts) begin
        {arriving, second_beat, error} <= {!completes, 1'b0, error || faulty};
        if (second_beat && `IS_DMA) tag <= s_data[0] && kept[0];
      end
      if (vacate) {followed, behind} <= {followed && behind, 1'b0};
    end
    if (rst) {in_packet, pending, followed} <= 0;
  end
  assign holds_up = !full && !taken && (s_valid || pending != 0);
  always @* if (powered) begin
    assume (control_side);
    keeps_its_side: assert (input_side);
    if (was_reset) not_ready_after_reset: assert (!s_ready);
    if (full) only_whole_frames: assert (pending != 0);
    if (full && was_full) leaves_a_full_ram_alone: assert (!loads);
    at_most_two_frames: assert (pending <= 2);
    if (full && followed && !behind) right_details: assert (
        details == {OUTPUT_CODES[CODE_BITS*code +: CODE_BITS], tag, no_code, error});
  end
`endif

`ifdef CONTROL
  reg was_run, was_finished, was_busy, decoded, termination;
  reg [CODE_BITS+2:0] frame;
  reg [2:0] clocks;
  wire starts = run && !was_run;
  always @(posedge clk) begin
    {was_run, was_finished, was_busy} <= {run && !rst, finished, busy};
    decoded <= !rst && ((run && finished) || (decoded && !send));
    if (starts) frame <= last_details;
    if (run) {clocks, termination} <= {starts ? 3'd1 : clocks + 3'd1, satisfied};
  end
  assign holds_up = !run && !busy && !send && (full || decoded);
  always @* if (powered) begin
    assume (input_side && output_side);
    // The core gives its termination decision with `finished`, and holds it until it runs again.
    if (decoded) assume (satisfied == termination);
    keeps_its_side: assert (control_side);
    if (was_reset) idle_after_reset: assert (!run && !send);
    if (starts) starts_a_loaded_frame: assert (was_full && !decoded);
    if (was_run) runs_until_finished: assert (run == !was_finished);
    if (!was_reset) vacates_once: assert (was_vacated == (`OVERLAP ? starts : was_run && !run));
    if (run && !`OVERLAP) shares_no_ram: assert (full && (!starts || !was_busy));
    if (send) sends_a_decoded_frame: assert (
        decoded && {sender_code, sender_tag[0]} == frame[CODE_BITS+2:2]
        && sender_status[10:0] == {clocks, 6'd0, frame[0], termination && !frame[1]});
  end
`endif

`ifdef OUTPUT
  reg owed, stalled, tag;
  reg [1:0] code;
  reg [3:0] beat;
  reg [10:0] status;
  reg [`OUT_BITS+40:0] shown;
  wire [`OUT_BITS+40:0] showing = {m_data, m_last, m_status, m_side};
  wire given = m_valid && m_ready;
  always @(posedge clk) begin
    owed <= !rst && (send || (owed && !(given && m_last)));
    beat <= send ? 0 : beat + given;
    if (send) {code, tag, status} <= {s_dest, sender_tag[0], sender_status[10:0]};
    {stalled, shown} <= {m_valid && !m_ready && !rst, showing};
  end
  assign holds_up = owed && !m_valid;
  wire [3:0] beats_after = OUT_BEATS[8*code +: 4] - beat - 1;
  always @* if (powered) begin
    // Here `s_dest` only lets the solver choose one of the codes.
    assume (control_side && s_dest < 3 && sender_code == OUTPUT_CODES[CODE_BITS*s_dest +: CODE_BITS]);
    keeps_its_side: assert (output_side && busy == owed);
    if (!m_valid) zero_when_idle: assert (showing == 0);
    if (stalled) holds_when_stalled: assert (m_valid && showing == shown);
    if (m_valid) right_length: assert (owed && m_last == (beats_after == 0));
    if (m_valid && (m_last || !`IS_DMA)) right_status: assert (m_status[10:0] == status);
`ifdef DMA
    if (m_valid) whole_words: assert (m_side == 15);
    if (m_valid && beats_after == 1) right_tag: assert (m_data[0] == tag);
`else
    if (m_valid) right_tag: assert (m_side[0] == tag);
`endif
  end
`endif
endmodule
