"""The layered engine between a top's two streams."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Value

from mbsd_hw.architectures.layered.engine import engine_of
from mbsd_hw.architectures.layered.gateware.control import Control
from mbsd_hw.architectures.layered.gateware.core import Core
from mbsd_hw.architectures.layered.gateware.fields import packed, unpacked
from mbsd_hw.architectures.layered.gateware.framer import Framer
from mbsd_hw.architectures.layered.gateware.loader import Loader
from mbsd_hw.architectures.layered.gateware.memories import read_rom
from mbsd_hw.architectures.layered.gateware.sender import Sender
from mbsd_hw.architectures.layered.ports import Ports
from mbsd_hw.design.words import TAG_BITS
from mbsd_hw.gateware.logic import named, resized
from mbsd_hw.gateware.parts import Schematic, register
from mbsd_hw.gateware.pipeline import fields_of
from mbsd_hw.gateware.stream_out import status_bits
from mbsd_hw.gateware.top import Top


def elaborate(top: Top, platform: Any) -> Module:
    m = Module()
    design, engine = top.design, engine_of(top.design)
    parts, ports = Schematic(m, platform), engine.ports(dma=top.packets is not None)
    suffix = "_dma" if ports.dma else ""

    def pins(stream: str, *names: str) -> dict[str, Value]:
        return {name: getattr(top, f"{stream}_{name}", Cat()) for name in names}

    framer = parts.place("framer", Framer, ports)
    code = _look_up(m, parts, ports, framer.code_number, f"codes{suffix}")
    loader = parts.place("loader", Loader, ports).connect(
        start=framer.start,
        code=code["input"],
        push=framer.push,
        beat=framer.beat,
    )

    clock_bits = engine.longest_frame.bit_length()
    details = framer.framing_error, framer.unknown_code, framer.sideband[:TAG_BITS], code["output"]
    control = parts.place(
        "control", Control, f"control{suffix}", design.overlap, clock_bits, len(Cat(details))
    )
    framing_error, unknown_code, tag, sender_code = _split(control.kept, details)
    allowance: Value = Cat()
    if engine.limits_iterations:
        allowance = _iterations(m, framer.sideband[TAG_BITS:], engine.params.iterations)
    elif design.sideband:
        two_passes = unpacked(m, engine.program.codes, code["core"], "next").two_passes
        allowance = _allowance(m, framer.sideband[TAG_BITS:], two_passes, clock_bits)
    shape = engine.params, engine.program, engine.core_memories(ports.dma)
    core = parts.place(
        "core", Core, *shape, design.early_stop, len(allowance), engine.limits_iterations
    )
    satisfied = core.satisfied & ~unknown_code if len(unknown_code) else core.satisfied
    status = status_bits(satisfied=satisfied, framing_error=framing_error, clocks=control.clocks)
    sender = parts.place("sender", Sender, ports, len(status)).connect(
        start=control.send,
        code=sender_code,
        bank=control.bank,
        status=status,
        tag=tag,
        results=core.results,
        tready=top.m_axis_tready,
    )

    framer.connect(
        **pins("s_axis", "tdata", "tkeep", "tuser", "tdest", "tvalid", "tlast"),
        framing=code["framing"],
        room=loader.room,
        loaded=loader.done,
        vacate=control.vacate,
    )
    control.connect(
        full=framer.full, finished=core.finished, busy=sender.busy, details=Cat(details)
    )
    core.connect(
        run=control.run,
        code=code["core"],
        allowance=allowance,
        bank=control.bank,
        load=loader.write,
        load_enables=loader.enables,
        load_address=loader.address,
        load_values=loader.values,
        results_read=sender.read,
        results_address=sender.address,
    )
    outputs = pins("m_axis", "tdata", "tkeep", "tuser", "tid", "tvalid", "tlast")
    m.d.comb += [pin.eq(sender.outputs[name]) for name, pin in outputs.items() if len(pin)]
    m.d.comb += top.s_axis_tready.eq(framer.tready)
    return parts.finish()


def _look_up(
    m: Module, parts: Schematic, ports: Ports, number: Value, name: str
) -> dict[str, Value]:
    """Each part's word for the code with this number, two clocks later."""
    table = ports.code_table
    fields = fields_of(table, read_rom(parts, name, table, number))
    words = {
        part: packed(own, {field: fields[f"{part}_{field}"] for field in own.fields})
        for part, own in ports.code_tables.items()
    }
    return {part: named(m, own, f"{part}_code") if len(own) else own for part, own in words.items()}


def _allowance(m: Module, limit: Value, two_passes: Value, clock_bits: int) -> Value:
    """The clocks that a frame's limit leaves after two passes, which may be below 0."""
    unlimited = named(m, (limit == 0) | limit[clock_bits:].any(), "unlimited")
    # A bit more than the sign, so that counting down cannot wrap round.
    allowance = register(clock_bits + 2, "allowance")
    left = named(
        m, (resized(limit[:clock_bits], len(allowance)) - two_passes)[: len(allowance)], "left"
    )
    m.d.sync += allowance.eq(Mux(unlimited, (1 << clock_bits) - 1, left))
    return allowance


def _iterations(m: Module, limit: Value, most: int) -> Value:
    """A frame's iterations, under a limit that counts iterations. A limit of 0 is none."""
    allowance = register(range(max(most, 1) + 1), "allowance")
    m.d.sync += allowance.eq(Mux((limit == 0) | (limit > most), most, limit))
    return allowance


def _split(word: Value, like: tuple[Value, ...]) -> list[Value]:
    pieces = []
    for value in like:
        pieces.append(word[: len(value)])
        word = word[len(value) :]
    return pieces
