"""The input stream: where a frame starts and ends, and which code it has."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.layered.gateware.fields import unpacked
from mbsd_hw.architectures.layered.ports import LOOKUP_CLOCKS, Ports
from mbsd_hw.design.words import WORD_BITS
from mbsd_hw.gateware.logic import named, thermometer
from mbsd_hw.gateware.memory import address_bits
from mbsd_hw.gateware.parts import Part, register


class Framer(Part):
    """Passes one frame's beats to the loader, and then waits for `vacate`.

    A register holds one beat of any frame. A frame's first beat gives `code_number`, whose
    `framing` must come back within two clocks. The frame ends by count. After an early `tlast`
    zeros fill the rest, and without a `tlast` the beats that follow are dropped up to the next.
    Both faults set `framing_error`, which is valid with `sideband` while `full` is high.
    """

    resets = True

    def __init__(self, ports: Ports) -> None:
        self.ports, design = ports, ports.design
        self.module_name = "port_in_dma" if ports.dma else "port_in"
        plain, size = int(not ports.dma), ports.beat_bytes
        super().__init__(
            {
                "tdata": In(8 * size),
                "tkeep": In(size if ports.dma else 0),
                "tuser": In(WORD_BITS * design.sideband * plain),
                "tdest": In(design.code_number_bits * plain),
                "tvalid": In(1),
                "tready": Out(1),
                "tlast": In(1),
                "code_number": Out(design.code_number_bits),
                "unknown_code": Out(int(design.codes is not None)),
                "framing": In(ports.framing.width),
                "start": Out(1),
                "room": In(1),
                "push": Out(1),
                "beat": Out(8 * size),
                "loaded": In(1),
                "full": Out(1),
                "framing_error": Out(1),
                "sideband": Out(WORD_BITS * design.sideband),
                "vacate": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        alive, held, idle = Signal(name="alive"), Signal(name="held"), Signal(name="idle", init=1)
        lookup = Signal(LOOKUP_CLOCKS - 1)
        receiving, padding = Signal(name="receiving"), Signal(name="padding")
        dropping = Signal()
        pins = {name: getattr(self, name) for name in ("tdata", "tkeep", "tuser", "tdest", "tlast")}
        beat = {name: register(len(pin), f"held_{name}") for name, pin in pins.items() if len(pin)}

        code = unpacked(m, self.ports.framing, self.framing, "code")
        beats_left = register(
            address_bits(self.ports.framing.largest("last_beat") + 1), "beats_left"
        )
        last_beat = register(1, "last_beat")
        opens = named(m, idle & held & ~dropping, "opens")
        takes = named(m, receiving & self.room & ~padding, "takes")
        m.d.comb += [
            self.tready.eq(alive & (~held | dropping | takes)),
            self.start.eq(lookup[-1]),
            self.push.eq(receiving & self.room & (held | padding)),
        ]
        m.d.sync += [
            alive.eq(1),
            idle.eq((idle & ~opens) | self.vacate),
            lookup.eq(Cat(opens, lookup[:-1])),
            self.full.eq(self.loaded | (self.full & ~self.vacate)),
        ]
        with m.If(self.tready):
            m.d.sync += [held.eq(self.tvalid), *(beat[name].eq(pins[name]) for name in beat)]
        with m.If(dropping & held & beat["tlast"]):
            m.d.sync += dropping.eq(0)

        data, incomplete = self._kept(m, beat, code.last_bytes, last_beat)
        m.d.comb += self.beat.eq(Mux(padding, 0, data))
        with m.If(self.start):
            m.d.sync += [
                receiving.eq(1),
                beats_left.eq(code.last_beat),
                last_beat.eq(code.last_beat == 0),
                self.framing_error.eq(self.unknown_code if len(self.unknown_code) else 0),
            ]
        with m.Elif(self.push):
            m.d.sync += [
                beats_left.eq(beats_left - 1),
                last_beat.eq(beats_left == 1),
                receiving.eq(~last_beat),
                padding.eq(~last_beat & (padding | beat["tlast"])),
                dropping.eq(last_beat & ~padding & ~beat["tlast"]),
            ]
            with m.If(~padding & (incomplete | (beat["tlast"] ^ last_beat))):
                m.d.sync += self.framing_error.eq(1)
        self._choose_code(m, idle, beat.get("tdest", data[:WORD_BITS]))
        self._take_sideband(m, beat.get("tuser"))
        return m

    def _kept(
        self, m: Module, beat: dict[str, Value], last_bytes: Value, last_beat: Value
    ) -> tuple[Value, Value]:
        """The beat's bytes, with 0 where `tkeep` is low, and whether such a byte was needed."""
        if "tkeep" not in beat:
            return beat["tdata"], Const(0)
        keep = beat["tkeep"]
        if isinstance(last_bytes, Const):
            needed = Const((1 << last_bytes.value) - 1, len(keep))
        else:
            needed = named(m, thermometer(last_bytes, len(keep)), "needed_bytes")
        data = named(m, beat["tdata"] & Cat(bit.replicate(8) for bit in keep), "kept_bytes")
        return data, Mux(last_beat, needed & ~keep, ~keep).any()

    def _choose_code(self, m: Module, idle: Value, number: Value) -> None:
        """A number that names no code is taken as 0."""
        if (codes := self.ports.design.codes) is not None:
            unknown = number >= len(codes) if len(codes) < 1 << len(number) else Const(0)
            with m.If(idle):
                m.d.sync += [
                    self.unknown_code.eq(unknown),
                    self.code_number.eq(Mux(unknown, 0, number[: len(self.code_number)])),
                ]

    def _take_sideband(self, m: Module, tuser: Value | None) -> None:
        if not len(self.sideband):
            return
        # A packet has the sideband in the last word of its header, which may be in the second beat.
        at = max(8 * self.ports.header_bytes - WORD_BITS, 0)
        place, low = divmod(at, len(self.beat))
        position = register(place + 1, "header_beat")
        with m.If(self.start):
            m.d.sync += position.eq(1)
        with m.Elif(self.push):
            m.d.sync += position.eq(Cat(0, position))
            with m.If(position[place]):
                m.d.sync += self.sideband.eq(
                    self.beat[low:][:WORD_BITS] if tuser is None else tuser
                )
