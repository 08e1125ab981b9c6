"""From AXI4-Stream beats to a channel word for each variable, and a syndrome bit for each check."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Member, Out

from mbsd_hw.gateware.logic import delayed, look_up, named
from mbsd_hw.gateware.parts import Part, Schematic, register

BITS_PER_ENABLE = 64


class FrameLayout(NamedTuple):
    """What an input frame holds, in order, and the bytes in a beat."""

    header_bytes: int
    soft_values: int
    syndrome_bits: int
    lanes: int

    @property
    def length(self) -> int:
        return self.header_bytes + self.soft_values + -(-self.syndrome_bits // 8)

    @property
    def beats(self) -> int:
        return -(-self.length // self.lanes)


class InputPort(Part):
    """Receives one frame, and holds it until `vacate`.

    A frame ends by count, or at an earlier `tlast`; zeros then fill the rest, a beat a clock.
    `full` rises three clocks after the last beat, and `framing_error` is valid while it is high.
    """

    module_name = "port_in"
    bank_suffix = ""
    resets = True

    def __init__(
        self, layout: FrameLayout, table: tuple[int, ...], width: int, **more_ports: Member
    ) -> None:
        self.layout, self.table, self.width = layout, table, width
        self.lanes, self.beats = layout.lanes, layout.beats
        super().__init__(
            {
                "tdata": In(8 * layout.lanes),
                "tvalid": In(1),
                "tready": Out(1),
                "tlast": In(1),
                # The next beat completes a frame of the right length.
                "last_beat": Out(1, init=self.beats == 1),
                # A channel word for each soft value; valid with `full`.
                "words": Out(layout.soft_values * width),
                "syndrome": Out(layout.syndrome_bits),  # valid with `full`
                "full": Out(1),  # a whole frame is held
                "framing_error": Out(1),  # `tlast` was not on the frame's last beat
                "vacate": In(1),  # a pulse that releases the frame; `tready` then rises
                **more_ports,
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        beat = Signal(max(1, (self.beats - 1).bit_length()))
        last_beat = self.last_beat
        padding = Signal()
        after_reset = Signal(init=1)
        accept = named(m, self.tready & self.tvalid, "accept")
        advance = named(m, accept | padding, "advance")
        data, misframed = self._read_beat(m, beat, last_beat)

        m.d.sync += after_reset.eq(0)
        with m.If(after_reset | self.vacate):
            m.d.sync += self.tready.eq(1)
        with m.If(accept):
            m.d.sync += self.framing_error.eq(misframed)
            with m.If(self.tlast):
                m.d.sync += [self.tready.eq(0), padding.eq(1)]
        with m.If(advance):
            m.d.sync += [beat.eq(beat + 1), last_beat.eq(beat == max(self.beats - 2, 0))]
            with m.If(last_beat):
                m.d.sync += [beat.eq(0), last_beat.eq(self.beats == 1)]
                m.d.sync += [self.tready.eq(0), padding.eq(0)]

        ending = Signal(2)
        m.d.sync += ending.eq(Cat(advance & last_beat, ending[0]))
        m.d.sync += self.full.eq(ending[1] | (self.full & ~self.vacate))

        parts = Schematic(m, platform)
        received = delayed(m, Mux(padding, 0, data), "received")
        if self.layout.soft_values:
            self._place_words(parts, received, advance)
        if self.layout.syndrome_bits:
            self._place_syndrome(parts, received, advance)
        return parts.finish()

    def _place_words(self, parts: Schematic, received: Value, advance: Value) -> None:
        converted = [
            parts.place(f"lane{lane}", ChannelTable, self.table, self.width)
            .connect(soft_value=received[8 * lane : 8 * lane + 8])
            .word
            for lane in range(self.lanes)
        ]
        name = f"port_bank{self.bank_suffix}"
        bank = parts.place("bank", ShiftBank, name, self.beats, self.lanes * self.width)
        shift = delayed(parts.m, advance, "shift")
        bank.connect(beat=Cat(converted), shift=shift.replicate(len(bank.part.shift)))
        first = self.layout.header_bytes * self.width
        parts.m.d.comb += self.words.eq(bank.words[first : first + len(self.words)])

    def _place_syndrome(self, parts: Schematic, received: Value, advance: Value) -> None:
        """Place the shift register that holds the syndrome.

        The syndrome comes last in the frame, so earlier beats shift through the register and drop
        out.
        """
        earlier, first = divmod(self.layout.header_bytes + self.layout.soft_values, self.lanes)
        name = f"port_syndrome_bank{self.bank_suffix}"
        bank = parts.place("syndrome_bank", ShiftBank, name, self.beats - earlier, 8 * self.lanes)
        bank.connect(beat=received, shift=advance.replicate(len(bank.part.shift)))
        parts.m.d.comb += self.syndrome.eq(bank.words[8 * first :][: len(self.syndrome)])

    def _read_beat(self, m: Module, beat: Value, last_beat: Value) -> tuple[Value, Value]:
        """The beat's bytes, and whether a frame that ended with it would have a framing error."""
        return self.tdata, self.tlast ^ last_beat


