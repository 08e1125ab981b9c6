"""The encoder with the decoder, and with the Amaranth library's streams."""

import re

import numpy as np
import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFO
from amaranth.sim import Simulator

from mbsd_hw import Decoder, Design, DmaFormat, Encoder, InputError, quantize, to_verilog
from mbsd_hw.models.engine import pack_bits
from tests.encoders.designs import icarus, needs_icarus


@needs_icarus
def test_both_verilog_files_through_a_noisy_channel(tmp_path):
    frames, sigma, rng = 6, 0.55, np.random.default_rng(1)
    encoder = Design.create("ccsds-tc-128", encoder=True, name="sender")
    decoder = Design.create("ccsds-tc-128", "layered", lanes=8, name="receiver")
    messages = rng.integers(2, size=(frames, 64), dtype=np.uint8)
    noise = rng.normal(0, sigma, frames * 128)
    # Each bit's soft value if it is sent as 0, and if it is sent as 1.
    soft = quantize(2 * (np.array([1, -1]) + noise[:, None]) / sigma**2)
    files = {
        "sender.v": to_verilog(encoder),
        "receiver.v": to_verilog(decoder),
        "messages.hex": np.packbits(messages, bitorder="little").tobytes().hex("\n"),
        "soft.hex": soft.tobytes().hex("\n"),
        "link.v": f"""
module link;
  reg clk = 0;
  always #1 clk = ~clk;
  reg [7:0] messages[0:{frames * 8 - 1}], values[0:{soft.size - 1}];
  initial $readmemh("messages.hex", messages);
  initial $readmemh("soft.hex", values);
  integer clocks = 0, given = 0, sent = 0, decoded = 0;
  wire rst = clocks == 0;
  wire takes, on_air, heard, ends, has_bits;
  wire [7:0] bits, decisions;
  wire [63:0] received;
  genvar lane;
  for (lane = 0; lane < 8; lane = lane + 1)
    assign received[8 * lane +: 8] = values[2 * (8 * sent + lane) + bits[lane]];
  sender tx (.clk(clk), .rst(rst), .s_axis_tdata(messages[given]), .s_axis_tready(takes),
    .s_axis_tvalid(given < {frames * 8}), .s_axis_tlast(given % 8 == 7), .m_axis_tdata(bits),
    .m_axis_tvalid(on_air), .m_axis_tready(heard), .m_axis_tlast(ends));
  receiver rx (.clk(clk), .rst(rst), .s_axis_tdata(received), .s_axis_tready(heard),
    .s_axis_tvalid(on_air), .s_axis_tlast(ends), .m_axis_tdata(decisions),
    .m_axis_tvalid(has_bits), .m_axis_tready(1'b1));
  always @(posedge clk) begin
    clocks <= clocks + 1;
    if (!rst && takes && given < {frames * 8}) given <= given + 1;
    if (!rst && on_air && heard) sent <= sent + 1;
    if (!rst && has_bits) begin
      $display("byte %0d", decisions);
      decoded <= decoded + 1;
    end
    if (decoded == {frames * 16} || clocks == 20000) $finish;
  end
endmodule
""",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    said = icarus(tmp_path, "link.v", "sender.v", "receiver.v")
    words = np.unpackbits(np.array(re.findall(r"byte (\d+)", said), np.uint8), bitorder="little")
    assert (words.reshape(frames, 128)[:, :64] == messages).all()
    assert np.count_nonzero((soft[np.arange(len(words)), words] < 0) != words) > 10


@pytest.mark.parametrize("product", ["encoder", "decoder"])
def test_the_streams_connect_to_fifos(product):
    decoder = Design.create("hamming-7-4", "min-sum", lanes=7)
    word = decoder.code.encoder.encode([1, 0, 1, 1])
    if product == "encoder":
        part, beat = Encoder(decoder), 0b1101
    else:
        part, beat = Decoder(decoder), int.from_bytes(np.int8(20 - 40.0 * word).tobytes(), "little")
    m = Module()
    m.submodules.part = part
    m.submodules.before = before = SyncFIFO(width=part.s_axis.payload.shape().size, depth=2)
    m.submodules.after = after = SyncFIFO(width=part.m_axis.payload.shape().size, depth=2)
    wiring.connect(m, before.r_stream, part.s_axis)
    wiring.connect(m, part.m_axis, after.w_stream)
    seen = []

    async def bench(ctx):
        ctx.set(
            before.w_data, part.s_axis.payload.shape().const({"data": beat, "last": 1}).as_bits()
        )
        ctx.set(before.w_en, 1)
        await ctx.tick()
        ctx.set(before.w_en, 0)
        await ctx.tick().repeat(40)
        assert ctx.get(after.level) == 1
        seen.append(part.m_axis.payload.shape().from_bits(ctx.get(after.r_data)))

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert [(out.data, out.last, out.user & 2) for out in seen] == [(pack_bits(word), 1, 0)]


def test_an_encoders_dma_packets():
    packets = DmaFormat(Design.create("hamming-7-4", encoder=True, wrapper="dma"))
    assert packets.packet([1, 0, 1, 1]) == b"\x0d" and packets.output_bytes == 8
    reply = packets.unpack(b"\x4d\0\0\0\x02\0\0\0")
    assert reply.bits.tolist() == [1, 0, 1, 1, 0, 0, 1] and reply.framing_error
    with pytest.raises(InputError, match="a message has 4 bits"):
        packets.packet([1, 0])
