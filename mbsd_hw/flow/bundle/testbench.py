"""Test vectors from the reference model, and a plain Verilog testbench that checks them."""

from textwrap import indent

import numpy as np

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.words import SIDEBAND
from mbsd_hw.flow.bundle.instantiation import instantiation
from mbsd_hw.flow.cosim.streams import Stream
from mbsd_hw.flow.cosim.tops import PlainBench, tops_of

# The pins in a line of each .hex file, if the top has them. Only the first may end within a digit.
INPUT_PINS = "s_axis_tdest", "s_axis_tuser", "s_axis_tdata"
OUTPUT_PINS = "m_axis_tid", "m_axis_tuser", "m_axis_tdata"


def testbench_files(design: BaseDesign) -> dict[str, str]:
    plain, sent, received, timeout = tops_of(design)[0], [], [], 0
    for index, (number, frame, max_clocks, answer) in enumerate(plain.product.vectors(), 1):
        sideband = np.array([SIDEBAND.pack(max_clocks=max_clocks, tag=0x5B * index % 256)])
        sent.append(Stream.of(plain.input_beats(frame[None], sideband, np.array([number]))))
        received.append(Stream.of(plain.output_beats(number, answer, sideband, np.array([False]))))
        # The bench stalls the output on every third clock.
        timeout += 2 * plain.product.most_clocks(number) + 50
    inputs, outputs = Stream.joined(sent), Stream.joined(received)
    return {
        f"{design.name}_tb.v": _testbench(plain, inputs, outputs, timeout),
        f"{design.name}_in.hex": _hex_lines(plain, inputs, INPUT_PINS, ", a beat a line"),
        f"{design.name}_out.hex": _hex_lines(plain, outputs, OUTPUT_PINS, ""),
    }


def _hex_lines(plain: PlainBench, stream: Stream, pins: tuple[str, ...], remark: str) -> str:
    digits = {pin: -(-plain.ports[pin].shape // 4) for pin in pins if pin in plain.ports}
    columns = []
    for pin, count in digits.items():
        text, step = stream.pins[pin][:, ::-1].tobytes().hex(), 2 * stream.pins[pin].shape[1]
        columns.append([text[end - count : end] for end in range(step, len(text) + 1, step)])
    lines = map("_".join, zip(*columns, strict=True))
    return "\n".join([f"// {' _ '.join(digits)}{remark}", *lines, ""])


def _testbench(plain: PlainBench, sent: Stream, received: Stream, timeout: int) -> str:
    design, top = plain.design, plain.module
    inputs, outputs = ([p for p in pins if p in plain.ports] for pins in (INPUT_PINS, OUTPUT_PINS))
    widths = {pin: plain.ports[pin].shape for pin in inputs + outputs}
    in_bits, out_bits = (sum(map(widths.__getitem__, pins)) for pins in (inputs, outputs))
    wires = "\n".join(f"  wire [{width - 1}:0] {pin};" for pin, width in widths.items())
    dma = (
        f"// It leaves out {top}_{design.wrapper}, which `mbsd verify` covers.\n"
        if design.wrapper
        else ""
    )
    last_in = " || ".join(f"sent == {end - 1}" for end in sent.starts[1:])
    last_out = " || ".join(f"received == {end - 1}" for end in received.starts[1:])
    return f"""\
// Self-checking testbench of {top}. Run it in the folder that holds the two .hex files:
//   iverilog -g2005 -o sim {top}_tb.v {top}.v && vvp sim
// It prints a line that starts with PASS or FAIL, and after FAIL the simulator exits nonzero.
{dma}`timescale 1ns / 1ps

module {top}_tb;
  localparam FRAMES = {len(sent)};
  localparam IN_BEATS = {sent.starts[-1]};
  localparam OUT_BEATS = {received.starts[-1]};
  localparam TIMEOUT = {timeout};

  reg [{in_bits - 1}:0] stimulus[0:IN_BEATS-1];
  reg [{out_bits - 1}:0] expected[0:OUT_BEATS-1];
  initial $readmemh("{top}_in.hex", stimulus);
  initial $readmemh("{top}_out.hex", expected);

  reg clk = 1'b0;
  always #5 clk = ~clk;

  integer clocks = 0, sent = 0, received = 0, errors = 0;
  wire rst = clocks < 2;
  wire s_axis_tvalid = !rst && sent < IN_BEATS;
  wire m_axis_tready = clocks % 3 != 0;
  wire s_axis_tlast = {last_in};
  wire expected_last = {last_out};
  wire s_axis_tready, m_axis_tvalid, m_axis_tlast;
{wires}
  assign {{{", ".join(inputs)}}} = s_axis_tvalid ? stimulus[sent] : {in_bits}'d0;
  wire [{out_bits - 1}:0] result = {{{", ".join(outputs)}}};

{indent(instantiation(plain), "  ")}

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
"""
