// What either top promises, whatever its inputs and its core's decisions do. No input is
// constrained and the decoder's registers start anywhere; the claims hold from the first reset on.
//
// tests/sim/test_ports_proof.py sets the macros, frees the core and runs Yosys's induction.
// `WATCHED` is any one frame number, so what holds for that frame holds for all of them.

// Stands in for each lane's table, whose 256 rows would take most of the solver's time. The real
// one has a proof of its own.
`define WORD(value) (value ^ value >> `WIDTH ^ 8'd1)
module dut_port_table (input wire clk, input wire [7:0] soft_value, output reg [`WIDTH-1:0] word);
  always @(posedge clk) word <= `WORD(soft_value);
endmodule

module proof (
  input wire clk, rst, s_tvalid, s_tlast, m_tready,
  input wire [8*`LANES-1:0] s_tdata,
  input wire [`LANES-1:0] s_tkeep,
  input wire [31:0] s_tuser
);
  localparam N = `N, LANES = `LANES, WIDTH = `WIDTH, STOP = `STOP, LIMIT = `LIMIT;
  localparam HEADER = `DMA && `SIDEBAND ? 4 : 0;
  // A frame has soft values, a syndrome or both. Its RESULTS are the hard decisions or observables.
  localparam M = `M, VALUES = `VALUES, RESULTS = `RESULTS;
  localparam IN_BYTES = HEADER + VALUES + (`SYNDROME ? (M + 7) / 8 : 0);
  localparam IN_BEATS = (IN_BYTES + LANES - 1) / LANES;
  localparam BEAT_BITS = 8 * LANES, BEAT_WORDS = LANES * WIDTH;
  localparam OUT_BITS = `DMA ? 64 + 32 * `SIDEBAND : RESULTS;
  localparam OUT_LANES = `DMA ? 8 * LANES : LANES;
  localparam OUT_BEATS = (OUT_BITS + OUT_LANES - 1) / OUT_LANES;

  wire s_tready, m_tvalid, m_tlast;
  wire [(OUT_LANES+7)/8*8-1:0] m_tdata;
  wire [LANES-1:0] m_tkeep;
  wire [31:0] m_tuser;
  wire [7:0] m_tid;
  `TOP dut (
    .s_axis_tdata(s_tdata), .s_axis_tvalid(s_tvalid), .s_axis_tready(s_tready),
    .s_axis_tlast(s_tlast), .m_axis_tdata(m_tdata), .m_axis_tvalid(m_tvalid),
    .m_axis_tready(m_tready), .m_axis_tlast(m_tlast),
`ifdef DMA_PINS
    .aclk(clk), .aresetn(!rst), .s_axis_tkeep(s_tkeep), .m_axis_tkeep(m_tkeep));
  assign {m_tuser, m_tid} = 0;
`elsif SIDEBAND_PINS
    .clk(clk), .rst(rst), .m_axis_tuser(m_tuser), .s_axis_tuser(s_tuser), .m_axis_tid(m_tid));
  assign m_tkeep = 0;
`else
    .clk(clk), .rst(rst), .m_axis_tuser(m_tuser));
  assign {m_tkeep, m_tid} = 0;
`endif

  // Flattening joins a `hierconn` wire to the one that it names.
  `define PROBE(name, width, path) (* hierconn *) wire [width-1:0] path ; wire [width-1:0] name = path ;
  `PROBE(run, 1, \dut.core.run )
  `PROBE(decisions_valid, 1, \dut.core.decisions_valid )
  `PROBE(decisions, N, \dut.core.decisions )
`ifdef SOFT_VALUES
  `PROBE(channel, N*WIDTH, \dut.core.channel )
`endif
`ifdef SYNDROME_BYTES
  `PROBE(syndrome, M, \dut.core.syndrome )
`else
  wire [M-1:0] syndrome = 0;
`endif

  (* anyconst *) reg [2:0] WATCHED;
  reg reset_seen = 0;
  reg just_reset;
  always @(posedge clk) {reset_seen, just_reset} <= {reset_seen || rst, rst};

  // ---- Frames as they arrive ----
  reg [2:0] arrived, in_beat;
  reg [IN_BEATS*BEAT_BITS-1:0] frame;
  reg [31:0] first_beat_word;
  wire [31:0] request = `SIDEBAND ? first_beat_word : 0;
  // `excess`: the beats are those of a long packet, beyond its frame.
  reg misframed, excess;
  wire accept = s_tvalid && s_tready && !excess, in_last = in_beat == IN_BEATS - 1;

  function [BEAT_WORDS-1:0] words_of(input [8*LANES-1:0] values);
    for (integer at = 0; at < LANES; at++) words_of[WIDTH*at +: WIDTH] = `WORD(values[8*at +: 8]);
  endfunction
  wire [IN_BEATS*BEAT_WORDS-1:0] words;
  for (genvar at = 0; at < IN_BEATS; at = at + 1)
    assign words[at*BEAT_WORDS +: BEAT_WORDS] = words_of(frame[at*BEAT_BITS +: BEAT_BITS]);
  reg [8*LANES-1:0] bytes;
  reg byte_missing;
  always @* begin
    byte_missing = 0;
    for (integer lane = 0; lane < LANES; lane++) begin
      bytes[8*lane +: 8] = `DMA && !s_tkeep[lane] ? 0 : s_tdata[8*lane +: 8];
      if (`DMA && !s_tkeep[lane] && (!in_last || (IN_BEATS - 1) * LANES + lane < IN_BYTES))
        byte_missing = 1;
    end
  end

  always @(posedge clk) begin
    if (rst) {arrived, in_beat} <= 0;
    else if (accept && (s_tlast || in_last)) {arrived, in_beat} <= {arrived + 3'd1, 3'd0};
    else if (accept) in_beat <= in_beat + 1;
    if (accept && arrived == WATCHED) begin
      if (in_beat == 0) first_beat_word <= `DMA ? bytes : s_tuser;
      misframed <= s_tlast != in_last || byte_missing || (in_beat != 0 && misframed);
      for (integer beat = 0; beat < IN_BEATS; beat++)
        if (beat >= in_beat) frame[beat*BEAT_BITS +: BEAT_BITS] <= beat == in_beat ? bytes : 0;
    end
    if (rst || !`DROP_EXCESS || (s_tvalid && s_tlast)) excess <= 0;
    else if (accept && in_last) excess <= 1;
  end

  // ---- Frames as they are decoded ----
  localparam [M*N-1:0] H = `H;
  function [M-1:0] parities(input [N-1:0] word);
    for (integer check = 0; check < M; check++) parities[check] = ^(word & H[check*N +: N]);
  endfunction
  localparam [RESULTS*N-1:0] RESULT_COLUMNS = `RESULT_COLUMNS;
  function [RESULTS-1:0] results_of(input [N-1:0] word);
    for (integer at = 0; at < RESULTS; at++) results_of[at] = ^(word & RESULT_COLUMNS[at*N +: N]);
  endfunction
  function is_length(input [5:0] clocks);
    is_length = 0;
    for (integer length = `SHORTEST; length <= LIMIT; length += `PERIOD)
      if (clocks == length) is_length = 1;
  endfunction

  reg [2:0] decoded_before;
  reg [5:0] age;
  reg was_run;
  // For each of the last STOP clocks: whether its decisions were valid, the checks that they left
  // unsatisfied, and their results.
  reg [STOP-1:0] valids;
  reg [STOP*M-1:0] unsatisfied;
  reg [STOP*RESULTS-1:0] history;
  wire ended = was_run && !run, were_valid = valids[STOP-1];
  wire [2:0] decoded = decoded_before + ended;
  wire [RESULTS-1:0] results = history[STOP*RESULTS-1 -: RESULTS];
  wire [23:0] asked = request[31:8];
  wire solved = unsatisfied[STOP*M-1 -: M] == 0;

  reg [5:0] deadline;
  always @* begin
    deadline = `SHORTEST;
    for (integer length = `SHORTEST; length <= LIMIT; length += `PERIOD)
      if (asked == 0 || asked >= length) deadline = length;
  end
  // The one assumption: the core's decisions are valid on its schedule, and perhaps between.
  always @* if (run && is_length(age + STOP)) assume (decisions_valid);

  reg [RESULTS+6:0] kept;
  wire [RESULTS+6:0] outcome = ended && decoded_before == WATCHED ? {age, solved, results} : kept;
  always @(posedge clk) begin
    {decoded_before, was_run} <= rst ? 0 : {decoded, run};
    age <= run && !rst ? age + 1 : 0;
    valids <= run && !rst ? {valids, decisions_valid} : 0;
    unsatisfied <= {unsatisfied, parities(decisions) ^ syndrome};
    history <= {history, results_of(decisions)};
    kept <= outcome;
  end

  // ---- Frames as they leave ----
  wire [31:0] bits = outcome[RESULTS-1:0], tag = request[7:0];
  wire [31:0] status = {outcome[RESULTS+1 +: 6], 6'd0, misframed, outcome[RESULTS]};
  wire [OUT_BITS-1:0] packet = !`DMA ? bits : `SIDEBAND ? {status, tag, bits} : {status, bits};
  reg [2:0] left, out_beat;
  reg [5:0] quiet;
  wire [2:0] in_flight = arrived - left;
  wire [OUT_BITS-1:0] unsent = packet >> out_beat * OUT_LANES;
  wire [OUT_LANES-1:0] out_data = unsent;
  wire [LANES-1:0] out_keep = `DMA ? {(OUT_BITS+7)/8{1'b1}} >> out_beat * LANES : 0;
  wire [9*LANES+47:0] payload = {m_tdata, m_tkeep, m_tlast, m_tuser, m_tid};
  reg [9*LANES+47:0] last_payload;
  reg stalled, was_ready;
  always @(posedge clk) begin
    if (rst) {left, out_beat} <= 0;
    else if (m_tvalid && m_tready && m_tlast) {left, out_beat} <= {left + 3'd1, 3'd0};
    else if (m_tvalid && m_tready) out_beat <= out_beat + 1;
    quiet <= !rst && in_flight != 0 && !m_tvalid ? quiet + 1 : 0;
    stalled <= !rst && m_tvalid && !m_tready;
    was_ready <= !rst && s_tready && !excess && !(accept && (s_tlast || in_last));
    last_payload <= payload;
  end

  always @* if (reset_seen) begin
    // AXI4-Stream, and what the manual adds to it.
    if (just_reset) idle_after_reset: assert (!m_tvalid && !s_tready);
    if (stalled) beat_is_held: assert (m_tvalid && payload == last_payload);
    if (!m_tvalid) zero_while_idle: assert (payload == 0);
    if (m_tvalid) whole_frames: assert (m_tlast == (out_beat == OUT_BEATS - 1));
    if (m_tvalid) packed_bytes: assert (m_tkeep == out_keep);
    if (was_ready) ready_through_a_frame: assert (s_tready);
    if (excess) takes_the_excess: assert (s_tready);

    // No frame is invented or repeated, and none is lost: the oldest shows in bounded time.
    if (run) runs_an_arrived_frame: assert (decoded != arrived);
    if (m_tvalid) sends_a_decoded_frame: assert (left != decoded_before);
    three_frames_at_most: assert (in_flight <= 3);
    if (!m_tvalid) oldest_frame_leaves: assert (quiet <= IN_BEATS + 2 + LIMIT);
    if (in_flight == 0 && !just_reset) ready_when_empty: assert (s_tready);

    // The k-th run of the core holds the k-th input, and stops when it should.
    if (run && decoded == WATCHED) begin
`ifdef SOFT_VALUES
      core_holds_its_frame: assert (channel == words[HEADER*WIDTH +: N*WIDTH]);
`endif
`ifdef SYNDROME_BYTES
      core_holds_its_syndrome: assert (syndrome == frame[8*(HEADER+VALUES) +: M]);
`endif
      meets_its_deadline: assert (age < deadline);
    end
    if (run && `EARLY_STOP) stops_once_solved: assert (!(were_valid && solved));
    if (ended) ends_on_valid_decisions: assert (were_valid);
    if (ended && decoded_before == WATCHED && !(`EARLY_STOP && solved))
      uses_its_time: assert (age == LIMIT || (asked != 0 && age + `PERIOD > asked));

    // The k-th output is the result of the k-th run.
    if (m_tvalid && left == WATCHED) begin
      sends_its_bits: assert (m_tdata == out_data);
      if (!`DMA) sends_its_status: assert (m_tuser == status && m_tid == tag);
    end
  end

`ifdef LEMMAS
  `include "ports_lemmas.svh"
`endif
endmodule
