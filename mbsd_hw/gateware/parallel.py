"""The parallel engine in hardware: input bank, core, syndrome test, control and output register."""

from typing import Any, NamedTuple

import numpy as np
from amaranth.hdl import Cat, Const, Module, Value

from mbsd_hw.design.answers import answer_weights
from mbsd_hw.design.architectures import architecture_module
from mbsd_hw.design.design import Design
from mbsd_hw.design.parallel import core_parameters
from mbsd_hw.design.soft import CERTAIN_ZERO
from mbsd_hw.design.words import WORD_BITS
from mbsd_hw.gateware.answers import AnswerWeight, LightestAnswer
from mbsd_hw.gateware.control import EstimateBuffer, FrameBuffer, FrameControl
from mbsd_hw.gateware.parts import Placed, Schematic
from mbsd_hw.gateware.sideband import Sideband
from mbsd_hw.gateware.stream_in import ExcessDropper, FrameLayout, InputPort, PacketInputPort
from mbsd_hw.gateware.stream_out import OutputPort, PacketOutputPort, SoftTable, status_bits
from mbsd_hw.gateware.syndrome import Syndrome
from mbsd_hw.gateware.top import Top


class Result(NamedTuple):
    """The signals of a decoded frame, which are steady while `done` is high."""

    done: Value
    # A hard decision for each bit, an observable's flip, or with soft output a `looked_up` value.
    values: list[Value]
    satisfied: Value
    framing_error: Value
    clocks: Value
    # The frame's tag; zero bits wide without a sideband.
    tag: Value
    # The status word's confidence; zero bits wide without `--answers`.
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

    values: list[Value] = list(test.result)
    shortened: Value = Const(0)
    if design.soft_output:
        soft = _soft_table(design)
        held = parts.place("estimates", EstimateBuffer, len(core.estimates))
        held.connect(take=control.run & core.decisions_valid, estimates=core.estimates)
        bits = params.estimate_bits
        values = [soft.looked_up(held.kept.word_select(at, bits)) for at in range(code.n)]
        shortened = soft.plain(Const(CERTAIN_ZERO, 8))
    if not code.observables:
        decoded = dict(zip(design.code.decoded.tolist(), values, strict=True))
        values = [decoded.get(variable, shortened) for variable in range(design.code.n)]
    status = test.satisfied, control.framing_error, control.clocks
    return Result(control.done, values, *status, tag, test.outputs.get("confidence", Cat()))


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
    weight = parts.place("scale", AnswerWeight, *weights).connect(decisions=core.decisions).weight
    shape = params.answer_rule, params.stop_clocks, len(test.result), len(weight)
    tested = {f"tested_{name}": value for name, value in test.outputs.items()}
    lightest = parts.place("chooser", LightestAnswer, *shape)
    core.connect(restart=lightest.restart)
    return lightest.connect(weight=weight, **tested, **valid)


def _place_sender(top: Top, parts: Schematic, result: Result) -> Placed:
    design, packets = top.design, top.packets
    status = {name: getattr(result, name) for name in ("satisfied", "framing_error", "clocks")}
    if len(result.confidence):
        status["confidence"] = result.confidence
    frames, soft = design.frame_format(), _soft_table(design)
    sent = [result.values[at] for at in frames.output_frames(np.arange(len(result.values)))]
    if packets:
        values = [sent[position] for position in packets.positions]
        padding = Const(0, -len(values) * frames.output_value_bits % WORD_BITS)
        trailer = Cat(padding, _whole_words(result.tag), _whole_words(status_bits(**status)))
        sizes = packets.output_bytes, packets.beat_bytes
        sender = parts.place("sender", PacketOutputPort, *sizes, soft)
        sender.connect(bits=Cat(*values, soft.plain(trailer)))
    else:
        widths = len(result.clocks), len(result.tag), len(result.confidence)
        sender = parts.place("sender", OutputPort, len(sent), design.lanes, soft, *widths)
        sender.connect(bits=Cat(sent), tag=result.tag, **status)
    return sender.connect(send=result.done, tready=top.m_axis_tready)


def _soft_table(design: Design) -> SoftTable:
    entries = core_parameters(design).soft_values.tolist() if design.soft_output else []
    return SoftTable(tuple(entries))


def _whole_words(bits: Value) -> Value:
    return Cat(bits, Const(0, -len(bits) % WORD_BITS))
