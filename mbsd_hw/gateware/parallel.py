"""The parallel engine in hardware: input bank, core, syndrome test, control and output register."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Value

from mbsd_hw.design.answers import answer_weights
from mbsd_hw.design.architectures import architecture_module
from mbsd_hw.design.design import Design
from mbsd_hw.design.parallel import core_parameters
from mbsd_hw.design.words import WORD_BITS
from mbsd_hw.gateware.answers import AnswerWeight, LightestAnswer
from mbsd_hw.gateware.control import FrameBuffer, FrameControl
from mbsd_hw.gateware.parts import Placed, Schematic
from mbsd_hw.gateware.sideband import Sideband
from mbsd_hw.gateware.stream_in import ExcessDropper, FrameLayout, InputPort, PacketInputPort
from mbsd_hw.gateware.stream_out import OutputPort, PacketOutputPort, status_bits
from mbsd_hw.gateware.syndrome import Syndrome
from mbsd_hw.gateware.top import Top


class Result(NamedTuple):
    """A decoded frame. It holds still while `done` is high."""

    done: Value
    bits: list[Value]
    satisfied: Value
    framing_error: Value
    clocks: Value
    # Without a sideband it has no bits.
    tag: Value
    # Without `--answers` it has no bits.
    confidence: Value


def elaborate(top: Top, platform: Any) -> Module:
    parts = Schematic(Module(), platform)
    receiver = _place_receiver(top, parts)
    sender = _place_sender(top, parts, _place_decoding(top, parts, receiver))
    for pin, value in sender.outputs.items():
        if len(value):
            parts.m.d.comb += getattr(top, f"m_axis_{pin}").eq(value)
    return parts.finish()


def _place_receiver(top: Top, parts: Schematic) -> Placed:
    design, packets = top.design, top.packets
    layout = FrameLayout(
        header_bytes=packets.header_bytes if packets else 0,
        soft_values=design.soft_values,
        syndrome_bits=design.code.m if design.syndrome else 0,
        lanes=packets.beat_bytes if packets else design.lanes,
    )
    channel_format = tuple(design.channel_table.tolist()), core_parameters(design).channel_bits
    kind = PacketInputPort if packets else InputPort
    receiver = parts.place("receiver", kind, layout, *channel_format)
    if packets:
        receiver.connect(tkeep=top.s_axis_tkeep)

    tvalid, tready = top.s_axis_tvalid, receiver.tready
    if design.drop_excess:
        dropper = parts.place("dropper", ExcessDropper).connect(
            tvalid=tvalid, tlast=top.s_axis_tlast, frame_ends=receiver.tready & receiver.last_beat
        )
        tvalid, tready = dropper.frame_tvalid, tready | dropper.dropping
    parts.m.d.comb += top.s_axis_tready.eq(tready)
    return receiver.connect(tdata=top.s_axis_tdata, tvalid=tvalid, tlast=top.s_axis_tlast)


def _place_decoding(top: Top, parts: Schematic, receiver: Placed) -> Result:
    design, output_busy = top.design, top.m_axis_tvalid
    code, params = design.core.code, core_parameters(design)
    rule = params.clock_limit, design.early_stop, design.overlap, design.sideband
    control = parts.place("control", FrameControl, *rule)
    core = parts.place("core", architecture_module(design.arch, "gateware").CORE, design.core)

    words, syndrome = receiver.words, receiver.syndrome
    if design.overlap:
        loaded = Cat(words, syndrome)
        buffer = parts.place("buffer", FrameBuffer, len(loaded))
        held = buffer.connect(run=control.run, loaded=loaded).words
        words, syndrome = held[: len(words)], held[len(words) :]
    channel: list[Value] = []
    if design.soft_values:
        width = params.channel_bits
        channel = [Const(int(design.channel_table[0]), width)] * code.n
        for position, variable in enumerate(code.sent):
            channel[variable] = words[position * width : (position + 1) * width]

    core.connect(run=control.run, channel=Cat(channel), syndrome=syndrome)
    test = place_termination(parts, design, core)

    last_valid = tag = Cat()
    if design.sideband:
        sideband = parts.place("sideband", Sideband, params.frame_lengths, params.stop_clocks)
        sideband.connect(
            word=receiver.header if top.packets else top.s_axis_tuser,
            tvalid=receiver.inputs["tvalid"],
            tready=receiver.tready,
            run=control.run,
            waiting=control.done & output_busy,
            decisions_valid=core.decisions_valid,
        )
        last_valid, tag = sideband.last_valid, sideband.tag

    receiver.connect(vacate=control.vacate)
    control.connect(
        loaded=receiver.full,
        loaded_framing_error=receiver.framing_error,
        found=test.found,
        last_valid=last_valid,
        output_busy=output_busy,
    )

    bits: list[Value] = list(test.result)
    if not code.observables:
        bits = [Const(0)] * design.code.n
        for variable, bit in zip(design.code.decoded, test.result, strict=True):
            bits[variable] = bit
    status = test.satisfied, control.framing_error, control.clocks
    return Result(control.done, bits, *status, tag, test.outputs.get("confidence", Cat()))


def place_termination(parts: Schematic, design: Design, core: Placed) -> Placed:
    """Place the parts that watch the decisions of a `core`, whose other inputs are connected.

    Gives the part whose outputs `found`, `result` and `satisfied` end the frame.
    """
    params, run = core_parameters(design), core.inputs["run"]
    test = parts.place("syndrome", Syndrome, design.core.code, params.stop_clocks, design.syndrome)
    valid = {"run": run, "decisions_valid": core.decisions_valid}
    test.connect(decisions=core.decisions, target=core.inputs["syndrome"], **valid)
    if params.answer_rule is None:
        return test
    weights = (tuple(values.tolist()) for values in answer_weights(design.prior_words))
    weight = parts.place("weight", AnswerWeight, *weights).connect(decisions=core.decisions).weight
    shape = params.answer_rule, params.stop_clocks, len(test.result), len(weight)
    tested = {f"tested_{name}": value for name, value in test.outputs.items()}
    lightest = parts.place("lightest", LightestAnswer, *shape)
    core.connect(restart=lightest.restart)
    return lightest.connect(weight=weight, **tested, **valid)


def _place_sender(top: Top, parts: Schematic, result: Result) -> Placed:
    design, packets = top.design, top.packets
    status = {name: getattr(result, name) for name in ("satisfied", "framing_error", "clocks")}
    if len(result.confidence):
        status["confidence"] = result.confidence
    if packets:
        fields = (
            Cat(result.bits[position] for position in packets.positions),
            result.tag,
            status_bits(**status),
        )
        sender = parts.place("sender", PacketOutputPort, packets.output_bytes, packets.beat_bytes)
        sender.connect(bits=Cat(map(_whole_words, fields)))
    else:
        widths = len(result.clocks), len(result.tag), len(result.confidence)
        sender = parts.place("sender", OutputPort, design.output_bits, design.lanes, *widths)
        sender.connect(bits=Cat(result.bits), tag=result.tag, **status)
    return sender.connect(send=result.done, tready=top.m_axis_tready)


def _whole_words(bits: Value) -> Value:
    return Cat(bits, Const(0, -len(bits) % WORD_BITS))
