"""The part that holds all of a board's gateware but the decoders."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.board import protocol
from mbsd_hw.board.gateware.beats import BeatsFromBytes, BytesFromBeats, stream_ports
from mbsd_hw.board.gateware.packets import PacketReceiver, PacketSender
from mbsd_hw.board.gateware.responder import TESTER_PORTS, Responder
from mbsd_hw.board.gateware.self_test import SelfTest, stored_pattern
from mbsd_hw.board.tester.gateware.tester import Tester
from mbsd_hw.board.tester.packets import batch_bytes
from mbsd_hw.design.design import Design
from mbsd_hw.flow.stimulus import design_of
from mbsd_hw.gateware.logic import delayed
from mbsd_hw.gateware.parts import Part, Placed, Schematic
from mbsd_hw.gateware.uart import UartReceiver, UartTransmitter
from mbsd_hw.models.frame import decode_frame


class Server(Part):
    """Tests the first decoder after a reset, and then serves it over a UART.

    The AXI4-Stream ports and `decoder_rst` go to the decoders' ports of the same names, with the
    first decoder's bits lowest.
    """

    module_name = "server"
    resets = True

    def __init__(self, design: Design, clocks_per_bit: int, copies: int = 0) -> None:
        """`copies` is 0 without a tester."""
        self.design, self.clocks_per_bit, self.copies = design, clocks_per_bit, copies
        decoders = max(copies, 1)
        own = {"rx": In(1), "tx": Out(1), "passed": Out(1)}
        own["decoder_rst"] = Out(decoders)
        super().__init__(own | stream_ports(design, decoders))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        codes, tested = (len(design.codes), design.codes.longest) if design.codes else (0, 0)
        identities = (protocol.identity_body(design, passed) for passed in (True, False))
        batch = batch_bytes(design, self.copies) if self.copies else 0
        bits = protocol.sent_bits(design, tested)
        input_lanes = design.lanes if codes else min(design.lanes, design.input_bytes)
        output_lanes = min(design.lanes, bits)

        parts = Schematic(m, platform)
        uart_in = parts.place("uart_in", UartReceiver, self.clocks_per_bit)
        requests = parts.place("requests", PacketReceiver)
        responder = parts.place(
            "responder", Responder, design.input_bytes, codes, batch, *identities
        )
        test = _place_self_test(parts, design_of(design, tested), bits)
        beats = parts.place("beats", BeatsFromBytes, input_lanes)
        results = parts.place(
            "results", BytesFromBeats, output_lanes, (bits - 1) % output_lanes + 1
        )
        replies = parts.place("replies", PacketSender)
        uart_out = parts.place("uart_out", UartTransmitter, self.clocks_per_bit)

        uart_in.connect(line=self.rx)
        requests.connect(
            listen=test.done & ~responder.replying, line_data=uart_in.data, line_valid=uart_in.valid
        )
        responder.connect(
            passed=test.passed,
            request=requests.data,
            request_valid=requests.valid,
            request_ended=requests.ended,
            request_intact=requests.intact,
            result=results.data,
            result_valid=results.valid,
            result_last=results.last,
            reply_ready=replies.ready,
        )
        test.connect(
            value_ready=~beats.tvalid,
            result=results.data,
            result_valid=results.valid,
            result_last=results.last,
        )
        beats.connect(
            clear=self.decoder_rst[0],
            data=Mux(test.done, responder.value, test.value),
            last=Mux(test.done, responder.value_last, test.value_last),
            valid=responder.value_valid | test.value_valid,
            tready=self.s_axis_tready[0],
        )
        results.connect(
            clear=self.decoder_rst[0],
            tdata=self.m_axis_tdata[: len(results.part.tdata)],
            tvalid=self.m_axis_tvalid[0],
            tlast=self.m_axis_tlast[0],
            tuser=self.m_axis_tuser[:32],
            ready=responder.result_ready | test.result_ready,
        )
        replies.connect(
            data=responder.reply,
            valid=responder.reply_valid,
            last=responder.reply_last,
            line_ready=uart_out.ready,
        )
        uart_out.connect(data=replies.line_data, valid=replies.line_valid)

        outputs: dict[str, Value] = {
            "decoder_rst": responder.clear,
            "s_axis_tdata": beats.tdata,
            "s_axis_tvalid": beats.tvalid,
            "s_axis_tlast": beats.tlast,
            "m_axis_tready": results.tready,
        }
        if codes:
            outputs["s_axis_tdest"] = Mux(test.done, responder.code, tested)
        if self.copies:
            outputs |= self._with_tester(parts, responder, outputs)
        outputs |= {"tx": uart_out.line, "passed": test.passed}
        m.d.comb += [getattr(self, name).eq(value) for name, value in outputs.items()]
        return parts.finish()

    def _with_tester(
        self, parts: Schematic, responder: Placed, served: dict[str, Value]
    ) -> dict[str, Value]:
        """Place the tester. Gives the decoders' inputs, which it shares with the `served` ones."""
        tester = parts.place("tester", Tester, self.design, self.copies).connect(
            **{name: responder.outputs[name] for name in TESTER_PORTS},
            clear=responder.clear,
            request=responder.inputs["request"],
            ready=responder.result_ready,
        )
        for port, name in ("result", "data"), ("result_valid", "valid"), ("result_last", "last"):
            either = Mux(responder.polled, tester.outputs[name], responder.inputs[port])
            responder.connect(**{port: either})

        # The first decoder is reset as a batch ends, and not by the polls in between.
        testing = delayed(parts.m, responder.started, "testing")
        first_reset = responder.clear & ~responder.started
        resets = Cat(first_reset, (~responder.started).replicate(self.copies - 1))
        outputs: dict[str, Value] = {"decoder_rst": delayed(parts.m, resets, "resets")}
        for name in stream_ports(self.design, self.copies):
            if name in tester.outputs:
                tested = tester.outputs[name]
                width = len(tested) // self.copies
                outputs[name] = Cat(Mux(testing, tested[:width], served[name]), tested[width:])
            else:
                tester.connect(**{name: getattr(self, name)})
        return outputs


def _place_self_test(parts: Schematic, design: Design, sent_bits: int) -> Placed:
    pattern = stored_pattern(design)
    result = decode_frame(design, np.resize(pattern, design.input_bytes))
    expected = protocol.result_body(result, sent_bits)
    return parts.place("test", SelfTest, pattern.tobytes(), design.input_bytes, expected)