class PacketInputPort(InputPort):
    """Receives one packet, and holds it until `vacate`. Its timing is that of port_in.

    A byte whose `tkeep` is low counts as 0, and as a framing error if the frame needed it.
    """

    module_name = "port_in_dma"
    bank_suffix = "_dma"

    def __init__(self, layout: FrameLayout, table: tuple[int, ...], width: int) -> None:
        # `header` is valid on the first beat.
        self.last_bytes = (layout.length - 1) % layout.lanes + 1
        ports = {"tkeep": In(layout.lanes), "header": Out(8 * layout.header_bytes)}
        super().__init__(layout, table, width, **ports)

    def _read_beat(self, m: Module, beat: Value, last_beat: Value) -> tuple[Value, Value]:
        mask = Cat(keep.replicate(8) for keep in self.tkeep)
        kept = named(m, self.tdata & mask, "kept_bytes")
        if self.layout.header_bytes:
            m.d.comb += self.header.eq(kept[: len(self.header)])
        whole = Mux(last_beat, self.tkeep[: self.last_bytes].all(), self.tkeep.all())
        earlier_error = self.framing_error & beat.any()
        return kept, (self.tlast ^ last_beat) | ~whole | earlier_error


class ExcessDropper(Part):
    """Discards the beats of a long packet, from the end of its frame up to its `tlast`.

    `frame_ends` says that a beat on this clock would be taken as a frame's last.
    """

    module_name = "port_dropper"
    resets = True

    def __init__(self) -> None:
        inputs = dict.fromkeys(("tvalid", "tlast", "frame_ends"), In(1))
        super().__init__({**inputs, "dropping": Out(1), "frame_tvalid": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.frame_tvalid.eq(self.tvalid & ~self.dropping)
        with m.If(self.tvalid):
            m.d.sync += self.dropping.eq(~self.tlast & (self.dropping | self.frame_ends))
        return m


class ChannelTable(Part):
    """One lane's table from a soft value to the word that a variable holds. It takes one clock."""

    module_name = "port_table"

    def __init__(self, table: tuple[int, ...], width: int) -> None:
        self.table = table
        super().__init__({"soft_value": In(8), "word": Out(width)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        soft = self.soft_value.as_signed()
        m.d.sync += self.word.eq(look_up(list(self.table), soft, len(self.word), "channel_word"))
        return m


class ShiftBank(Part):
    """Holds a frame, the earliest beat lowest. `beat` is shifted in one clock after `shift`.

    Every bit of `shift` carries the same signal, so that each segment has an enable close by.
    """

    def __init__(self, module_name: str, beats: int, beat_bits: int) -> None:
        self.module_name = module_name
        bits = beats * beat_bits
        segments = -(-bits // BITS_PER_ENABLE)
        super().__init__({"beat": In(beat_bits), "shift": In(segments), "words": Out(bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        starts = range(0, len(self.words), BITS_PER_ENABLE)
        segments = [
            register(min(BITS_PER_ENABLE, len(self.words) - start), f"segment{index}")
            for index, start in enumerate(starts)
        ]
        m.d.comb += self.words.eq(Cat(segments))
        shifted = Signal(len(self.words))
        m.d.comb += shifted.eq(Cat(self.words[len(self.beat) :], self.beat))
        for index, (start, segment) in enumerate(zip(starts, segments, strict=True)):
            with m.If(delayed(m, self.shift[index], f"enable{index}")):
                m.d.sync += segment.eq(shifted[start : start + len(segment)])
        return m
