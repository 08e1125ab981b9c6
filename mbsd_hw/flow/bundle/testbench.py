"""Test vectors from the reference model, and a plain Verilog testbench that checks them."""

from collections.abc import Iterator
from textwrap import indent
from typing import NamedTuple

import numpy as np

from mbsd_hw.design.design import Design
from mbsd_hw.design.parameters import MAX_CLOCKS
from mbsd_hw.design.words import STATUS
from mbsd_hw.flow.bundle.instantiation import instantiation
from mbsd_hw.flow.cosim.tops import PlainTop
from mbsd_hw.flow.stimulus import noisy_frames, working_ebn0
from mbsd_hw.models.engine import pack_bits
from mbsd_hw.models.frame import Frame, decode_frame
from mbsd_hw.models.ports import sideband_word

# Each frame's margin in dB over the working point. The first is mild, to decode for certain.
MARGINS_DB = (6.0, 3.0, 2.0, 1.0)
# Edges times clocks that the model may spend on the vectors; large decoders get fewer frames.
EFFORT = 4_000_000
# A clock of a smaller decoder takes as long as one of this many edges.
MIN_EDGES = 600


class Vector(NamedTuple):
    code_number: int
    frame: np.ndarray
    max_clocks: int
    result: Frame


def testbench_files(design: Design) -> dict[str, str]:
    lanes, top, ports = design.lanes, design.name, PlainTop(design).ports
    inputs, outputs = _columns(design)
    lines_in: list[str] = []
    lines_out: list[str] = []
    ends, clocks = [], 0

    def line(pins: list[str], values: dict[str, int]) -> str:
        return "_".join(f"{values[pin]:0{_digits(ports[pin].shape)}x}" for pin in pins)

    for index, (number, frame, max_clocks, result) in enumerate(_vectors(design), 1):
        tag = 0x5B * index % 256
        held = {"s_axis_tdest": number, "s_axis_tuser": sideband_word(max_clocks, tag)}
        held |= {
            "m_axis_tid": tag,
            "m_axis_tuser": STATUS.pack(satisfied=result.satisfied, clocks=result.clocks),
        }
        for at in range(0, len(frame), lanes):
            data = int.from_bytes(frame[at : at + lanes].tobytes(), "little")
            lines_in.append(line(inputs, held | {"s_axis_tdata": data}))
        for at in range(0, len(result.bits), lanes):
            data = pack_bits(result.bits[at : at + lanes])
            lines_out.append(line(outputs, held | {"m_axis_tdata": data}))
        ends.append((len(lines_in) - 1, len(lines_out) - 1))
        clocks += result.clocks
    return {
        f"{top}_tb.v": _testbench(design, ends, clocks),
        f"{top}_in.hex": "\n".join([f"// {' _ '.join(inputs)}, a beat a line", *lines_in, ""]),
        f"{top}_out.hex": "\n".join([f"// {' _ '.join(outputs)}", *lines_out, ""]),
    }


def _columns(design: Design) -> tuple[list[str], list[str]]:
    """The pins in a line of each .hex file. Only the first may end within a hex digit."""
    ports = PlainTop(design).ports
    return (
        [pin for pin in ("s_axis_tdest", "s_axis_tuser", "s_axis_tdata") if pin in ports],
        [pin for pin in ("m_axis_tid", "m_axis_tuser", "m_axis_tdata") if pin in ports],
    )


def _digits(bits: int) -> int:
    return -(-bits // 4)


def _vectors(design: Design) -> Iterator[Vector]:
    """The first frame, and as many more as the effort allows.

    With a sideband, the second is cut as short as it can be.
    """
    effort_left = EFFORT
    for index, (margin, number) in enumerate(zip(MARGINS_DB, _code_numbers(design), strict=True)):
        one = design.select(number) if design.codes else design
        max_clocks = one.engine.frame_lengths[0] if design.sideband and index == 1 else 0
        ebn0 = working_ebn0(one) + (0 if max_clocks else margin)
        frame = noisy_frames(one, 1, ebn0, index)[1][0]
        edges = max(one.engine.edges_per_clock, MIN_EDGES)
        limit = allowed = one.frame_limit(max_clocks)
        if index:
            allowed = min(limit, one.frame_limit(min(max(effort_left // edges, 1), MAX_CLOCKS)))
        result = decode_frame(one, frame, allowed)
        if result.clocks == allowed < limit:
            return
        yield Vector(number, frame, max_clocks, result)
        effort_left -= edges * result.clocks
        # The next is noisier, and one that is given up is wasted work.
        if effort_left < 2 * edges * result.clocks:
            return


def _code_numbers(design: Design) -> list[int]:
    """One for each frame. Short codes come first, so that the effort allows a change of code."""
    if not (codes := design.codes):
        return [0] * len(MARGINS_DB)
    by_length = sorted(range(len(codes)), key=lambda number: codes.members[number].n)
    return [by_length[round(share * (len(codes) - 1))] for share in (0, 0.51, 0.25, 1)]


def _testbench(design: Design, ends: list[tuple[int, int]], clocks: int) -> str:
    """`ends` has the numbers of each frame's last input beat and last output beat."""
    top, plain, (inputs, outputs) = design.name, PlainTop(design), _columns(design)
    widths = {pin: plain.ports[pin].shape for pin in inputs + outputs}
    in_bits, out_bits = (sum(map(widths.__getitem__, pins)) for pins in (inputs, outputs))
    wires = "\n".join(f"  wire [{width - 1}:0] {pin};" for pin, width in widths.items())
    dma = f"// It leaves out {top}_dma, which `mbsd verify` covers.\n" if design.wrapper else ""
    engine = design.engine
    around = engine.input_clocks + engine.latency(0) + engine.output_clocks
    timeout = clocks + len(ends) * (4 * around + 50)
    last_in = " || ".join(f"sent == {beat}" for beat, _ in ends)
    last_out = " || ".join(f"received == {beat}" for _, beat in ends)
    return f"""\
// Self-checking testbench of {top}. Run it in the folder that holds the two .hex files:
//   iverilog -g2005 -o sim {top}_tb.v {top}.v && vvp sim
// It prints a line that starts with PASS or FAIL, and after FAIL the simulator exits nonzero.
{dma}`timescale 1ns / 1ps

module {top}_tb;
  localparam FRAMES = {len(ends)};
  localparam IN_BEATS = {ends[-1][0] + 1};
  localparam OUT_BEATS = {ends[-1][1] + 1};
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
