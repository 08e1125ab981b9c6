"""The sliding-window decoder in hardware: a chain of stages around a fully parallel core."""

from typing import Any

from amaranth.hdl import Cat, Const, Module

from mbsd_hw.design.architectures import architecture_module
from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.window import WindowDesign
from mbsd_hw.errors import InputError
from mbsd_hw.gateware.control import FrameControl
from mbsd_hw.gateware.parallel import place_termination
from mbsd_hw.gateware.parts import Placed, Schematic
from mbsd_hw.gateware.stages.buffers import Fifo
from mbsd_hw.gateware.stages.chain import Chain
from mbsd_hw.gateware.stages.rounds import RoundReceiver, Slider, WindowShape, round_layout
from mbsd_hw.gateware.stream_out import OutputPort, SoftTable
from mbsd_hw.gateware.top import PlainTop


class WindowDecoder(PlainTop):
    """Sliding-window decoder with AXI4-Stream ports, one clock and a synchronous reset.

    `design` comes from `Design.create` with a `window`. `comment()` describes its ports.
    """

    module_name = "window_decoder"
    design: WindowDesign

    def __init__(self, design: BaseDesign) -> None:
        if not isinstance(design, WindowDesign):
            raise InputError(
                f"WindowDecoder needs a design with --window, and {design.name} has none"
            )
        super().__init__(design)

    def _framing(self) -> str:
        return (
            "A packet may have any number of rounds. A tlast within a round fills that round with "
            "zeros, and is a framing error."
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, engine, size = self.design, self.design.engine, self.design.model.round_size
        shape = WindowShape(
            design.window,
            design.commit,
            design.model.reach,
            detectors=size,
            observables=design.output_bits,
            clock_bits=engine.clock_limit.bit_length(),
            confidence_bits=engine.max_confidence.bit_length(),
        )
        chain = Chain(parts := Schematic(m, platform))
        chain.add("port_receiver", RoundReceiver, size, len(self.s_axis_tdata))
        chain.add("port_fifo", Fifo, round_layout(size).size, engine.fifo_depth)
        chain.add("slider", Slider, shape)
        _place_decoder(parts, design, chain.stages[-1])
        beat = Cat(self.s_axis_tdata[:size], self.s_axis_tlast)
        m.d.comb += self.s_axis_tready.eq(chain.feed(self.s_axis_tvalid, beat))

        widths = shape.result["clocks"].width, 0, shape.confidence_bits
        frames = design.output_bits, design.lanes, SoftTable()
        sender = parts.place("sender", OutputPort, *frames, *widths)
        valid, result = chain.drain(~sender.tvalid, shape.result)
        status = {name: result[name] for name, field in shape.result if field.width}
        sender.connect(send=valid, bits=status.pop("flips"), tag=Cat(), **status)
        sender.connect(tready=self.m_axis_tready)
        for pin, value in sender.outputs.items():
            if len(value):
                m.d.comb += getattr(self, f"m_axis_{pin}").eq(value)
        return self.with_streams(parts.finish())


def _place_decoder(parts: Schematic, design: WindowDesign, slider: Placed) -> None:
    """The core, with the parts that start and stop it. The slider never keeps a result waiting."""
    rule = design.engine.clock_limit, design.early_stop, False, False
    control = parts.place("control", FrameControl, *rule)
    core = parts.place("core", architecture_module(design.arch, "gateware").CORE, design.core)
    core.connect(run=control.run, channel=Cat(), syndrome=slider.syndrome)
    test = place_termination(parts, design.core, core)
    control.connect(loaded=slider.loaded, found=test.found, last_valid=Cat())
    control.connect(loaded_framing_error=Const(0), output_busy=Const(0))
    slider.connect(
        done=control.done,
        decoded_bits=test.result,
        decoded_satisfied=test.satisfied,
        decoded_clocks=control.clocks,
        decoded_confidence=test.outputs.get("confidence", Cat()),
    )
